"""From a recording to a saved report, at the window."""

from functools import cache

import pytest
from PySide6.QtCore import QPointF
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtWidgets import QApplication, QTableWidgetItem

from eeg_analyzer import step, write
from eeg_analyzer.engine.about import user_folder
from eeg_analyzer.engine.simulation.patients import simulate_patient
from eeg_analyzer.gui.protocols.editors import NormsEditor, ProtocolEditor
from eeg_analyzer.gui.protocols.report_window import ReportWindow
from eeg_analyzer.gui.protocols.roles_dialog import RolesDialog
from tests.gui.user import settle

VEP = "Pattern visual evoked potential"


@cache
def patient():
    return simulate_patient("vep", "delayed", sweeps=60)[0]


@pytest.fixture
def file(tmp_path):
    write(patient(), tmp_path / "visit.h5", identity=True)
    return tmp_path / "visit.h5"


@pytest.fixture
def window(user, file):
    """With nothing open, the protocol asks for the recording."""
    user.choose("Protocols", VEP)
    user.give_file(file)
    user.push(user.dialog(RolesDialog), "Make the report")
    user.front = user.dialog(ReportWindow)
    user.front.resize(1280, 720)  # the offscreen screen is tiny, and a pixel of its preview is 2 ms
    settle()
    return user.front


def cell(window, title, column):
    return next(line for line in window.report.values.records() if line["Measure"].startswith(title))[column]


def p100(window):
    graticule = window.preview.pages[0].graticules[0]
    mark = graticule.panel.marks[1]
    return graticule, window.preview.point_of(graticule, mark.x or 0.1)


def right_click(user, widget, at, title):
    point = at.toPoint()
    QApplication.sendEvent(widget, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, point, widget.mapToGlobal(point)))
    menu = QApplication.activePopupWidget()
    user.click(menu, menu.actionGeometry(next(each for each in menu.actions() if each.text() == title)).center())


