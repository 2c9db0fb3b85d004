import shutil
from dataclasses import replace

import pytest

from eeg_analyzer import Sequence, Study, step
from eeg_analyzer.engine.about import RESOURCES
from eeg_analyzer.engine.model.errors import SequenceError
from eeg_analyzer.engine.study.branches import Branch
from eeg_analyzer.engine.study.files.members import StudyFile
from eeg_analyzer.engine.study.settings import Labels, Rules, Statistics
from tests.engine.study.cohort import AVERAGE, EPOCH, POWER, SEQUENCE, save, two_groups

STEP = '[[step]]\nop = "band"\n'


def test_a_saved_study_moves_with_its_recordings(tmp_path):
    first = tmp_path / "first"
    study = Study(
        title="Æ",
        sequence=SEQUENCE,
        sources=(first / "data" / "*.h5",),
        files=(StudyFile(path=str(save(first / "more.h5")), group="g", include=False),),
        branches=(
            Branch.over("limit", 2, "eeg_uv", [50, 75.5]),
            Branch("end", {"early": ({"step": 4, "stop_s": 0.3},)}),
        ),
        labels=Labels(participants=str(first / "who.tsv")),
        rules=Rules(min_epochs=3),
        statistics=Statistics(test="rank", clusters=True),
    )
    study.save(first / "studies" / "s.toml")
    assert Study.load(first / "studies" / "s.toml") == study
    assert "first" not in (first / "studies" / "s.toml").read_text(encoding="utf-8")
    shutil.move(first, tmp_path / "second")
    assert Study.load(tmp_path / "second/studies/s.toml").files[0].path == str(tmp_path / "second/more.h5")


@pytest.mark.parametrize("path", sorted((RESOURCES / "studies").glob("*.toml")), ids=lambda path: path.name)
def test_the_examples_load_and_survive_saving(path, tmp_path):
    study = Study.load(path, data=tmp_path)
    study.save(tmp_path / "copy.toml")
    assert Study.load(tmp_path / "copy.toml") == study


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("format = 2", "newer EEG Analyzer"),
        ("source = []", "Did you mean 'sources'"),
        ("sources = [1]", "not a list of names"),
        ("rules = 5", "not a table"),
        ("[rules]\nmin_epoch = 5", r"In \[rules\].*min_epochs"),
        ('[statistics]\nalternative = "less"', "which group or condition is the first"),
        ('[[file]]\ngroup = "a"', "path"),
        (STEP + '[[branch]]\nname = "b"', "not complete"),
        (STEP + '[[branch]]\nstep = 2\nparameter = "name"\nvalues = ["beta"]', "no step 2"),
        (STEP + '[[branch]]\nstep = 1\nparameter = "name"\nvalues = ["betta"]', "Branch 'betta'.*Did you mean 'beta'"),
        (STEP + '[[branch]]\nname = "group"\nstep = 1\nparameter = "name"\nvalues = ["beta"]', "name of its own"),
        (STEP + 'enabled = false\n[[branch]]\nstep = 1\nparameter = "taps"\nvalues = [5]', "switched off"),
    ],
)
def test_a_wrong_study_file_is_named_with_its_fault(tmp_path, text, complaint):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(SequenceError, match=f"s.toml.*{complaint}"):
        Study.load(tmp_path / "s.toml")


def test_branches_multiply():
    branches = (Branch.over("band", 1, "name", ["alpha", "beta"]), Branch.over("taps", 1, "taps", [11, 21]))
    variants = Study(sequence=Sequence.of(step("band")), branches=branches).variants()
    assert [each.name for each in variants] == ["alpha, taps 11", "alpha, taps 21", "beta, taps 11", "beta, taps 21"]
    assert variants[2].sequence.steps == (step("band", name="beta", taps=11),)


@pytest.mark.parametrize(
    ("steps", "complaint"),
    [
        ([step("filter", low_hz=70)], "Step 1"),
        ([step("epoch", event="gp")], "no event 'gp'"),
        ([AVERAGE], "Cut epochs first"),
        ([EPOCH, AVERAGE, step("power", channels=["Oz"])], "no channel 'Oz'"),
        ([EPOCH, AVERAGE, step("power", stop_s=2)], "reaches outside"),
    ],
)
def test_the_check_finds_what_would_fail(tmp_path, steps, complaint):
    study = Study(sequence=Sequence.of(*steps), sources=(save(tmp_path / "a.h5"),))
    (problem,) = study.check()
    assert (problem.fatal, problem.path) == (True, str(tmp_path / "a.h5"))
    assert complaint in problem.text
    assert complaint in study.run().failures[0].reason


def test_the_check_passes_a_sound_study_and_tells_how_files_differ(tmp_path):
    study = two_groups(tmp_path, sequence=Sequence.of(EPOCH, AVERAGE, step("pca"), step("power", channels=["PC1"])))
    assert study.check() == []
    save(tmp_path / "sub-c1.h5", channels=("CZ", "Oz"), rate=200)
    (tmp_path / "sub-c2.h5").write_bytes(b"\x89HDF\r\n\x1a\n")
    unreadable, rates, channels = replace(study, sequence=Sequence.of(EPOCH, POWER)).check()
    assert (unreadable.fatal, rates.fatal, channels.fatal) == (True, False, False)
    assert "sub-c1.h5 (200 Hz)" in rates.text
    assert "Oz and Pz" in channels.text


def test_one_file_can_be_tried(tmp_path):
    result = two_groups(tmp_path).try_file(tmp_path / "sub-p2.h5")
    assert result.table.where(group="patient", channel="Cz").values() == [64]
    assert not result.notices
