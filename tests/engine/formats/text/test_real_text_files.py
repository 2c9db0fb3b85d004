"""Every public text recording, against numpy's reader or plain Python."""

import gzip
from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import eeg_analyzer
from eeg_analyzer.engine.model.errors import AmbiguousFileError, FileError
from tests.engine.formats.text.samples import kinds, marks


def codes_in(column):
    return [(str(int(column[row])), row) for row in np.flatnonzero(column)]


def test_muse(real_data):
    counts = Counter()
    for path in sorted((real_data / "auditory-oddball-muse").glob("*.csv")):
        data, expected = eeg_analyzer.read(path), np.loadtxt(path, delimiter=",", skiprows=1).T
        assert (data.rate_hz, data.gaps) == (256, ())
        assert list(kinds(data).values()) == ["eeg"] * 4 + ["other", "event"]
        assert_array_equal(data.read(), expected[1:])
        assert marks(data) == codes_in(expected[-1])
        counts.update(event.label for event in data.events)
    assert counts == {"1": 852, "2": 328}


def test_openbci(real_data):
    (path,) = (real_data / "formats-text/openbci").iterdir()
    data = eeg_analyzer.read(path)
    assert (data.rate_hz, data.gaps, data.events) == (250, (), ())
    assert_array_equal(
        data.read(data.indices("eeg")), np.loadtxt(path, delimiter=",", skiprows=5, usecols=range(1, 9)).T
    )


@pytest.mark.parametrize(
    ("name", "layout"),
    [
        *((f"formats-text/bonn/{letter}001.txt", {}) for letter in "OSZ"),
        ("auditory-oddball-grand-average/NR_C66_trr.tsv", {"skiprows": 1}),
        ("p300-bi2012/subject_01_session_01.csv", {"skiprows": 1, "delimiter": ","}),
    ],
)
def test_files_without_a_rate(real_data, name, layout):
    with pytest.raises(AmbiguousFileError):
        eeg_analyzer.read(real_data / name)
    data, expected = eeg_analyzer.read(real_data / name, rate_hz=128), np.loadtxt(real_data / name, ndmin=2, **layout).T
    assert_array_equal(data.read(), expected)
    has_events = "bi2012" in name
    assert len(data.indices("eeg")) == len(expected) - has_events
    assert marks(data) == (codes_in(expected[-1]) if has_events else [])


def test_mind_monitor_says_why_it_is_no_signal(real_data):
    with pytest.raises(FileError, match="no usable EEG"):
        eeg_analyzer.read(real_data / "formats-text/mind-monitor/testmusemonitor.csv")


@pytest.mark.parametrize("subject", ["co2a0000364", "co2c0000347"])
def test_uci_subjects(real_data, subject):
    folder = real_data / "uci-alcoholism" / subject
    data, paths = eeg_analyzer.read(folder), sorted(folder.iterdir())
    assert (data.rate_hz, len(data.indices("eeg"))) == (256, 61)
    assert Counter(data.labels) == {"S1 obj": 10, "S2 match": 10, "S2 nomatch": 10}
    for label, epoch, path in zip(data.labels, data.read(), paths, strict=True):
        lines = gzip.decompress(path.read_bytes()).decode().splitlines()
        assert lines[3].startswith(f"# {label}")
        assert_array_equal(epoch, np.loadtxt(lines, usecols=3).reshape(64, 256))
    assert_array_equal(eeg_analyzer.read(paths[3]).read()[0], data.read()[3])