def test_peaks_are_moved_by_hand_and_the_saved_report_says_so(user, window, tmp_path):
    automatic, between = cell(window, "P100 latency", "Left eye"), cell(window, "P100 latency", "Between sides")
    graticule, point = p100(window)
    user.drag(window.preview, point, point + QPointF(4, 0), QPointF(window.preview.point_of(graticule, 0.115).x(), 0))
    moved = cell(window, "P100 latency", "Left eye")
    assert float(moved.rstrip("*")) == pytest.approx(115, abs=1.5) and moved.endswith("*")
    assert cell(window, "P100 latency", "Between sides") != between
    right_click(user, window.preview, point, "P100 is absent")
    assert cell(window, "P100 latency", "Left eye") == "absent*"
    assert cell(window, "N75-P100", "Left eye") == "–*"
    user.type(window.comment, "Poor <b>fixation</b>")
    user.type(window.heading, "Our lab")
    settle()
    user.push(window, "Save the report")
    user.give_file(tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text("utf-8")
    assert "P100 of Left eye, Oz: absent" in page and "Poor &lt;b&gt;fixation" in page and "Simulated patient 1" in page
    assert user_folder("report-heading.txt").read_text() == "Our lab"
    right_click(user, window.preview, point, "Find P100 automatically")
    assert cell(window, "P100 latency", "Left eye") == automatic


def test_a_p50_is_dragged_on_its_own_clicks_clock(user, tmp_path):
    recording = simulate_patient("p50", sweeps=30)[0]
    write(step("pick", channels="Cz").apply(recording), tmp_path / "clicks.h5")
    user.choose("Protocols", "Paired-click gating")
    user.give_file(tmp_path / "clicks.h5")
    user.push(user.dialog(RolesDialog), "Make the report")
    window = user.front = user.dialog(ReportWindow)
    window.resize(1280, 720)
    settle()

    def point(click, time_s):
        return window.preview.point_of(window.preview.pages[0].graticules[click - 1], time_s)

    right_click(user, window.preview, point(1, 0.055), "Put P50 here")
    right_click(user, window.preview, point(2, 0.07), "Put P50 here")
    user.drag(window.preview, point(2, 0.07), point(2, 0.06), point(2, 0.056))
    latency, ratio = (cell(window, title, "Click pairs") for title in ("P50 latency, second", "P50 ratio"))
    assert float(latency.rstrip("*")) == pytest.approx(556, abs=2) and latency[-1] == ratio[-1] == "*"
    right_click(user, window.preview, point(2, 0.056), "P50 is absent")
    assert cell(window, "P50 ratio", "Click pairs") == "0.00*"
    assert user.ops.count("move_peak") == 2


def test_what_is_typed_into_the_report_is_saved_with_the_session(user, window, tmp_path):
    workspace, path = user.window.workspace, tmp_path / "visit.eegsession"
    workspace.save(user.document, path)
    user.type(window.comment, 'Poor "fixation"')
    user.type(window.age, "41")
    assert user.document.session.modified and "*" in user.window.windowTitle()
    workspace.save(user.document, path)
    workspace.close(user.document)
    settle()
    user.front = user.window
    user.open(path)
    user.choose("Protocols", "Show the report")
    options = user.dialog(ReportWindow).report.options
    assert (options.comment, options.age) == ('Poor "fixation"', 41) and not user.document.session.modified


def test_typed_norms_flag_the_late_eye_until_the_sequence_is_changed(user, window, tmp_path):
    user.push(window, "Type in")
    editor = user.dialog(NormsEditor)
    row = next(n for n in range(editor.table.rowCount()) if editor.table.item(n, 0).text() == "P100 latency (ms)")
    editor.table.setItem(row, 3, QTableWidgetItem("100"))
    user.push(editor, "Save as")
    assert "incomplete" in editor.problem.text()
    for column, text in ((4, "4"), (5, "30")):
        editor.table.setItem(row, column, QTableWidgetItem(text))
    user.push(editor, "Save as")
    user.give_file(tmp_path / "norms.toml")
    assert cell(window, "P100 latency", "Right eye").startswith("▲")
    assert cell(window, "P100 latency", "Limits") == "88.8 to 111.2"
    user.document.edit(user.document.sequence.without(lambda step: step.op == "baseline"), "Remove")
    settle()
    assert "do not hold" in window.problem.text() and "Limits" not in window.report.values.header


def test_the_dialog_refuses_wrong_roles_and_takes_corrected_ones(user, file):
    user.open(file)
    user.choose("Protocols", VEP)
    dialog = user.dialog(RolesDialog)
    assert dialog.fields["stimulus_left"].currentText() == "left eye"
    user.type(dialog.fields["channel"].lineEdit(), "Ozz")
    assert "no channel 'Ozz'" in dialog.problem.text()
    user.type(dialog.fields["channel"].lineEdit(), "O1, O2")
    user.type(dialog.fields["stimulus_right"].lineEdit(), "")
    user.push(dialog, "Make the report")
    assert {(row.condition, row.channel) for row in user.document.data.table} == {("Left eye", "O1+O2")}
    user.dialog(ReportWindow).close()
    user.choose("Protocols", "Show the report")
    assert user.dialog(ReportWindow).report


def test_an_edited_protocol_is_checked_and_then_offered(user):
    user.choose("Protocols", "Edit a protocol", VEP)
    editor = user.dialog(ProtocolEditor)
    text = editor.text.toPlainText().replace(VEP, "Our VEP")
    editor.text.setPlainText(text.replace("high_hz", "hihg_hz"))
    user.push(editor, "Save as")
    assert "Did you mean 'high_hz'" in editor.problem.text()
    editor.text.setPlainText(text)
    user.push(editor, "Save as")
    user.give_file(user_folder("protocols") / "ours.toml")
    assert user.why_disabled("Protocols", "The lab's own", "Our VEP") is None
