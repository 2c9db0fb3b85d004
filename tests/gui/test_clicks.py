"""The common jobs in few clicks. A menu and its item are two; typing and the system's file dialogs are not counted.

The difference wave's three are in test_obvious_path.
"""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QLabel

from eeg_analyzer import Event, Recording, write
from eeg_analyzer.engine.protocols.files import SHIPPED
from eeg_analyzer.engine.study.files.members import StudyFile
from eeg_analyzer.gui.batch.files_page import groups_in_names
from eeg_analyzer.gui.batch.window import BatchWindow
from eeg_analyzer.gui.dialogs.files import own_folder
from eeg_analyzer.gui.dialogs.settings import SettingsDialog
from eeg_analyzer.gui.protocols.report_window import ReportWindow
from eeg_analyzer.gui.protocols.roles_dialog import RolesDialog
from eeg_analyzer.gui.sheet_view import shown_row
from tests.gui.test_batch import turn_to
from tests.gui.user import bare, settle


@pytest.fixture
def clicks(user, monkeypatch):
    made, click = [], user.click
    monkeypatch.setattr(user, "click", lambda *where: (made.append(where), click(*where)))
    return made


def choose_under(user, clicks, button, title):
    """A click on the button would not return until its menu had closed."""
    clicks.append(button)
    assert button.isVisible() and button.isEnabled()
    menu = button.menu()
    menu.popup(button.mapToGlobal(button.rect().bottomLeft()))
    user.click(menu, menu.actionGeometry(next(each for each in menu.actions() if bare(each.text()) == title)).center())


def oddball(size_uv, seed=0):
    t = np.arange(125 * 42) / 125
    events = [Event("standard" if second % 4 else "target", second) for second in range(1, 41)]
    response = sum(size_uv * np.exp(-(((t - each.time_s - 0.35) / 0.06) ** 2)) for each in events[3::4])
    return Recording.from_array(np.random.default_rng(seed).normal(0, 1, (1, len(t))) + response, 125, ["Pz"], events)


def test_a_patient_s_report_is_saved_in_three_clicks_from_the_start_screen(user, clicks, tmp_path):
    write(oddball(10), tmp_path / "visit.h5")
    protocols = user.window.welcome.protocols
    (p300,) = protocols.findItems("P300", Qt.MatchFlag.MatchStartsWith)
    user.click(protocols.viewport(), protocols.visualItemRect(p300).center())
    user.give_file(tmp_path / "visit.h5")
    user.push(user.dialog(RolesDialog), "Make the report")
    user.push(user.dialog(ReportWindow), "Save the report")
    user.give_file(tmp_path / "report")
    assert len(clicks) == 3 and (tmp_path / "report.pdf").is_file()


def test_the_lab_s_own_protocol_is_as_near_as_any_and_enter_confirms_its_roles(user, clicks, tmp_path):
    text = (SHIPPED / "p300.toml").read_text("utf-8").replace('title = "P300"', 'title = "Ours & theirs"')
    (own_folder("protocols") / "ours.toml").write_text(text, "utf-8")
    write(oddball(10), tmp_path / "visit.h5")
    user.open(tmp_path / "visit.h5")
    choose_under(user, clicks, user.window.stage_bar.buttons["report"], "Ours & theirs")
    user.dialog(RolesDialog).fields["channel"].setFocus()
    user.press("Return")
    assert user.dialog(ReportWindow).report.title == "Ours & theirs"
    user.window.workspace.close(user.document)
    assert user.window.welcome.protocols.item(0).text() == "Ours & theirs…"


