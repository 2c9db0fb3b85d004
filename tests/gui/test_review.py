"""A recording's review in the window: listed apart, saved, offered again, and used by a batch for that file alone."""

import shutil

from eeg_analyzer import Sequence, Study, step
from eeg_analyzer.engine.about import user_folder
from eeg_analyzer.gui.batch.window import BatchWindow
from tests.gui.user import settle, user_at_new_window, walk_away


def listed(panel):
    items = (panel.list.item(row) for row in range(panel.list.count()))
    return [item.text().partition(". ")[2] for item in items if not item.isHidden()]


def mark_bad(user, channel):
    user.click(user.canvas, user.at(channel, 1.0))
    user.press("X")


def test_a_review_and_the_montage_are_offered_when_the_recording_is_opened_again(user, subject, tmp_path):
    path = shutil.copy(subject[0], tmp_path / "patient.h5")
    user.open(path)
    mark_bad(user, "Fz")
    user.press("M", "Ctrl+G")
    docks = user.window.docks
    assert listed(docks.review) == ["Bad: Fz"] and "Bad: Fz" not in listed(docks.sequence)
    assert docks.docks["review"].windowTitle() == "Review (1)"
    sequence = user.document.sequence
    user.press("Ctrl+S")
    (tmp_path / "elsewhere").mkdir()
    user.give_file(tmp_path / "elsewhere" / "work.eegsession")
    user.press("Ctrl+W")

    user.open(path)
    assert "Bad: Fz" in user.answer("Start afresh") and not user.document.sequence.entries
    user.press("Ctrl+W")
    user.open(path)
    user.answer("Continue that work")
    assert user.document.sequence == sequence and len(user.window.workspace.documents) == 1
    assert user.window.toolbar.montage.currentText() == "Common average"


def test_a_batch_applies_an_unsaved_review_to_its_own_file_alone(user, subject, tmp_path):
    paths = [shutil.copy(subject[0], tmp_path / name) for name in ("a.h5", "b.h5")]
    user.window.workspace.open(paths[0], Sequence.of(step("power", channels="Fz")))
    settle()
    mark_bad(user, "Fz")
    user.press("Ctrl+B")
    editor = user.dialog(BatchWindow)
    editor.draft.add_sources(paths)
    user.push(editor, "Run")
    result = editor.results.result
    assert [value is None for value in result.table.values()] == [True, False]
    assert result.sheets()["Reviews"].rows[0][1:3] == ("used", "the window, not yet saved")
    assert editor.draft.study.rules.use_reviews and not Study().rules.use_reviews


def test_a_component_named_in_an_old_session_is_remembered_by_its_pattern(user, subject):
    steps = (step("pca"), step("remove_components", components="PC2"), step("rebuild"))
    user.window.workspace.open(subject[0], Sequence.of(*steps))
    settle()
    assert user.ops == ["pca", "drop_component", "rebuild"]
    assert (user.document.data.read() == Sequence.of(*steps).run(subject[0]).read()).all()


def test_a_new_step_is_in_the_menus_and_goes_where_it_belongs(recode, qtbot, subject):
    user = user_at_new_window()
    try:
        user.window.workspace.open(subject[0], Sequence.of(step("epoch", event="S1"), step("average")))
        settle()
        user.choose("Processing", "Events and conditions", "Recode events")
        user.fill(old="S2", new="second")
        assert user.ops == ["recode", "epoch", "average"]
        user.canvas.setFocus()
        user.press("O")
        assert user.page.content.underlay is not None
    finally:
        walk_away(user)


def test_a_preview_while_steps_are_being_removed_shows_a_result_that_exists(reader):
    document = reader.document
    document.edit(Sequence.of(step("filter", high_hz=30), step("notch"), step("crop", stop_s=20)), "Filter")
    settle()
    document.show(0)
    document.preview(Sequence())
    settle()
    assert document.shown is document.session.outcome.results[0]


def test_a_late_edit_of_a_closed_recording_leaves_no_safety_copy(reader):
    document = reader.document
    reader.window.workspace.close(document)
    document.edit(Sequence.of(step("filter", high_hz=30)), "Filter")
    settle()
    assert not list(user_folder("recovery").glob("*/*.eegsession"))
