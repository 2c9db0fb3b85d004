from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from eeg_analyzer import AnalyzerError
from eeg_analyzer.engine.dsp.ica import jade
from eeg_analyzer.engine.model.decomposition import Decomposition
from eeg_analyzer.engine.model.progress import Cancelled, reporting
from tests.engine.steps.components.mixtures import EPOCH, blinking, mixture, recording, run

both_methods = pytest.mark.parametrize("method", ["jade", "picard"])


def sources(count=6000):
    rng = np.random.default_rng(1)
    time = np.arange(count)
    return np.vstack([rng.laplace(size=(2, count)), rng.uniform(-1, 1, count), np.sin(time / 3), time % 37 / 10])


@both_methods
def test_peaked_and_flat_sources_are_recovered_from_rank_deficient_channels(method):
    values = np.random.default_rng(2).normal(size=(7, 5)) @ sources()
    result = run(recording(values), ("ica", {"method": method}))
    assert np.abs(np.corrcoef(result.read(), sources())[:5, 5:]).max(axis=0).min() > 0.99
    shares = result.table.values()
    assert shares == sorted(shares, reverse=True) and sum(shares) == pytest.approx(100)
    assert_allclose(result.finding(Decomposition).mixing.max(axis=0), 1)
    assert_allclose(run(result, "rebuild").read(), values, atol=1e-9)
    assert not any("converge" in notice for notice in result.notices)


def test_jade_minimises_the_cross_cumulants_computed_one_by_one():
    def contrast(y):
        eye = np.eye(len(y))
        return sum(
            ((y[i] * y[j] * y[k] * y[m]).mean() - eye[i, j] * eye[k, m] - eye[i, k] * eye[j, m] - eye[i, m] * eye[j, k])
            ** 2
            for i, j, k, m in product(range(3), repeat=4)
            if i != j
        )

    white = run(recording(mixture()), ("pca", {"keep": 3})).read()
    found = jade(white, 100)[0] @ white
    for (p, q), angle in product([(0, 1), (0, 2), (1, 2)], [-0.003, 0.003]):
        turn = np.eye(3)
        turn[[p, p, q, q], [p, q, p, q]] = np.cos(angle), -np.sin(angle), np.sin(angle), np.cos(angle)
        assert contrast(turn @ found) > contrast(found)


def test_what_is_not_separated_is_kept():
    result = run(recording(mixture()), ("ica", {"sources": 4}))
    assert result.channel_names == ("IC1", "IC2", "IC3", "IC4", "R1", "R2", "R3")
    assert_allclose(run(result, "rebuild").read(), mixture())


def test_a_seed_repeats_its_result():
    first, again, other = (
        run(recording(mixture()), ("ica", {"method": "picard", "seed": s})).read() for s in (1, 1, 2)
    )
    assert (first == again).all() and (first != other).any()


@both_methods
def test_no_convergence_and_too_little_data_are_told(method):
    notices = run(recording(mixture(n_samples=300)), ("ica", {"method": method, "iterations": 2})).notices
    assert "did not converge" in notices[0] and "too few" in notices[1]


@both_methods
def test_the_search_can_be_cancelled(method):
    def cancel(share, doing):
        if doing == "Separating sources" and share > 0:
            raise Cancelled

    with reporting(cancel), pytest.raises(Cancelled):
        run(recording(mixture()), ("ica", {"method": method}))


@pytest.mark.parametrize("eog", ["drifting", "dead", "absent"])
@pytest.mark.parametrize("first", [[], [EPOCH]])
def test_planted_blinks_are_removed_and_the_brain_stays(eog, first):
    brain, blinks, values = blinking()
    trace = {"drifting": blinks + np.linspace(0, 3000, len(blinks)), "dead": np.zeros(len(blinks)), "absent": None}
    result = run(recording(values, eog=trace[eog]), *first, "ica", "remove_eog_components", "rebuild")
    cleaned, truth = (each.read()[..., -7:, :] for each in (result, run(recording(brain), *first)))
    assert np.std(cleaned - truth, axis=-1).mean() < 0.2 * np.std(truth, axis=-1).mean()
    assert result.table.where(measure="eog_components_removed").values() == [1]
    assert any("stood in" in notice for notice in result.notices) == (eog != "drifting")


def test_a_weak_eog_against_the_common_reference_is_read_across_the_eye():
    brain, blinks, values = blinking()
    below = brain[0] - 0.17 * blinks
    assert abs(np.corrcoef(below, blinks)[0, 1]) < 0.5
    result = run(recording(values, eog=below), "ica", ("remove_eog_components", {"most": 1}))
    (removed,) = result.table.where(measure="eog_correlation")
    assert removed.channel == "IC1" and removed.value > 0.9


def test_one_blink_in_a_minute_is_found_and_a_posterior_source_in_the_eog_is_spared():
    rng = np.random.default_rng(4)
    blink, sources = np.zeros(6000), 5 * rng.laplace(size=(6, 6000))
    blink[3000:3030] = 150 * np.hanning(30)
    values = np.eye(7)[:, 1:] @ sources + np.outer([1, 0.9, 0.4, 0.2, 0.1, 0.1, 0.05], blink)
    noisy = blink + rng.normal(0, 13, 6000)
    assert np.corrcoef(noisy, blink)[0, 1] < 0.5
    for eog, count in ((noisy, 1), (sources[5], 0)):
        result = run(recording(values, eog=eog), "ica", "remove_eog_components")
        assert result.table.where(measure="eog_components_removed").values() == [count]


def test_nothing_is_removed_where_nothing_follows_the_eog():
    data = recording(mixture(), eog=np.random.default_rng(5).normal(size=3000))
    result = run(data, "ica", "remove_eog_components", "rebuild")
    assert_allclose(result.read(), data.read())
    assert "No component was removed" in result.notices[-1]


def test_with_no_sight_of_the_eyes_it_says_so():
    with pytest.raises(AnalyzerError, match="no usable EOG channel"):
        run(recording(mixture(), list("abcdefg")), "ica", "remove_eog_components")