def test_the_report_of_an_open_recording_is_on_screen_after_three_clicks_and_saved_by_the_fourth(
    user, clicks, tmp_path
):
    write(oddball(10), tmp_path / "visit.h5")
    user.open(tmp_path / "visit.h5")
    choose_under(user, clicks, user.window.stage_bar.buttons["report"], "P300")
    user.push(user.dialog(RolesDialog), "Make the report")
    user.push(user.dialog(ReportWindow), "Save the report")
    user.give_file(tmp_path / "report")
    assert len(clicks) == 4 and (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")


def test_a_named_event_is_reached_in_two_clicks(user, clicks, open_array):
    events = [*(("blink", float(second)) for second in range(1, 600)), ("Seizure", 432.5)]
    open_array(np.zeros((1, 30_000)), 50, events=events)
    panel = user.window.docks.events
    user.click(panel.search)
    user.type(panel.search, "seiz")
    user.click(panel.table.viewport(), panel.table.visualRect(panel.table.model().index(0, 1)).center())
    start_s, stop_s = user.document.session.display.page_s
    assert len(clicks) == 2 and start_s < 432.5 < stop_s


def test_a_folder_gives_a_group_by_condition_anova_in_seven_clicks(user, clicks, tmp_path):
    (folder := tmp_path / "recordings").mkdir()
    for seed, (name, size_uv) in enumerate([("control", 12)] * 3 + [("patient", 4)] * 3):
        write(oddball(size_uv, seed), folder / f"{name}{seed}.h5")
    user.click(user.window.welcome.buttons["batch_of_folder"])
    user.give_file(folder)
    editor = user.front = user.dialog(BatchWindow)
    editor.settings.forms["Running"].fields["jobs"].set_value(1)  # starting workers takes seconds
    user.push(editor, "Use control and patient as groups")
    turn_to(user, editor, editor.sequence)
    choose_under(user, clicks, editor.sequence.add_measure, "Mean amplitude")
    user.fill(start_s="300", stop_s="400")
    user.push(editor, "Run")
    assert [step.op for step in editor.draft.study.sequence.steps][:4] == ["epoch", "baseline", "reject", "average"]
    effects = {row["effect"]: row["p"] for row in editor.results.sheet.sheet.records()}
    assert len(clicks) == 7 and effects["group × condition"] < 0.001


@pytest.mark.parametrize("names", ["sub-01 sub-02 sub-03", "S01R01 S01R02 S02R01 S02R02", "a1 a2 b1", "a1 a2 b1 b2 x"])
def test_no_groups_are_offered_for_runs_or_stray_names(names):
    assert not groups_in_names([StudyFile(path=name, subject=name) for name in names.split()])


def test_one_click_opens_a_recent_file(reader, subject):
    reader.press("Ctrl+W")
    recent = reader.window.welcome.recent
    reader.click(recent.viewport(), recent.visualItemRect(recent.item(0)).center())
    assert reader.document.session.path == subject[0]


def test_the_results_panel_shows_every_value_beside_its_name_and_copies_whole_rows(user, tmp_path):
    write(oddball(10), tmp_path / "visit.h5")
    user.open(tmp_path / "visit.h5")
    for title in ("Difference", "Measure"):
        user.push(user.window.stage_bar, title)
        about = user.dialog(SettingsDialog).findChild(QLabel).text()
        assert ("where the wave is expected" in about) == (title == "Measure")
        user.fill()
    view = user.window.docks.results.view
    shown = [[view.lines.index(row, column).data() for column in (0, 1)] for row in range(6, 9)]
    assert [name for name, _ in shown] == ["Pz  ·  target − standard", "Peak amplitude", "Peak latency"]
    assert shown[1][1].endswith(" µV") and view.horizontalHeader().length() <= view.viewport().width()
    user.drag(view.viewport(), *(view.visualRect(view.lines.index(row, 0)).center() for row in (7, 8, 8)))
    user.press("Ctrl+C")
    header, *rows = QApplication.clipboard().text().splitlines()
    assert "condition" in header and len(rows) == 2 and all("target − standard" in row for row in rows)


def test_p_values_are_shown_as_in_the_reports():
    assert shown_row(("measure", "value"), ("response_p", 1.291e-131))[1] == "< 0.0001"
    assert shown_row(("F", "p", "p_corrected"), (1e-5, 1e-5, 0.0123)) == ["1e-05", "< 0.0001", "0.012"]


def test_the_bars_fit_a_small_screen_and_give_up_words_rather_than_widen_the_window(reader):
    window = reader.window
    assert all(button.isVisible() for button in window.toolbar.buttons.values())
    window.resize(1000, 700)
    settle()
    assert window.width() < 1200
    assert all(button.width() >= button.sizeHint().width() for button in window.stage_bar.buttons.values())


def test_the_buttons_of_the_averages_keep_their_words_beside_a_plot(user, tmp_path):
    write(oddball(10), tmp_path / "visit.h5")
    user.open(tmp_path / "visit.h5")
    user.push(user.window.stage_bar, "Average")
    tab = user.window.averages
    assert tab.journal.isVisible()
    user.choose("View", "Plots of frequencies", "Spectrum")
    assert all(each.width() >= each.sizeHint().width() for each in (*tab.buttons.values(), tab.conditions))
