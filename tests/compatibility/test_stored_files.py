"""What a release stored opens whole in every later one, and what a later one stored is refused by name."""

import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from eeg_analyzer import AnalyzerError, Sequence, Study, read, step
from eeg_analyzer.engine.formats.basis import load_basis
from eeg_analyzer.engine.steps.montage import load_montage
from eeg_analyzer.gui.state.session_file import load_session
from tests.compatibility import make_files as made

LOADERS = {
    "recording.h5": read,
    "recording.csv": read,
    "sequence.toml": Sequence.load,
    "filter.toml": Sequence.load,
    "study.toml": Study.load,
    "work.eegsession": load_session,
    "components.basis": load_basis,
    "montages/Midline.toml": load_montage,
}


@pytest.fixture(params=sorted(Path(__file__).parent.glob("release-*")), ids=lambda folder: folder.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "moved")


@pytest.mark.parametrize("name", ["recording.h5", "recording.csv"])
def test_recording(stored, name):
    recording = read(stored / name)
    np.testing.assert_allclose(recording.read(), made.VALUES, atol=1e-4)
    assert (recording.rate_hz, recording.channels, recording.events) == (50, made.CHANNELS, made.EVENTS)
    assert recording.gaps == made.RECORDING.gaps


def test_epochs(stored):
    epochs = read(stored / "epochs.h5")
    np.testing.assert_allclose(epochs.read(), [made.VALUES[:, :50]] * 3, atol=1e-4)
    assert [each["op"] for each in epochs.history] == ["epoch", "reject"]


def test_components_of_averages_and_their_basis(stored):
    components = read(stored / "components.h5")
    assert (components.stage, components.trials[0].n_epochs) == ("averages", 3)
    assert components.table.where(measure="power").values() == pytest.approx([32, 18])
    np.testing.assert_allclose(Sequence.of(step("rebuild")).run(components).read()[0], made.VALUES[:, :50], atol=1e-4)
    assert load_basis(stored / "components.basis").shares_percent == pytest.approx([64, 36])


def test_sequence_filter_and_montage(stored):
    assert Sequence.load(stored / "sequence.toml") == made.SEQUENCE
    assert Sequence.load(stored / "filter.toml") == made.FILTER
    assert load_montage(stored / "montages" / "Midline.toml").derivations == ("Cz-Pz", "EOG")


def test_study(stored):
    study = Study.load(stored / "study.toml")
    assert (study.rules.min_epochs, study.statistics.test, study.statistics.correction) == (2, "rank", "fdr")
    rows = study.run(jobs=1).table.where(channel="Cz", group="patient")
    assert [(row.n_epochs, round(row.value, 2)) for row in rows] == [(3, 32), (4, 32)]


def test_session(stored):
    session = load_session(stored / "work.eegsession")
    assert (session.recording, session.sequence) == ((stored / "recording.h5").resolve(), made.MARKED)
    assert (session.showing, session.viewpoints["Epochs epochs µV"].sensitivity) == ("Epochs", 2)
    assert session.sequence.run(session.recording).kept == [1, 2, 3]


@pytest.mark.parametrize("name", LOADERS)
def test_a_file_from_a_newer_version_is_refused_by_name(stored, name):
    path = stored / name
    if path.suffix == ".h5":
        with h5py.File(path, "r+") as file:
            file.attrs["format_version"] = 99
    else:
        newer, count = re.subn(rb"(format\W{1,4})\d+", rb"\g<1>99", path.read_bytes(), count=1)
        assert count
        path.write_bytes(newer)
    with pytest.raises(AnalyzerError, match=rf"{re.escape(path.name)}: .*99.* newer"):
        LOADERS[name](path)
