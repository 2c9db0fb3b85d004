"""Windows that are only read: a text to look through, and the manual."""

import re

from PySide6.QtCore import Qt, QTimer, QUrl
from PySide6.QtGui import QColor, QImage, QTextBlock, QTextCharFormat, QTextCursor, QTextDocument, QTextTable
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QHBoxLayout,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from eeg_analyzer.engine.about import DOCS, NAME
from eeg_analyzer.gui.appearance import theme_of
from eeg_analyzer.gui.dialogs.messages import present

_PICTURE_WIDTH_PX = 820


def show_text(parent: QWidget, title: str, text: str) -> None:
    """Plain text that can be selected and copied."""
    page = QPlainTextEdit(readOnly=True, tabChangesFocus=True)
    page.setPlainText(text)
    dialog = _framed(parent, title, page)
    dialog.resize(620, 380)
    present(dialog)


def show_html(parent: QWidget, title: str, markup: str) -> None:
    """For the program's own text only."""
    page = QTextBrowser()
    page.setHtml(markup)
    dialog = _framed(parent, title, page)
    dialog.resize(640, 620)
    present(dialog)


def _framed(parent: QWidget, title: str, page: QWidget) -> QDialog:
    dialog = QDialog(parent.window())
    dialog.setWindowTitle(title)
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    buttons.rejected.connect(dialog.reject)
    column = QVBoxLayout(dialog)
    column.addWidget(page)
    column.addWidget(buttons)
    return dialog


class Manual(QDialog):
    """The pages of docs/, which are shipped with the program. It follows no link that leaves them."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent.window())
        self.setWindowTitle(f"{NAME} manual")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.page = _Page(openLinks=False)
        self.page.anchorClicked.connect(self._follow_link)
        self.page.sourceChanged.connect(self._finish_page)
        back, contents = QPushButton("&Back"), QPushButton("&Contents")
        back.setEnabled(False)
        back.clicked.connect(self.page.backward)
        self.page.backwardAvailable.connect(back.setEnabled)
        contents.clicked.connect(lambda: self.turn_to("index"))
        self.search = QLineEdit(placeholderText="Find on this page")
        self.search.returnPressed.connect(self._find)
        row = QHBoxLayout()
        for button in (back, contents):
            button.setAutoDefault(False)
            row.addWidget(button)
        row.addStretch()
        row.addWidget(self.search)
        column = QVBoxLayout(self)
        column.addLayout(row)
        column.addWidget(self.page)
        self.resize(_PICTURE_WIDTH_PX + 100, 660)
        self.page.setFocus()

    def turn_to(self, name: str) -> None:
        self.page.setSource(QUrl.fromLocalFile(DOCS / f"{name}.md"))
        self.show()

    def _follow_link(self, link: QUrl) -> None:
        target = self.page.source().resolved(link)
        if target.isLocalFile() and (DOCS / target.fileName()).is_file():
            self.page.setSource(target)

    def _find(self) -> None:
        if not self.page.find(self.search.text()):
            self.page.moveCursor(QTextCursor.MoveOperation.Start)
            self.page.find(self.search.text())

    def _finish_page(self, source: QUrl) -> None:
        """Qt sets Markdown with no room around headings or within tables, and no anchors for links to sections."""
        document = self.page.document()
        document.setDocumentMargin(18)
        block = document.begin()
        while block.isValid():
            if (style := block.blockFormat()).headingLevel():
                style.setTopMargin(16)
                style.setBottomMargin(6)
                QTextCursor(block).setBlockFormat(style)
                _make_anchor(block)
            block = block.next()
        for frame in document.rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                grid = frame.format()
                grid.setCellPadding(4)
                grid.setBorderBrush(QColor(theme_of(self).grid))
                frame.setFormat(grid)
        if section := source.fragment():
            # Only once the page has been laid out can it be scrolled.
            QTimer.singleShot(0, self, lambda: self.page.scrollToAnchor(section))


def _make_anchor(heading: QTextBlock) -> None:
    """Named as GitHub names it, so that the same links work in both places."""
    anchor, cursor = QTextCharFormat(), QTextCursor(heading)
    anchor.setAnchor(True)
    anchor.setAnchorNames([re.sub(r"[^\w -]", "", heading.text().lower()).replace(" ", "-")])
    cursor.movePosition(QTextCursor.MoveOperation.EndOfBlock, QTextCursor.MoveMode.KeepAnchor)
    cursor.mergeCharFormat(anchor)


class _Page(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> object:
        """Pictures are scaled to the page."""
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(kind, name)
        picture = QImage(self.source().resolved(QUrl(name)).toLocalFile())
        if picture.width() > _PICTURE_WIDTH_PX:
            ratio = self.devicePixelRatioF()
            picture = picture.scaledToWidth(int(_PICTURE_WIDTH_PX * ratio), Qt.TransformationMode.SmoothTransformation)
            picture.setDevicePixelRatio(ratio)
        return picture
