import struct
import zlib

import numpy as np
import pytest

from eeg_analyzer import read
from eeg_analyzer.engine.model.errors import FileError
from eeg_analyzer.engine.model.events import Gap
from tests.engine.formats.makers import counts, eeglab, timed, told

STORAGES = [{}, {"nested": False}, {"compressed": True}, {"fdt": True}, {"version": 7.3}, {"version": 7.3, "fdt": True}]


@pytest.mark.parametrize("storage", STORAGES, ids=str)
def test_a_continuous_set(tmp_path, storage):
    values = counts(3, 6000)
    events = [("öffnen", 1), (2, 51.5, 20), ("boundary", 100.5, 77), ("x", 201)]
    data = read(eeglab(tmp_path / "a.set", values, events=events, **storage))
    assert np.array_equal(data.read(), values)
    assert [(c.name, c.kind) for c in data.channels] == [("Fz", "eeg"), ("Cz", "eeg"), ("VEOG", "eog")]
    assert timed(data.events) == [("öffnen", 0), ("2", 0.505), ("x", 2)]
    assert (data.rate_hz, data.events[1].duration_s, data.gaps) == (100, 0.2, (Gap(100, 0),))


@pytest.mark.parametrize("storage", STORAGES, ids=str)
def test_an_epoched_set(tmp_path, storage):
    values = counts(2, 400, 3)
    events = [("rt", 5), ("a", 21), ("b", 421), ("a", 820.6), ("rt", 900)]
    epochs = read(eeglab(tmp_path / "a.set", values, events=events, xmin=-0.2, **storage))
    assert (epochs.start_s, epochs.labels) == (-0.2, ["a", "b", "a"])
    assert np.array_equal(epochs.read(), values.transpose(2, 0, 1))


@pytest.mark.parametrize("version", [5, 7.3])
def test_one_channel_and_one_event(tmp_path, version):
    data = read(eeglab(tmp_path / "a.set", counts(1, 50), events=[("only", 11)], version=version))
    assert np.array_equal(data.read(), counts(1, 50))
    assert (data.channel_names, timed(data.events)) == (("Fz",), [("only", 0.1)])


def test_the_data_file_opens_the_set_and_may_be_cut_short_but_not_missing(tmp_path):
    stored = eeglab(tmp_path / "a.set", counts(2, 50), fdt=True).with_suffix(".fdt")
    stored.write_bytes(stored.read_bytes()[:-10])
    assert np.array_equal(read(stored).read(), counts(2, 50)[:, :48])
    assert told(read(stored), "cut short")
    stored.unlink()
    with pytest.raises(FileError, match=r"'a\.fdt' is missing"):
        read(tmp_path / "a.set")


def test_a_packed_variable_that_claims_too_much_is_refused_before_it_is_unpacked(tmp_path):
    header = eeglab(tmp_path / "a.set", counts(1, 5)).read_bytes()[:128]
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 1) + bytes(1000))
    (tmp_path / "a.set").write_bytes(header + struct.pack("<II", 15, len(packed)) + packed)
    with pytest.raises(FileError, match="once unpacked; the limit"):
        read(tmp_path / "a.set")
