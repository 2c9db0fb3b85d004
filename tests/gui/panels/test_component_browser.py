import numpy as np
import pytest
from numpy.testing import assert_allclose
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QGuiApplication, QKeySequence, QShortcut
from PySide6.QtWidgets import QFileDialog, QLineEdit, QMessageBox, QVBoxLayout, QWidget

from eeg_analyzer import Sequence, step, write
from eeg_analyzer.engine.formats.basis import load_basis
from eeg_analyzer.engine.model.decomposition import Decomposition
from eeg_analyzer.gui import workers
from eeg_analyzer.gui.panels.component_browser import ComponentBrowser
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.plots.catalogue import ViewOptions
from eeg_analyzer.plots.export import render
from eeg_analyzer.plots.figure import Line
from eeg_analyzer.plots.views.common import chosen_channel
from tests.engine.steps.components.mixtures import EPOCH, NAMES, blinking, recording, run

BRAIN, BLINKS, VALUES = blinking()
LEFT = Qt.MouseButton.LeftButton


class Bench(QWidget):
    """The browser in a window that has its own use for Space and Copy."""

    def __init__(self, qtbot, folder):
        super().__init__()
        self.qtbot, self.folder, self.stolen = qtbot, folder, []
        self.workspace = Workspace(self)
        self.browser = ComponentBrowser(self.workspace, self)
        QVBoxLayout(self).addWidget(self.browser)
        for keys in ("Space", "Down", "Ctrl+C"):
            QShortcut(QKeySequence(keys), self, lambda keys=keys: self.stolen.append(keys))
        self.resize(480, 640)
        with qtbot.waitActive(self):
            self.show()

    def open(self, *steps, data=None):
        path = self.folder / f"r{len(self.workspace.documents)}.h5"
        write(data or recording(VALUES, eog=BLINKS), path)
        self.workspace.open(path, Sequence.of(*(step(s) if isinstance(s, str) else step(s[0], **s[1]) for s in steps)))
        self.settle()
        return self.workspace.current

    def settle(self):
        self.qtbot.waitUntil(workers.all_idle, timeout=30_000)

    def click(self, *rows):
        view = self.browser.list
        for row in rows:
            self.qtbot.mouseClick(view.viewport(), LEFT, pos=view.tick_box(row).center())
        self.settle()

    @property
    def steps(self):
        return [each.summary().partition(" (strongest")[0] for each in self.workspace.current.sequence.steps]


@pytest.fixture
def bench(qtbot, tmp_path):
    made = Bench(qtbot, tmp_path)
    qtbot.addWidget(made)
    yield made
    made.settle()


def test_a_click_drops_a_component_and_shows_the_rebuilt_traces_and_another_gives_back_the_input(bench):
    document = bench.open("ica")
    document.show("Components")
    bench.click(0)
    assert bench.steps == ["ICA", "Drop IC1", "Rebuild channels"]
    assert np.std(document.shown.read(NAMES) - BRAIN, axis=1).mean() < 0.2 * BRAIN.std()
    assert "6 of 7" in bench.browser.heading.text()
    bench.click(0)
    assert_allclose(document.shown.read(NAMES), VALUES, atol=1e-3)
    document.undo()
    bench.settle()
    assert bench.browser.list.rows.dropped == {"IC1"}


def test_a_click_on_a_curve_or_a_map_only_selects(bench, qtbot):
    bench.open("ica")
    view = bench.browser.list
    for row, x in ((1, 150), (2, 350)):
        at = QPoint(x, view.visualItemRect(view.item(row)).center().y())
        qtbot.mouseClick(view.viewport(), LEFT, pos=at)
        qtbot.mouseDClick(view.viewport(), LEFT, pos=at)
        bench.settle()
        assert view.currentRow() == row and bench.steps == ["ICA"]


def test_quick_clicks_and_keys_all_count(bench, qtbot):
    bench.open("eigenbrains")
    bench.browser.list.setFocus()
    for key in (Qt.Key.Key_Down, Qt.Key.Key_Space, Qt.Key.Key_Down, Qt.Key.Key_Space):
        qtbot.keyClick(bench.windowHandle(), key)
    bench.click(3, 2)
    assert bench.steps == ["Eigenbrains", "Drop E1", "Drop E3", "Rebuild channels"]
    assert not bench.stolen


def test_no_component_of_averages_is_offered_for_dropping_since_it_may_be_the_response(bench):
    data = bench.open("epoch", "average", "pca").data
    assert "on the recording" in bench.browser.advice.text() and not bench.browser.drop_suggested.isVisible()
    assert data.channel_names[chosen_channel(data, ViewOptions())] == "PC1"


def test_the_component_that_follows_the_eog_is_suggested(bench, qtbot):
    bench.open("ica")
    assert bench.browser.advice.text() == "IC1 follows the EOG."
    qtbot.mouseClick(bench.browser.drop_suggested, LEFT)
    bench.settle()
    assert bench.steps[1] == "Drop IC1" and not bench.browser.drop_suggested.isVisible()


