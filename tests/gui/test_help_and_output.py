import re
import shutil
import subprocess

import pytest
from PySide6.QtCore import QPoint, QUrl
from PySide6.QtGui import QTextCursor
from PySide6.QtPrintSupport import QPrintDialog, QPrinter
from PySide6.QtWidgets import QApplication, QDialog, QTextBrowser

from eeg_analyzer.gui import output
from eeg_analyzer.gui.dialogs.reading import Manual
from eeg_analyzer.gui.output import print_on
from eeg_analyzer.gui.viewer.view import traces_plot
from tests.gui.user import settle


def copied_svg():
    return bytes(QApplication.clipboard().mimeData().data("image/svg+xml").data()).decode()


def test_help_opens_the_manual_and_follows_its_links(user):
    user.press("F1")
    page = user.dialog(Manual).page
    assert page.find("Tutorial")
    cursor = page.textCursor()
    cursor.setPosition(cursor.selectionStart() + 2, QTextCursor.MoveMode.MoveAnchor)
    user.click(page.viewport(), page.cursorRect(cursor).center())
    assert page.source().fileName() == "tutorial.md" and "Draw a filter" in page.toPlainText()


def test_a_link_to_a_section_brings_its_heading_to_the_top(user):
    user.press("F1")
    page = user.dialog(Manual).page
    for link, heading in (("window.md#the-filter-designer", "The filter designer"), ("#scales", "Scales")):
        page.anchorClicked.emit(QUrl(link))
        settle()
        assert page.cursorForPosition(QPoint(30, 12)).block().text() == heading


def test_help_lists_every_key_and_no_two_actions_share_one(user):
    user.choose("Help", "Keys and mouse")
    lines = user.dialog(QDialog).findChild(QTextBrowser).toPlainText().splitlines()
    keys = [action.keys for action in user.window.commands.declared.values() if action.keys]
    single = [key for each in keys for key in each.split(", ")]
    assert set(keys) <= set(lines) and len(set(single)) == len(single)


def test_copy_takes_the_plot_that_was_last_clicked(reader):
    reader.press("Ctrl+T", "Ctrl+D")
    reader.choose("View", "Plots of frequencies", "Spectrum")
    for widget, words in (
        (reader.window.docks.live.page.view, "standard error"),
        (reader.designer.board.viewport(), "Frequency samples"),
        (reader.window.side.figures.page.view, "Frequency (Hz)"),
        (reader.canvas, "µV/mm, 30 mm/s, negative up"),
    ):
        QApplication.clipboard().clear()
        reader.click(widget)
        reader.press("Ctrl+C")
        assert words in copied_svg()


def test_an_exported_page_has_the_screen_s_stretch_at_30_mm_a_second(reader, tmp_path):
    reader.press("Ctrl+E")
    reader.give_file(tmp_path / "page")
    svg = (tmp_path / "page.svg").read_text()
    x_of = {int(second): float(x) for x, second in re.findall(r'<text x="([\d.]+)"[^>]*>(\d+) s<', svg)}
    assert max(x_of) == int(reader.page.layout.page_samples / 1000)
    assert (x_of[6] - x_of[1]) * 25.4 / 96 == pytest.approx(150, abs=0.3)


def test_print_says_that_there_is_no_printer_and_offers_a_pdf(reader, monkeypatch, tmp_path):
    monkeypatch.setattr(output.QPrinterInfo, "availablePrinterNames", list)
    reader.press("Ctrl+P")
    assert "No printer" in reader.answer("Export a PDF")
    reader.give_file(tmp_path / "page")
    assert (tmp_path / "page.pdf").read_bytes().startswith(b"%PDF")


def test_print_opens_its_dialog(reader, monkeypatch):
    monkeypatch.setattr(output.QPrinterInfo, "availablePrinterNames", lambda: ["Office"])
    reader.press("Ctrl+P")
    reader.push(reader.dialog(QPrintDialog), "Cancel")


def test_a_printed_page_keeps_its_scales_and_fills_the_paper(reader, tmp_path):
    if not shutil.which("pdftotext"):
        pytest.skip("poppler is not installed")
    printer = QPrinter(QPrinter.PrinterMode.HighResolution)
    printer.setOutputFileName(str(tmp_path / "printed.pdf"))
    room = printer.pageRect(QPrinter.Unit.Millimeter)
    traces_plot(reader.window.view)((room.width(), room.height()), lambda drawing: print_on(printer, drawing))
    settle()
    words = subprocess.run(
        ["pdftotext", "-bbox", tmp_path / "printed.pdf", "-"], capture_output=True, text=True, check=True
    ).stdout
    points = {text: float(x) for x, text in re.findall(r'xMin="([\d.]+)"[^>]*>(\d)<', words)}
    assert (points["4"] - points["1"]) * 25.4 / 72 == pytest.approx(90, abs=0.3)
    assert max(points.values()) * 25.4 / 72 > room.width() - 50


def test_a_scalp_map_follows_the_cursor(reader):
    reader.choose("View", "Plots of signals", "Scalp map at the cursor")
    reader.click(reader.canvas, reader.at("Cz", 2.0))
    data, shown = reader.document.data, reader.window.side.figures.page.view.figure.panels[0]
    display = reader.document.session.display
    sample = data.sample_at(display.cursor_s)
    shown_around = reader.window.side.figures.page.view.figure.panels[-1].x.limits
    level = data.read(shown.channels, *map(data.sample_at, shown_around)).mean(axis=1)
    assert shown.values == pytest.approx(data.read(shown.channels, sample, sample + 1)[:, 0] - level, abs=0.05)
