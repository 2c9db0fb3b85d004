import numpy as np
import pytest

from eeg_analyzer import Sequence, read, step, write
from eeg_analyzer.engine.about import RESOURCES
from eeg_analyzer.engine.model.errors import DataError, SequenceError
from eeg_analyzer.engine.model.parameters import parameters_of
from eeg_analyzer.engine.steps.registry import step_classes
from eeg_analyzer.engine.steps.sequence import Entry
from tests.engine.steps.recordings import at, noise

ENTRIES = (
    Entry(step("filter", high_hz=30), enabled=False),
    Entry(step("annotate", label='say "µ"\n', start_s=4)),
    Entry(step("epoch", event="1", start_s=0, stop_s=0.5)),
    Entry(step("average")),
)


def test_a_saved_sequence_comes_back_equal(tmp_path):
    sequence = Sequence(ENTRIES, title="Ørsted's")
    sequence.save(tmp_path / "steps.toml")
    assert Sequence.load(tmp_path / "steps.toml") == sequence
    assert (tmp_path / "steps.toml").read_text("utf-8").count("[[step]]") == 4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_a_windows_editor_loads(tmp_path, encoding):
    Sequence(ENTRIES).save(tmp_path / "plain.toml")
    text = (tmp_path / "plain.toml").read_text(encoding="utf-8")
    (tmp_path / "steps.toml").write_bytes(text.replace("\n[", "\r\n[").encode(encoding))
    assert Sequence.load(tmp_path / "steps.toml").entries == ENTRIES


def test_running_skips_what_is_switched_off_and_records_the_rest(tmp_path):
    recording = noise(events=at("1", 2, 6))
    write(recording, tmp_path / "one.h5")
    result = Sequence(ENTRIES).run(tmp_path / "one.h5")
    expected = (recording.read(None, 400, 500) + recording.read(None, 1200, 1300)) / 2
    np.testing.assert_allclose(result.read()[0], expected, atol=1e-4)
    assert Sequence.from_mapping({"step": list(result.history)}).entries == ENTRIES[1:]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[[step]]\nop = "filtre"', r"Step 1 \(filtre\): There is no step 'filtre'. Did you mean 'filter'"),
        ('[[step]]\nop = "filter"\nlowhz = 1', "Did you mean 'low_hz'"),
        ("[[step]]\nlow_hz = 1", "has no name"),
        ('[[step]]\nop = "average"\nenabled = "no"', "true or false"),
        ('[step]\nop = "average"', r"\[\[step\]\]"),
        ('[[steps]]\nop = "average"', "Did you mean 'step'"),
        ('step = [{op = "average"}, {op = "reject"}]', "Step 2 .* before the Average step"),
        ("format = 2", "format 2, from a newer"),
        ("op = “filter”", "straight quotes"),
    ],
)
def test_a_wrong_file_is_named_with_cause_and_remedy(tmp_path, text, words):
    (tmp_path / "wrong.toml").write_text(text, "utf-8")
    with pytest.raises(SequenceError, match=rf"wrong\.toml: .*{words}"):
        Sequence.load(tmp_path / "wrong.toml")


def test_a_missing_file_is_a_clean_error(tmp_path):
    with pytest.raises(SequenceError, match="cannot be read"):
        Sequence.load(tmp_path / "absent.toml")


def test_a_step_that_does_not_fit_the_data_names_itself():
    sequence = Sequence.of(step("crop"), step("average"))
    with pytest.raises(SequenceError, match="Cut epochs first"):
        sequence.check(["recording"])
    with pytest.raises(DataError, match=r"Step 2 \(Average\): It needs epochs"):
        sequence.run(noise())


def test_the_methods_paragraph_tells_of_many_marks_once():
    marks = [step("bad_span", start_s=time_s, stop_s=time_s + 1) for time_s in (1, 5)]
    paragraph = Sequence.of(*marks, step("rereference")).methods_paragraph()
    assert paragraph == f"{marks[0].methods_sentence()} The EEG was re-referenced to the common average."


def test_every_step_and_parameter_is_explained():
    for kind in step_classes().values():
        assert kind.title
        assert kind.__doc__.strip().endswith("."), kind.op
        assert all(each.label and each.help for each in parameters_of(kind)), kind.op


def test_the_shipped_sequences_load():
    paths = list((RESOURCES / "sequences").glob("*.toml"))
    assert paths
    assert all(Sequence.load(path).steps for path in paths)


def test_a_saved_file_shows_its_results_but_a_new_run_gives_only_its_own(tmp_path):
    write(Sequence.of(step("power"), step("peak")).run(noise()), tmp_path / "saved.h5")
    assert len(read(tmp_path / "saved.h5").table) == 9
    again = Sequence.of(step("power"), step("area")).run(tmp_path / "saved.h5")
    assert [row.measure for row in again.table] == ["power"] * 3 + ["area"] * 3