@pytest.mark.parametrize(
    ("steps", "row", "expected"),
    [
        ([("pca", {"keep": 2})], 3, ["PCA (correlation)", "Drop PC3", "Drop PC5", "Drop PC6", "Drop PC7"]),
        ([("eigenbrains", {"skip_first": True})], 0, ["Eigenbrains"]),
        (["ica", "remove_eog_components", ("remove_components", {"count": 1}), "rebuild"], 0, ["ICA", "Drop IC7"]),
        (["ica", "remove_eog_components"], 1, ["ICA", "Remove EOG components (r ≥ 0.7)", "Drop IC2"]),
    ],
)
def test_a_rule_stays_until_the_user_restores_what_it_dropped(bench, steps, row, expected):
    bench.open(*steps)
    bench.click(row)
    assert bench.steps == [*expected, "Rebuild channels"]


def test_measures_of_components_stay_measures_of_components(bench):
    document = bench.open("pca", EPOCH, "average", "power")
    bench.click(0)
    assert {row.channel for row in document.data.table.where(measure="power")} >= {"PC2", "PC7"}
    assert not document.data.table.where(measure="power", channel="PC1")
    assert document.shown.channel_names == ("EOG", *NAMES)


def test_courses_follow_the_page_or_else_the_epochs_that_are_kept_later_on(bench):
    def lines(name):
        return {mark.label: mark.y for mark in bench.browser.list.rows.courses.marks[name] if isinstance(mark, Line)}

    document = bench.open("ica")
    document.session.display.page_s = (20.0, 25.0)
    bench.workspace.paged.emit()
    bench.settle()
    assert_allclose(lines("IC2")[""], document.data.read(["IC2"], 2000, 2500)[0])

    document = bench.open("ica", ("remove_components", {"components": "IC1"}), "rebuild", EPOCH, "reject")
    kept = document.data.kept
    every = run(document.session.outcome.results[1], EPOCH).read()
    assert len(kept) < len(every)
    assert_allclose(lines("IC1")["b"], every[[n for n in kept if n % 2 == 0], 0].mean(axis=0))


def test_the_matrix_is_copied_whole_or_in_part_with_names_as_text(bench, qtbot):
    document = bench.open("pca", data=recording(VALUES, ["=1+1", *NAMES[1:]]))
    qtbot.mouseClick(bench.browser.copy_matrix, LEFT)
    header, *rows = (line.split("\t") for line in QGuiApplication.clipboard().text().splitlines())
    assert header[:4] == ["Component", "Power (%)", "'=1+1", "Fp2"]
    assert (np.array([row[2:] for row in rows], dtype=float) == document.data.finding(Decomposition).unmixing).all()

    tabs, table = bench.browser.tabs.tabBar(), bench.browser.matrix
    qtbot.mouseClick(tabs, LEFT, pos=tabs.tabRect(1).center())
    qtbot.mouseClick(table.viewport(), LEFT, pos=table.visualRect(table.model().index(1, 0)).center())
    qtbot.keyClick(table, Qt.Key.Key_Right, Qt.KeyboardModifier.ShiftModifier)
    qtbot.keyClick(bench.windowHandle(), Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    assert QGuiApplication.clipboard().text() == f"Component\tPower (%)\nPC2\t{rows[1][1]}\n"
    assert b"Transformation matrix" in render(bench.browser.drawing(), "svg")


def test_the_basis_is_saved_and_the_rows_in_sight_are_drawn(bench, qtbot, tmp_path):
    document = bench.open("ica")
    bench.click(0)
    assert b"removed" in (svg := render(bench.browser.drawing(), "svg")) and b"IC7" not in svg
    qtbot.mouseClick(bench.browser.save_basis, LEFT)
    name = bench.findChild(QFileDialog).findChild(QLineEdit)
    name.selectAll()
    qtbot.keyClicks(name, "mine")
    qtbot.keyClick(name, Qt.Key.Key_Return)
    assert (load_basis(tmp_path / "mine.basis").mixing == document.data.finding(Decomposition).mixing).all()


def test_components_read_from_a_file_can_be_dropped_but_not_brought_back_if_left_out(bench):
    document = bench.open(data=run(recording(VALUES, list("abcdefg")), ("pca", {"keep": 3})))
    assert "no usable EOG" in bench.browser.advice.text()
    bench.click(1)
    assert document.shown.finding(Decomposition).rebuilt_from == ("PC1", "PC3")
    bench.click(3)
    assert "saved without PC4" in bench.findChild(QMessageBox).text()


def test_it_follows_the_recording_in_front_and_rests_while_hidden(bench):
    first = bench.open("pca")
    bench.open()
    assert bench.browser.drawing() is None and not bench.browser.save_basis.isEnabled()
    bench.browser.hide()
    bench.workspace.bring_to_front(first)
    assert workers.all_idle() and not bench.browser.list.count()
    bench.browser.show()
    assert bench.browser.list.count() == 7
