import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from eeg_analyzer import AnalyzerError, Channel, Event, Recording
from eeg_analyzer.engine.model.decomposition import Decomposition
from tests.engine.steps.components.mixtures import EPOCH, NAMES, mixture, recording, run


@pytest.mark.parametrize("solver", ["lapack", "jacobi"])
@pytest.mark.parametrize("scale", [True, False])
@pytest.mark.parametrize("matrix", ["correlation", "covariance"])
def test_components_equal_those_of_a_singular_value_decomposition(matrix, scale, solver):
    values = mixture()
    centred = values - values.mean(axis=1, keepdims=True)
    centred /= centred.std(axis=1, keepdims=True) if matrix == "correlation" else 1
    _, sizes, courses = np.linalg.svd(centred, full_matrices=False)
    expected = courses * (np.sqrt(3000) if scale else sizes[:, None])

    result = run(recording(values), ("pca", {"matrix": matrix, "scale": scale, "solver": solver}))

    assert result.channel_names == tuple(f"PC{n}" for n in range(1, 8))
    assert_allclose(result.read() * np.sign((result.read() * expected).sum(axis=1))[:, None], expected, atol=1e-8)
    assert_allclose(result.table.where(measure="power_share").values(), 100 * sizes**2 / (sizes**2).sum())
    assert (result.channels[0].unit == "µV") == (matrix == "covariance" and not scale)
    assert_allclose(run(result, "rebuild").read(), values)


def test_signs_agree_across_subjects_and_channel_orders_and_with_table_2():
    patterns = np.array([[0.7, 0.7, 1, 1, 1, 1, 0.9], [-0.5, -0.5, -0.1, 0.1, 0.2, 0.2, 0.5]]).T * [3, 2]
    for seed in range(20):
        rng = np.random.default_rng(seed)
        values = (patterns + rng.normal(0, 0.1, (7, 2))) @ rng.normal(size=(2, 500)) + rng.normal(0, 0.2, (7, 500))
        order = rng.permutation(7)
        table = run(recording(values[order], np.array(NAMES)[order].tolist()), ("pca", {"report_weights": True})).table
        assert min(table.where(channel="PC1", measure="weight").values()) > 0
        second = table.where(channel="PC2", measure="weight")
        assert second.where(detail="Fp1").values()[0] < 0 < second.where(detail="Pz").values()[0]


@given(st.integers(1, 6), st.sampled_from(["correlation", "covariance"]), st.booleans())
def test_rank_deficient_data_gives_as_many_components_as_its_rank(rank, matrix, single_precision):
    values = np.random.default_rng(rank).normal(size=(7, rank)) @ mixture(rank, 400)[:rank]
    values = values.astype(np.float32) if single_precision else values
    result = run(recording(values), ("pca", {"matrix": matrix}))
    assert len(result.channels) == rank
    assert f"only {rank} components" in result.notices[0]
    assert_allclose(run(result, "rebuild").read(), values, atol=1e-3)


def test_flat_bad_empty_and_eog_channels_do_not_reach_the_components_and_come_back():
    values = mixture()
    values[1], values[4] = 0.1, np.nan
    data = recording(values, [*NAMES[:6], Channel("Pz", bad=True)], eog=np.full(3000, np.nan))
    result = run(data, "pca")
    assert result.channel_names == ("PC1", "PC2", "PC3", "PC4", "EOG", "C3'", "Pz")
    clean = run(recording(values[[0, 2, 3, 5]], ["Fp1", "Fz", "Cz", "C4'"]), "pca")
    assert_allclose(result.read(range(4)), clean.read(), atol=1e-9)
    assert "C3'" in result.notices[0] and "Fp2" in result.notices[1]
    rebuilt = run(result, "rebuild")
    assert rebuilt.channel_names == data.channel_names
    assert_allclose(rebuilt.read(), data.read())


def test_missing_samples_and_bad_spans_are_left_out_of_the_fit():
    values = mixture()
    spoilt = values.copy()
    spoilt[2, :100], spoilt[3, 100:200] = np.nan, 1e6
    result = run(replace(recording(spoilt), bad_spans=(Event("pop", 1.0, 1.0),)), "pca")
    assert_allclose(result.read()[:, 200:], run(recording(values[:, 200:]), "pca").read(), atol=1e-9)
    assert np.isnan(result.read()[:, :100]).all()
    assert "100 samples" in result.notices[0]


