"""A figure for a journal, made with mouse and keys."""

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QColorDialog

import eeg_analyzer
from eeg_analyzer import step
from eeg_analyzer.engine.about import user_folder
from eeg_analyzer.gui.figures.editor import FigureEditor
from eeg_analyzer.plots.style import FigureStyle
from tests.gui.user import settle
from tests.gui.views.test_averages_tab import analyst, copied_texts, enlarge, oddball  # noqa: F401


@pytest.fixture
def author(analyst):  # noqa: F811
    enlarge(analyst, "Pz")
    analyst.click(analyst.window.averages.journal)
    analyst.front = analyst.window.findChild(FigureEditor)
    return analyst


def fill(user, page, **fields):
    tabs = user.front.tabs
    user.click(tabs.tabBar(), tabs.tabBar().tabRect(list(user.front.forms).index(page)).center())
    for name, text in fields.items():
        user.type(user.front.forms[page].fields[name].editor, text)
    settle()


def test_what_is_made_in_the_window_is_what_its_saved_style_draws(author, tmp_path):
    editor, before = author.front, author.document.sequence
    assert editor.figure_style.settings.channels == ("Pz",) and editor.preview.image
    fill(author, "Waves", channels="Cz, Pz")
    table = editor.conditions.table
    author.click(table.viewport(), table.visualItemRect(table.item(1, 0)).center())
    QTest.keyClick(table, Qt.Key.Key_F2)
    author.type(table.viewport().focusWidget(), "Rare", enter=True)
    author.push(editor, "Move up")
    author.pick(table.cellWidget(0, 4), "Dotted")
    author.click(table.cellWidget(0, 3))
    author.dialog(QColorDialog).setCurrentColor(QColor("#aa0011"))
    author.push(author.dialog(QColorDialog), "OK")
    tick = table.visualItemRect(table.item(1, 2))
    author.click(table.viewport(), QPoint(tick.left() + 10, tick.center().y()))
    fill(author, "Axes", stop_s="600", low_uv="-4", high_uv="12 uV")
    author.push(editor, "Add a band")
    author.fill(start_s="280", stop_s="0.36 s", label="P3")
    fill(author, "Maps", map_start_s="300", map_stop_s="400")
    fill(author, "Page", width_mm="120")
    assert editor.status.text().startswith("120 ×")
    author.push(editor, "Save style")
    author.give_file(tmp_path / "style")
    author.push(editor, "Export")
    author.give_file(tmp_path / "window")

    style = FigureStyle.load(tmp_path / "style.toml")
    first, second = style.conditions
    assert (first.name, first.label, first.colour, first.line) == ("target", "Rare", "#aa0011", "dotted")
    assert not second.maps and (style.settings.stop_s, style.settings.high_uv, style.bands[0].start_s) == (
        0.6,
        12,
        0.28,
    )
    eeg_analyzer.save_figure(author.document.data, tmp_path / "script.svg", style=tmp_path / "style.toml")
    assert (tmp_path / "script.svg").read_bytes() == (tmp_path / "window.svg").read_bytes()
    assert author.document.sequence == before


def test_it_follows_the_analysis_and_says_what_it_cannot_draw(author, tmp_path):
    editor = author.front
    author.document.add_step(step("difference", plus="target", minus="standard"))
    settle()
    author.push(editor, "Copy")
    assert "target − standard" in copied_texts()
    (tmp_path / "other.toml").write_text("[[condition]]\nname = 'Target'\n[[condition]]\nname = 'novel'")
    author.push(editor, "Load style")
    author.give_file(tmp_path / "other.toml")
    assert [own.wave for own in editor.conditions.conditions] == [
        True,
        False,
        False,
    ] and "novel" in editor.status.text()
    QApplication.clipboard().clear()
    fill(author, "Waves", channels="Czz")
    assert "Did you mean 'Cz'" in editor.status.text() and not editor.preview.is_current
    author.push(editor, "Copy")
    assert "Czz" in author.answer() and not QApplication.clipboard().text()


def test_a_style_that_was_never_saved_is_offered_to_the_next_editor(author):
    fill(author, "Page", width_mm="85")
    assert FigureStyle.load(user_folder("figure styles") / "last-used.toml") == author.front.figure_style
    later = FigureEditor(author.window, author.window.workspace)
    later.show()
    settle()
    assert later.status.text().startswith("170 ×") and "last-used.toml" in later.status.text()
