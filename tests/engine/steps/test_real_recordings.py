"""The basic steps on public recordings, beside MNE-Python reading the same files by another route."""

import mne
import numpy as np
import pytest
from scipy.signal import welch

from eeg_analyzer import read
from tests.engine.steps.recordings import run

MUSE = ["TP9", "AF7", "AF8", "TP10"]


def mne_oddball_averages(path):
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    raw = mne.io.RawArray(table[:, 1:5].T * 1e-6, mne.create_info(MUSE, 256, "eeg")).filter(1, 30)
    onsets = np.flatnonzero(table[:, -1])
    events = np.column_stack([onsets, 0 * onsets, table[onsets, -1]]).astype(int)
    # MNE's windows include their last sample, and its own thresholds are peak to peak.
    epochs = mne.Epochs(raw, events, None, -26 / 256, 204 / 256, baseline=(None, -1 / 256), preload=True)
    return epochs.drop(np.abs(epochs.get_data()).max(axis=(1, 2)) > 75e-6).average(by_event_type=True)


def test_oddball_averages_agree_with_mne(real_data):
    paths = sorted((real_data / "auditory-oddball-muse").glob("*.csv"))
    assert len(paths) == 6
    for path in paths:
        with mne.use_log_level("error"):
            expected = mne_oddball_averages(path)
        cutting = ("epoch", {"event": [1, 2], "start_s": -0.1, "stop_s": 0.8})
        steps = ("filter", {"low_hz": 1, "high_hz": 30}), cutting, "baseline", ("reject", {"eeg_uv": 75}), "average"
        ours = run(read(path), *steps, ("pick", {"channels": MUSE}))
        assert [(each.label, each.n_epochs) for each in ours.trials] == [(e.comment, e.nave) for e in expected]
        np.testing.assert_allclose(ours.read(), [each.data * 1e6 for each in expected], rtol=0, atol=1e-4)


@pytest.mark.parametrize("subject", ["S001", "S002", "S003", "S004", "S026", "S079"])
def test_a_drawn_alpha_filter_shows_more_occipital_power_with_eyes_closed(real_data, subject):
    drawn = ("drawn_filter", {"points": [[0, 0], [8, 0], [8, 1], [13, 1], [13, 0]]})
    powers = []
    for eyes in ("R01", "R02"):
        occipital = run(
            read(real_data / "rest-eegmmidb" / f"{subject}{eyes}.edf"), ("pick", {"channels": ["O1", "Oz", "O2"]})
        )
        powers.append(np.square(run(occipital, drawn).read()).mean())
        hz, density = welch(occipital.read(), 160, nperseg=1600)
        assert powers[-1] == pytest.approx(density[:, (hz >= 8) & (hz <= 13)].mean(axis=0).sum() * 0.1, rel=0.2)
    assert powers[1] > 4 * powers[0]