def test_a_large_offset_costs_no_precision():
    assert_allclose(run(recording(mixture() + 2e5), "pca").read(), run(recording(mixture()), "pca").read(), atol=1e-7)


def test_epochs_are_fitted_together_without_the_rejected_ones():
    values = mixture()
    values[0, 150] = 1e5
    result = run(recording(values), EPOCH, ("reject", {"eeg_uv": 1e4}), "pca")
    assert_allclose(np.hstack(result.read()), run(recording(values[:, 200:2900]), "pca").read(), atol=1e-9)


def test_averages_are_fitted_in_the_window_and_transformed_throughout():
    averages = run(recording(mixture()), EPOCH, "average")
    result = run(averages, ("pca", {"fit_start_s": 0.2, "fit_stop_s": 0.7}))
    assert_allclose(np.cov(np.hstack(result.read()[:, :, 20:70]), bias=True), np.eye(7), atol=1e-9)
    assert_allclose(run(result, "rebuild").read(), averages.read())


def test_a_long_recording_is_never_held_whole():
    block = np.random.default_rng(0).normal(size=(16, 2**17))
    source = lambda rows, start, stop: block[list(rows), : stop - start]  # noqa: E731
    data = Recording(channels=tuple(Channel(f"c{n}") for n in range(16)), rate_hz=250, n_samples=2**21, source=source)
    tracemalloc.start()
    run(data, "pca").read(None, 1000, 2000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16 * 2**21 * 8 / 3


def test_removing_the_least_significant_is_the_best_fit_of_lower_rank():
    values = mixture()
    means = values.mean(axis=1, keepdims=True)
    left, sizes, right = np.linalg.svd(values - means, full_matrices=False)
    expected = left[:, :2] * sizes[:2] @ right[:2] + means
    pca = ("pca", {"matrix": "covariance"})
    for steps in (
        [pca, ("remove_components", {"count": 5})],
        [pca, ("remove_components", {"count": 3, "components": ["pc3", "PC4"]})],
        [("pca", {"matrix": "covariance", "keep": 2})],
    ):
        result = run(recording(values), *steps, "rebuild")
        assert_allclose(result.read(), expected)
        assert result.finding(Decomposition).in_use(result) == ("PC1", "PC2")


@pytest.mark.parametrize(
    "steps",
    [
        [("filter", {"high_hz": 20})],
        [("filter", {"low_hz": 2})],
        [("band", {"name": "alpha"})],
        [EPOCH, ("baseline", {"start_s": 0, "stop_s": 0.2}), "average"],
        [("resample", {"rate_hz": 50}), ("crop", {"start_s": 3})],
    ],
)
def test_steps_on_the_components_come_out_as_if_done_on_the_channels(steps):
    data = run(recording(mixture()), ("filter", {"high_hz": 40}))
    assert_allclose(run(data, "pca", *steps, "rebuild").read(), run(data, *steps).read(), atol=1e-3)


def test_components_of_components_are_rebuilt_one_level_at_a_time():
    result = run(recording(mixture()), "pca", ("pca", {"matrix": "covariance"}), "rebuild", "rebuild")
    assert_allclose(result.read(), mixture())
    assert result.finding(Decomposition).channel_names == NAMES


@pytest.mark.parametrize(
    ("values", "steps", "words"),
    [
        (mixture()[:1], ["pca"], "at least two good EEG channels"),
        (np.ones((7, 500)), ["pca"], "Every EEG channel is flat"),
        (np.full((7, 500), np.nan), ["pca"], "Fewer than two samples"),
        (mixture(), [("pca", {"fit_stop_s": 99})], "reaches outside"),
        (mixture(), ["rebuild"], "Run PCA"),
        (mixture(), ["pca", "rereference", "rebuild"], "re-referenced"),
        (mixture(), ["pca", "rebuild", "rebuild"], "not components"),
        (mixture(), ["pca", ("remove_components", {"count": 9})], "remove all 7"),
        (mixture(), ["pca", ("remove_components", {"components": "PC9"})], "no component 'PC9'"),
    ],
)
def test_what_cannot_be_done_is_said_plainly(values, steps, words):
    with pytest.raises(AnalyzerError, match=words):
        run(recording(values, NAMES[: len(values)]), *steps)
