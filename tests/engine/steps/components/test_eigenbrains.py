import numpy as np
import pytest
from numpy.testing import assert_allclose

from eeg_analyzer.engine.model.decomposition import Decomposition
from tests.engine.steps.components.mixtures import mixture, recording, run


@pytest.mark.parametrize("distance", ["mean_abs", "rms"])
def test_they_are_the_eigenvectors_of_equation_1(distance):
    values = mixture() + np.arange(7)[:, None]
    size = {"mean_abs": lambda d: np.abs(d).mean(), "rms": lambda d: np.sqrt((d**2).mean())}[distance]
    stiffness = [[1 if i == j else 1 / (0.001 + size(values[i] - values[j])) for j in range(7)] for i in range(7)]
    eigenvalues, vectors = np.linalg.eig(stiffness)
    expected = vectors[:, np.argsort(-np.abs(eigenvalues))].T @ values

    result = run(recording(values), ("eigenbrains", {"distance": distance}))

    assert result.channel_names == tuple(f"E{n}" for n in range(7))
    assert_allclose(result.read() * np.sign((result.read() * expected).sum(axis=1))[:, None], expected, atol=1e-7)
    assert sum(result.table.values()) == pytest.approx(100)
    assert_allclose(run(result, "rebuild").read(), values)


def test_on_a_line_of_sensors_mode_k_changes_sign_k_times():
    correlation = 0.8 ** np.abs(np.subtract.outer(range(10), range(10)))
    values = 20 * np.random.default_rng(0).multivariate_normal(np.zeros(10), correlation, 20000).T
    modes = run(recording(values, [f"s{n}" for n in range(10)]), "eigenbrains").finding(Decomposition).unmixing
    assert [np.count_nonzero(np.diff(np.sign(mode))) for mode in modes[:6]] == list(range(6))
    assert modes[0].min() > 0


def test_the_first_can_be_skipped():
    assert run(recording(mixture()), ("eigenbrains", {"skip_first": True, "keep": 2})).channel_names == ("E1", "E2")


def test_electrodes_named_like_components_are_kept_apart_and_come_back():
    values = mixture()
    values[2] = np.nan
    data = recording(values, [f"E{n}" for n in range(1, 8)])
    result = run(data, "eigenbrains")
    assert len(set(result.channel_names)) == 7
    assert run(result, "rebuild").channel_names == data.channel_names
    assert_allclose(run(result, "rebuild").read(), values)


def test_offsets_and_bridged_electrodes_are_told():
    values = mixture()
    assert not run(recording(values), "eigenbrains").notices
    assert "offsets" in run(recording(values + 500 * np.arange(7)[:, None]), "eigenbrains").notices[0]
    values[3] = values[2]
    assert "Fz and Cz are nearly identical" in run(recording(values), "eigenbrains").notices[0]
