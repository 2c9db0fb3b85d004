"""HDF5 and MATLAB files in other people's layouts."""

import json

import numpy as np
import pytest

from eeg_analyzer import read
from eeg_analyzer.engine.formats.containers import candidate_datasets
from eeg_analyzer.engine.model.errors import AmbiguousFileError, FileError
from eeg_analyzer.engine.model.events import Gap
from tests.engine.formats.makers import Trace, counts, edf, hdf5, matlab, noise, timed, told

X = noise(2, 600)
NAMES = ["C3", "C4"]
TIMES = np.arange(600) / 250
LAYOUTS = {
    "attributes of the dataset": ({"eeg": X}, {"eeg/Sampling Rate (Hz)": 250, "eeg/ch_names": NAMES}),
    "samples in rows, in volts": ({"rec/data": X.T / 1e6, "rec/labels": NAMES, "rec/sfreq": 250.0}, {"rec/unit": "V"}),
    "metadata in a group aside": ({"signals": X, "meta/fs": [[250]], "meta/channels": np.bytes_(NAMES)}, {}),
    "a dataset per channel": ({"eeg/C3": X[0], "eeg/C4": X[1], "acc/x": X[0, :120]}, {"eeg/fs": 250, "acc/fs": 50}),
    "a time axis": ({"data": X, "time": 1.6e9 + TIMES}, {"channel_names": "C3, C4"}),
    "JSON": ({"data": X}, {"info": json.dumps({"sample_rate": "250 Hz", "channels": NAMES})}),
    "a compound table": ({"table": np.rec.fromarrays([TIMES * 1e3, *X], names=["time_ms", *NAMES])}, {}),
    "Dreem's description": (
        {"signals/eeg/C3": X[0] / 1e3, "signals/eeg/C4": X[1] / 1e3, "hypnogram": np.arange(20)},
        {"description": json.dumps([{"path": f"signals/eeg/{name}", "fs": 250, "unit": "mV"} for name in NAMES])},
    ),
    "NWB": (
        {"acquisition/series/data": X.T * 4, "acquisition/series/starting_time": 0.0, "general/label": NAMES},
        {
            "acquisition/series/starting_time/rate": 250.0,
            "acquisition/series/starting_time/unit": "seconds",
            "acquisition/series/data/conversion": 0.25e-6,
            "acquisition/series/data/unit": "volts",
        },
    ),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.h5"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_signals_rate_names_and_unit_are_found_where_the_file_says_them(path, layout):
    data = read(hdf5(path, *LAYOUTS[layout]))
    assert (data.rate_hz, list(data.channel_names)) == (250, NAMES)
    assert data.read() == pytest.approx(X)
    assert told(data, "were taken from")


@pytest.mark.parametrize("version", [5, 7.3])
def test_matlab_variables_with_a_trigger_and_a_fieldtrip_struct(path, version):
    trigger = np.zeros(600)
    trigger[[50, 100]] = [1, -1]
    data = read(matlab(path, {"y": X.T, "trig": trigger, "fs": 250.0}, version))
    assert np.array_equal(data.read()[:2], X)
    assert timed(data.events) == [("1", 0.2), ("-1", 0.4)]
    data = read(matlab(path, {"ft": {"trial": [X], "time": [TIMES], "label": NAMES, "fsample": 250.0}}, version))
    assert (data.rate_hz, list(data.channel_names)) == (250, NAMES)
    assert np.array_equal(data.read(), X)


@pytest.mark.parametrize(
    "layout",
    [
        ({"eeg": X}, {}),
        ({"eeg": X, "accel/x": X[0, :300], "accel/fs": 50}, {}),
        ({"eeg": X, "time": np.arange(600)}, {}),
        ({"eeg": X, "time": TIMES + (TIMES > 1)}, {}),
    ],
)
def test_a_rate_is_never_invented_or_borrowed(path, layout):
    with pytest.raises(AmbiguousFileError, match="sampling rate"):
        read(hdf5(path, *layout))
    assert read(path, rate_hz=128).rate_hz == 128


def test_a_stated_rate_yields_only_to_a_forced_one(path):
    hdf5(path, {"eeg": X}, {"fs": 250})
    assert [read(path, rate_hz=128, force_rate=forced).rate_hz for forced in (False, True)] == [250, 128]


def test_the_user_chooses_among_listed_candidates(path):
    hdf5(path, {"raw": X, "filtered": X / 2, "short": X[0, :50]}, {"fs": 250})
    with pytest.raises(AmbiguousFileError, match=r"/filtered \(2 × 600, 250 Hz\), /raw"):
        read(path)
    assert [candidate.path for candidate in candidate_datasets(path)] == ["/filtered", "/raw", "/short"]
    assert np.array_equal(read(path, dataset="raw").read(), X)
    assert read(path, dataset=["raw", "filtered"]).channel_names == ("raw1", "raw2", "filtered1", "filtered2")
    with pytest.raises(AmbiguousFileError, match="Did you mean '/raw'"):
        read(path, dataset="rav")
    with pytest.raises(AmbiguousFileError, match="differ in length"):
        read(path, dataset=["raw", "short"])


def test_two_recordings_in_one_file_are_not_taken_for_two_channels(path):
    with pytest.raises(AmbiguousFileError, match="Several"):
        read(hdf5(path, {"subject1/eeg": X[0], "subject2/eeg": X[1]}, {"fs": 250}))


def test_a_file_that_leaves_no_choice_has_no_candidates(path):
    assert candidate_datasets(edf(path, [Trace("Cz", counts(10))], 1)) == []


def test_the_user_chooses_orientation_scale_unit_names_and_kinds(path):
    values = counts(20, 30)
    with pytest.raises(AmbiguousFileError, match="which axis"):
        read(hdf5(path, {"x": values}, {"fs": 10}))
    assert told(read(path, channels_in="rows"), "converter counts")
    names = [f"E{n}" for n in range(30)]
    data = read(path, channels_in="columns", scale=0.5, unit="mV", names=names, kinds=["E29=other"])
    assert np.array_equal(data.read(), values.T * np.c_[[500] * 29 + [1]])
    assert list(data.channel_names) == names


def test_volts_without_a_unit_are_told(path):
    assert told(read(hdf5(path, {"x": X / 1e6}, {"fs": 10})), "too little", "unit V")


def test_a_time_axis_may_spell_its_unit_in_any_usual_way(path):
    hdf5(path, {"x": X, "time": np.arange(X.shape[-1]) * 0.04}, {"time/unit": "msec"})
    assert read(path).rate_hz == 25_000


@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1)])
def test_three_axes_are_epochs(path, order):
    values = noise(5, 3, 100)
    assert np.array_equal(read(hdf5(path, {"x": values.transpose(order)}, {"fs": 10})).read(), values)


