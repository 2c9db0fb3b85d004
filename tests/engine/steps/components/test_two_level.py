import numpy as np
import pytest
from numpy.testing import assert_allclose

from eeg_analyzer import AnalyzerError
from tests.engine.steps.components.mixtures import EPOCH, NAMES, mixture, recording, run


def by_svd(rows, matrix):
    centred = rows - rows.mean(axis=1, keepdims=True)
    scales = centred.std(axis=1, keepdims=True) if matrix == "correlation" else 1
    left, sizes, right = np.linalg.svd(centred / scales, full_matrices=False)
    return scales * (left * np.where(sizes**2 / rows.shape[1] > 1, sizes, 0) @ right)


@pytest.mark.parametrize("levels", ["both", "channels", "trials"])
@pytest.mark.parametrize("matrix", ["covariance", "correlation"])
def test_each_level_equals_a_truncated_singular_value_decomposition(matrix, levels):
    epochs = run(recording(mixture() / 12), EPOCH)
    result = run(epochs, ("two_level_pca", {"channel": "pz", "matrix": matrix, "levels": levels}))
    assert result.channel_names == ("Pz",)
    for condition in "ab":
        expected = np.array(
            [(each if levels == "trials" else by_svd(each, matrix))[6] for each in epochs.read(condition)]
        )
        expected = expected if levels == "channels" else by_svd(expected, matrix)
        assert_allclose(result.read(condition)[:, 0], expected, atol=1e-10)


def test_a_planted_p3_is_measured_in_each_kept_trial():
    rng = np.random.default_rng(0)
    wave, sizes = np.exp(-(((np.arange(100) - 42) / 6) ** 2)), rng.uniform(8, 16, 30)
    values = np.outer(np.linspace(0.5, 1, 7), np.outer(sizes, wave)) + rng.normal(0, 0.6, (7, 3000))
    values[0, 350] = 500
    table = run(recording(values), EPOCH, "reject", "two_level_pca").table
    amplitudes = table.where(measure="p3_amplitude")
    assert sorted(row.epoch for row in amplitudes) == [1, 2, *range(4, 29)]
    errors = [row.value - sizes[row.epoch] * (1 - wave.mean()) for row in amplitudes]
    assert np.sqrt(np.mean(np.square(errors))) < 0.3  # half the noise of one sample
    assert_allclose(table.where(measure="p3_latency").values(), 0.42, atol=0.011)


def test_a_level_that_removes_nothing_and_a_window_outside_the_epoch_are_told():
    result = run(recording(mixture()), EPOCH, ("two_level_pca", {"p3_stop_s": 2}))
    assert "P3 was not measured" in result.notices[0] and "removed nothing" in result.notices[1]
    assert not result.table


def test_a_p3_that_is_only_the_end_of_a_slope_is_told():
    ramps = np.tile(np.arange(100.0), (7, 30))
    assert "In 28 of 28 trials" in run(recording(ramps), EPOCH, "two_level_pca").notices[0]


@pytest.mark.parametrize(
    ("values", "channel", "words"),
    [
        (mixture(n_samples=500), "Cz", "at least 3 epochs"),
        (mixture()[:1], "Fp1", "at least two EEG channels"),
        (mixture(), "Oz", "no channel 'Oz'"),
    ],
)
def test_what_cannot_be_cleaned_is_said_plainly(values, channel, words):
    with pytest.raises(AnalyzerError, match=words):
        run(recording(values, NAMES[: len(values)]), EPOCH, ("two_level_pca", {"channel": channel}))
