"""Dropped epochs and missing samples stay out of every step that follows, and the user is told."""

import numpy as np
import pytest

from tests.engine.steps.recordings import apply, at, edited, noise, run
from tests.engine.steps.responses import epochs_of, noisy, told, values

CLEANING = ["two_level_pca", "clean_epochs"]
EPOCH = ("epoch", {"start_s": 0, "stop_s": 1})


@pytest.mark.parametrize("op", CLEANING)
def test_an_epoch_that_was_not_cleaned_cannot_be_brought_back(op):
    epochs = noisy(6, channels=3)
    epochs[2, 0, 10] = 500
    result = run(epochs_of(epochs), "reject", op, ("choose_epochs", {"keep": 3}))
    assert result.kept == [0, 1, 3, 4, 5]
    assert told(result, "so not cleaned")


@pytest.mark.parametrize("op", CLEANING)
def test_a_missing_sample_in_stored_epochs_costs_only_its_epoch(op):
    epochs = noisy(6, channels=3)
    whole = apply(epochs_of(epochs[1:]), op)
    epochs[0, 1, 10] = np.nan
    result = apply(epochs_of(epochs), op)
    np.testing.assert_allclose(result.read(), whole.read())
    assert told(result, "leaves out 1 epoch with missing samples")


def test_a_measure_of_single_epochs_tells_of_those_that_lack_samples():
    result = run(edited(noise(["Cz"], events=at("1", 2, 4, 6)), np.s_[0, 810], np.nan), EPOCH, "power")
    assert [row.epoch for row in result.table] == [1, 3]
    assert told(result, "Power leaves out 1 epoch with missing samples")


def test_an_infinite_sample_counts_as_missing_in_the_power_of_a_recording():
    recording = edited(noise(["Cz"]), np.s_[0, 0], np.inf)
    assert values(apply(recording, "power"), "power") == pytest.approx([np.mean(recording.read()[0, 1:] ** 2)])


def test_thresholds_on_components_that_are_not_in_microvolts_are_told():
    epochs = epochs_of(noisy(6, channels=3))
    assert told(run(epochs, "pca", "reject"), "another unit: PC1, PC2 and PC3")
    assert not told(run(epochs, ("pca", {"matrix": "covariance", "scale": False}), "reject"), "another unit")


def test_an_epoch_with_a_missing_sample_does_not_count_towards_a_limit():
    epochs = noisy(6)
    epochs[0, 0, 10] = np.nan
    assert run(epochs_of(epochs), ("limit_epochs", {"count": 3}), "average").trials[0].n_epochs == 3