def test_events_in_seconds_or_samples(path):
    lists = {
        "spindle/start": [0.5, 1.0],
        "spindle/duration": [0.25, 0.5],
        "events/sample": [25],
        "events/label": ["go"],
    }
    data = read(hdf5(path, {"eeg": X, "markers/onset": [500, 550], **lists}, {"fs": 250}))
    assert timed(data.events) == [("go", 0.1), ("spindle", 0.5), ("spindle", 1.0)]
    assert data.events[2].duration_s == 0.5
    assert told(data, "/markers/onset", "left out")


def test_opensignals_counts_lost_samples_and_digital_line(path):
    counter = (np.arange(100) + 5 * (np.arange(100) >= 40)) % 16
    columns = {"raw/channel_1": [768] * 100, "raw/channel_2": [9] * 100, "raw/nSeq": counter}
    columns |= {"digital/digital_1": np.arange(100) == 60, "digital/digital_2": [0] * 100, "support/mean": [1] * 100}
    facts = {"sampling rate": 100, "resolution": [4, 1, 10, 10], "channels": [1, 2], "device": "bitalino_rev"}
    facts |= {"raw/channel_1/sensor": "EEG", "raw/channel_2/sensor": "ECG"}
    datasets = {f"mac/{name}": np.uint16(values)[:, None] for name, values in columns.items()}
    data = read(hdf5(path, datasets, {f"mac/{name}": value for name, value in facts.items()}))
    assert [(c.kind, c.unit) for c in data.channels] == [("eeg", "µV"), ("other", "counts"), ("event", "")]
    assert data.read()[0, 0] == pytest.approx((768 / 1024 - 0.5) * 3.3e6 / 41782)
    assert (data.gaps, timed(data.events)) == ((Gap(40, 0.05),), [("1", 0.65)])


def test_a_file_without_signals_says_so(path):
    with pytest.raises(FileError, match="no table of numbers"):
        read(hdf5(path, {"title": "nothing", "n": 3}))
