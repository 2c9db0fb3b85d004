from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from eeg_analyzer import AnalyzerError, Channel, Sequence, read, step, write
from eeg_analyzer.engine.formats.basis import save_basis
from eeg_analyzer.engine.model.decomposition import Decomposition
from tests.engine.steps.components.mixtures import EPOCH, NAMES, blinking, mixture, recording, run


@pytest.fixture
def saved(tmp_path):
    def save(values, method="pca"):
        save_basis(run(recording(values), method).finding(Decomposition), tmp_path / "a.basis")
        return ("apply_basis", {"file": str(tmp_path / "a.basis")})

    return save


@pytest.mark.parametrize("method", ["pca", "eigenbrains", "ica"])
def test_on_its_own_file_a_basis_gives_the_same_components_in_any_channel_order(saved, method):
    reversed_file = recording(mixture()[::-1], [f"EEG {name.upper()}-REF" for name in NAMES[::-1]])
    result = run(reversed_file, saved(mixture(), method))
    assert_allclose(result.read(), run(recording(mixture()), method).read(), atol=1e-9)
    assert_allclose(run(result, "rebuild").read(), reversed_file.read())
    assert not result.notices


def test_blinks_learnt_in_one_half_are_removed_from_the_epochs_of_the_other(saved):
    brain, _, values = blinking()
    drop = ("remove_components", {"components": "IC1"})
    cleaned = run(recording(values[:, 3000:] + 500), EPOCH, saved(values[:, :3000], "ica"), drop, "rebuild").read()
    truth = run(recording(brain[:, 3000:]), EPOCH).read()
    assert np.std(cleaned - truth, axis=-1).mean() < 0.2 * np.std(truth, axis=-1).mean()


def test_a_sequence_and_its_basis_move_together(saved, tmp_path):
    op, parameters = saved(mixture())
    Sequence.of(step(op, **parameters, keep=2)).save(tmp_path / "steps.toml")
    moved = tmp_path.rename(tmp_path.with_name(f"{tmp_path.name}-moved"))
    assert Sequence.load(moved / "steps.toml").run(recording(mixture(1))).channel_names == ("PC1", "PC2")


def test_what_the_basis_does_not_cover_is_told(saved):
    values = mixture()
    assert "outside the 6 components" in run(recording(values), saved(values - values.mean(axis=0))).notices[0]
    one_flat = np.vstack([np.zeros(3000), values[1:]])
    assert "Flat here" in run(recording(one_flat), saved(values)).notices[0]
    result = run(recording(values), saved(one_flat), "rebuild")
    assert "marked bad: Fp1" in result.notices[0]
    assert_allclose(result.read(), values)


@pytest.mark.parametrize(
    ("last", "words"),
    [(Channel("Oz"), "not here: Pz"), (Channel("Pz", bad=True), "Interpolate"), (Channel("Pz", unit="V"), "made for")],
)
def test_a_file_that_does_not_fit_is_refused(saved, last, words):
    data = recording(mixture())
    with pytest.raises(AnalyzerError, match=words):
        run(replace(data, channels=(*data.channels[:6], last)), saved(mixture()))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("format = 1", "format = 2", "newer"),
        ('"Fp1",', "", "damaged"),
        ('"PC2"', '"PC1"', "damaged"),
        ("centred = true", 'centred = "yes"', "damaged"),
        ("weights = [", "weights = [nan, ", "damaged"),
        ("map = [\n    0", "map = [\n    9", "do not undo"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_by_name(saved, tmp_path, old, new, words):
    applying, path = saved(mixture() / 100), tmp_path / "a.basis"
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(AnalyzerError, match=rf"a\.basis.*{words}"):
        run(recording(mixture()), applying)


@pytest.mark.parametrize(("method", "first"), [("ica", []), ("eigenbrains", [EPOCH]), ("pca", [EPOCH, "average"])])
def test_components_saved_as_hdf5_can_be_rebuilt_and_serve_as_a_basis(tmp_path, method, first):
    channels = run(recording(mixture(), eog=mixture(1)[0]), *first)
    components = run(channels, (method, {"keep": 4}))
    write(components, tmp_path / "c.h5")
    again = read(tmp_path / "c.h5")
    for name, value in vars(components.finding(Decomposition)).items():
        assert np.array_equal(getattr(again.finding(Decomposition), name), value), name
    assert_allclose(run(again, "rebuild").read(), run(components, "rebuild").read(), atol=1e-3)
    applied = run(channels, ("apply_basis", {"file": str(tmp_path / "c.h5"), "keep": 4}))
    assert_allclose(applied.read(), components.read(), atol=1e-9)
