"""MNE-Python's objects, and the formats that are read through it."""

from dataclasses import replace

import mne
import numpy as np
import pytest

from eeg_analyzer import AnalyzerError, Channel, Event, Recording, Sequence, from_mne, read, step, to_mne
from eeg_analyzer.engine.model.events import Gap
from tests.engine.formats.makers import counts, noise, timed, told

VALUES = noise(3, 1000)


@pytest.fixture
def raw():
    trigger = np.zeros((1, 1000))
    trigger[0, [200, 500, 700]] = [1, 2, 1]
    info = mne.create_info(["Cz", "Left", "ECG", "STI 014"], 100, ["eeg", "eog", "ecg", "stim"])
    info["bads"] = ["Left"]
    made = mne.io.RawArray(np.vstack([VALUES / 1e6, trigger]), info, first_samp=300, verbose="error")
    return made.set_annotations(mne.Annotations([1.0, 8.0], [0, 0.5], ["note", "BAD_move"]))


@pytest.mark.parametrize("name", [None, "a_raw.fif", "plain.fif.gz", "misnamed.edf"])
def test_a_raw_object_or_file(raw, tmp_path, name):
    if name:
        saved = tmp_path / ("b_raw.fif.gz" if name.endswith("gz") else "b_raw.fif")
        raw.save(saved, fmt="double", verbose="error")
    data = read(saved.rename(tmp_path / name)) if name else from_mne(raw)
    raw[0, :] = 0
    assert data.read()[:3] == pytest.approx(VALUES)
    assert [(c.kind, c.bad) for c in data.channels] == [("eeg", 0), ("eog", 1), ("other", 0), ("event", 0)]
    assert timed(data.events) == [("note", 1), ("1", 2), ("2", 5), ("1", 7), ("BAD_move", 8)]
    assert timed(data.bad_spans) == [("BAD_move", 8)]
    assert not told(data, "MNE")


def test_epochs_and_averages_from_files_and_back(raw, tmp_path):
    events = mne.find_events(raw, verbose="error")
    theirs = mne.Epochs(raw, events, {"a": 1, "b": 2}, -0.1, 0.3, baseline=None, preload=True, verbose="error")
    theirs.save(tmp_path / "a-epo.fif", fmt="double", verbose="error")
    mne.write_evokeds(tmp_path / "a-ave.fif", theirs.average("all", by_event_type=True), verbose="error")
    epochs, averages = read(tmp_path / "a-epo.fif"), read(tmp_path / "a-ave.fif")
    assert (epochs.labels, epochs.start_s) == (["a", "b", "a"], -0.1)
    assert epochs.read()[1, :3] == pytest.approx(VALUES[:, 490:531])
    assert [(trial.label, trial.n_epochs) for trial in averages.trials] == [("a", 2), ("b", 1)]
    assert to_mne(epochs)["b"].get_data() == pytest.approx(theirs["b"].get_data(), rel=1e-9, abs=0)
    assert to_mne(averages)[0].data[0] == pytest.approx(theirs["a"].average().data[0], rel=1e-4, abs=0)


def test_to_mne_closes_gaps_and_keeps_events_on_their_samples():
    channels = ["Cz", Channel("ECG", "other"), Channel("PC1", "eeg", "a.u.", bad=True)]
    ours = Recording.from_array(VALUES, 100, channels, [Event("x", 26.0)])
    ours = replace(ours, gaps=(Gap(400, 20.0),), bad_spans=(Event("moved", 1.0, 0.5),))
    raw = to_mne(ours)
    assert raw.get_data() == pytest.approx(VALUES * [[1e-6], [1e-6], [1]], rel=1e-12, abs=0)
    assert (raw.get_channel_types(), raw.info["bads"]) == (["eeg", "misc", "misc"], ["PC1"])
    back = from_mne(raw)
    assert back.read() == pytest.approx(VALUES)
    assert (timed(back.events), back.gaps, back.bad_spans) == ([("x", 6.0)], (Gap(400, 0),), ours.bad_spans)
    assert len(to_mne(Sequence.of(step("epoch", event="x", start_s=0, stop_s=1)).run(ours))) == 1


def test_a_makers_format_opens_through_the_adapter(tmp_path):
    values = counts(2, 400)
    (tmp_path / "a.dat").write_bytes(values.T.astype("<i2").tobytes())
    (tmp_path / "a.lay").write_text(
        "[FileInfo]\nFile=a.dat\nFileType=Interleaved\nSamplingRate=200\nHeaderLength=0\nCalibration=0.5\n"
        "WaveformCount=2\nDataType=0\n[Patient]\nSex=\nHand=\nBirthDate=//\nTestDate=01/02/2020\nTestTime=10:00:00\n"
        "[ChannelMap]\nCz-Ref=1\nEKG=2\n[Comments]\n1.0,0.0,0,100,spike\n"
    )
    data = read(tmp_path / "a.lay")
    assert data.read() == pytest.approx(values / 2)
    assert ([c.kind for c in data.channels], timed(data.events)) == (["eeg", "other"], [("spike", 1)])


def test_what_is_no_signal_is_refused(tmp_path):
    mne.write_events(tmp_path / "a-eve.fif", np.array([[1, 0, 1]]))
    for attempt in (lambda: read(tmp_path / "a-eve.fif"), lambda: from_mne([1, 2])):
        with pytest.raises(AnalyzerError):
            attempt()


def test_averages_of_one_name_stay_apart():
    info = mne.create_info(["Cz"], 100, "eeg")
    averages = from_mne([mne.EvokedArray(np.full((1, 5), size), info, comment="tone") for size in (1e-6, 2e-6)])
    assert [averages.read(label).mean() for label in ("tone", "tone (2)")] == pytest.approx([1, 2])
