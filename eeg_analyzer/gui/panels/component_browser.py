"""One browser for PCA, eigenbrains and ICA: see the components, drop some, and watch the rebuilt traces."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QModelIndex, QPersistentModelIndex, QRect, QRectF, QSize, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QHideEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPalette,
    QPixmap,
    QShowEvent,
)
from PySide6.QtWidgets import (
    QHBoxLayout,
    QListWidget,
    QPushButton,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from eeg_analyzer.engine.formats.basis import ENDING, save_basis
from eeg_analyzer.engine.model.decomposition import Decomposition
from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.engine.model.table import Sheet
from eeg_analyzer.engine.steps.components.remove import MOST_SUSPECTS, EyeLikeness, eye_likeness
from eeg_analyzer.engine.steps.sequence import Sequence
from eeg_analyzer.gui.appearance import theme_of
from eeg_analyzer.gui.dialogs.files import ask_save
from eeg_analyzer.gui.dialogs.messages import failure_line, show_failure
from eeg_analyzer.gui.panels.component_choice import ComponentChoice, ComponentSurvey, matrix_sheet, survey_of
from eeg_analyzer.gui.sheet_view import SheetView
from eeg_analyzer.gui.state.document import Document
from eeg_analyzer.gui.state.session import tab_of
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import plain_label
from eeg_analyzer.gui.workers import LatestJobWorker
from eeg_analyzer.plots.catalogue import ViewOptions
from eeg_analyzer.plots.components import (
    Courses,
    courses_figure,
    kept_sentence,
    map_panel,
    mapping_notice,
    matrix_figure,
)
from eeg_analyzer.plots.export import Drawing, drawing_of
from eeg_analyzer.plots.figure import Axes
from eeg_analyzer.plots.painting.axes import AxesPainter, Legend, at_least_a_speck, entries_of
from eeg_analyzer.plots.painting.canvas import BODY, TITLE, Canvas
from eeg_analyzer.plots.painting.head import HeadPainter, as_bars
from eeg_analyzer.plots.painting.panel import PanelPainter, Regions
from eeg_analyzer.plots.theme import Theme

ROW_HEIGHT, _WORDS_WIDTH, _MAP_WIDTH = 92, 104, 88
_TICK_BOX = QSize(28, 30)
_MOVING_KEYS = (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_Home, Qt.Key.Key_End, Qt.Key.Key_PageUp, Qt.Key.Key_PageDown)


@dataclass(frozen=True, eq=False)
class ComponentRows:
    found: Decomposition
    courses: Courses
    options: ViewOptions
    dropped: frozenset[str] = frozenset()
    suspects: Mapping[str, float] = field(default_factory=dict)
    """The correlation of each component that follows the EOG."""


class ComponentList(QListWidget):
    """Only the rows in sight are painted, so hundreds of components cost no more than six."""

    toggled = Signal(str)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.rows: ComponentRows | None = None
        self.setAccessibleName("Components")
        self.setItemDelegate(_RowPainter(self))
        self.setUniformItemSizes(True)
        self.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def show_rows(self, rows: ComponentRows | None) -> None:
        names = rows.found.components if rows else ()
        if names != (self.rows.found.components if self.rows else ()):
            self.clear()
            self.addItems(names)
            self.setCurrentRow(0)
        self.rows = rows
        for number, name in enumerate(names):
            state = "dropped" if rows and name in rows.dropped else "kept"
            self.item(number).setData(Qt.ItemDataRole.AccessibleTextRole, f"{name}, {state}")
        self.viewport().update()

    def names_in_sight(self) -> list[str]:
        items = (self.item(number) for number in range(self.count()))
        return [item.text() for item in items if self.visualItemRect(item).intersects(self.viewport().rect())]

    def event(self, event: QEvent) -> bool:
        # These keys also page the traces; while the list has the focus they are its own.
        if (
            event.type() == QEvent.Type.ShortcutOverride
            and isinstance(event, QKeyEvent)
            and event.key() in (Qt.Key.Key_Space, *_MOVING_KEYS)
        ):
            event.accept()
            return True
        return super().event(event)

    def tick_box(self, number: int) -> QRect:
        """Where a click drops or restores a component: its box, with a margin. Elsewhere a click only selects."""
        return QRect(self.visualItemRect(self.item(number)).topLeft(), _TICK_BOX)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        at = event.position().toPoint()
        index = self.indexAt(at)
        on_box = index.isValid() and self.tick_box(index.row()).contains(at)
        super().mousePressEvent(event)
        if event.button() == Qt.MouseButton.LeftButton and on_box:
            self.toggled.emit(index.data())

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space and self.currentItem():
            self.toggled.emit(self.currentItem().text())
        else:
            super().keyPressEvent(event)


class CourseLegend(QWidget):
    """What the time courses show, said once above the rows."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._panel: Axes | None = None

    def describe(self, panel: Axes | None) -> None:
        self._panel = panel
        self.setFixedHeight(round(self._legend().height))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            legend = self._legend()
            legend.paint(Canvas(painter, theme_of(self)), self.width() - legend.width - 8, 2)

    def _legend(self) -> Legend:
        return Legend(entries_of(self._panel) if self._panel else [], max(self.width(), 200) - 16)


class _RowPainter(QStyledItemDelegate):
    def __init__(self, view: ComponentList) -> None:
        super().__init__(view)
        self._view = view
        self._maps: dict[str, QPixmap] = {}
        self._maps_of: tuple[Decomposition, Theme, float] | None = None

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex) -> QSize:
        return QSize(_WORDS_WIDTH + _MAP_WIDTH, ROW_HEIGHT)

    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        if not (rows := self._view.rows):
            return
        name, box = index.data(), QRectF(option.rect)
        canvas = Canvas(painter, theme_of(self._view))
        with canvas.saved(box):
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            canvas.shape(box, QColor(canvas.theme.background))
            painter.setOpacity(0.35 if name in rows.dropped else 1)
            painter.drawPixmap(option.rect.left() + _WORDS_WIDTH, option.rect.top() + 2, self._map(rows.found, name))
            if name in rows.courses.marks:
                course = AxesPainter(_unlabelled(rows.courses.panel(name, rows.options)), [], small=True)
                _paint_panel(canvas, course, box.adjusted(_WORDS_WIDTH + _MAP_WIDTH + 2, 8, -6, -2), left=34)
            painter.setOpacity(1)
            self._paint_words(canvas, option.rect, rows, name)
            canvas.shape(QRectF(box.left(), box.bottom() - 1, box.width(), 1), QColor(canvas.theme.grid))
            if option.state & (QStyle.StateFlag.State_HasFocus | QStyle.StateFlag.State_Selected):
                pen = canvas.pen("foreground", 2)
                pen.setColor(QColor(canvas.theme.accent))
                canvas.shape(box.adjusted(1, 1, -1, -1), None, pen)

    def _paint_words(self, canvas: Canvas, box: QRect, rows: ComponentRows, name: str) -> None:
        left, top, is_dropped = box.left() + 8, box.top(), name in rows.dropped
        canvas.shape(QRectF(left + 0.5, top + 9.5, 13, 13), None, canvas.pen("muted"))
        if not is_dropped:
            canvas.polyline(
                left + np.array([3, 6, 11.5]), top + np.array([16, 19.5, 12.5]), canvas.pen("foreground", 2)
            )
        canvas.text(left + 21, top + 16, TITLE.elided(name, _WORDS_WIDTH - 32), TITLE)
        share, length = float(rows.found.shares_percent[rows.found.components.index(name)]), _WORDS_WIDTH - 18
        canvas.text(left, top + 36, f"{share:.1f}% of power", BODY)
        canvas.shape(QRectF(left, top + 45, length, 5), QColor(canvas.theme.grid))
        filled = QRectF(left, top + 45, length * min(share / 100, 1), 5)
        canvas.shape(filled, canvas.colour("muted" if is_dropped else 0))
        if name in rows.suspects:
            canvas.text(left, top + 62, f"EOG, r = {rows.suspects[name]:.2f}", BODY, ink=1)
        if is_dropped:
            canvas.text(left, top + 78, "Dropped", BODY, ink="bad")

    def _map(self, found: Decomposition, name: str) -> QPixmap:
        """Remembered, since contours take far longer to work out than a row may take to scroll by."""
        theme, ratio = theme_of(self._view), self._view.devicePixelRatioF()
        if self._maps_of != (found, theme, ratio):
            self._maps_of, self._maps = (found, theme, ratio), {}
        if name not in self._maps:
            picture = QPixmap(QSize(_MAP_WIDTH, ROW_HEIGHT - 4) * ratio)
            picture.setDevicePixelRatio(ratio)
            picture.fill(Qt.GlobalColor.transparent)
            scalp = map_panel(found, name)
            panel = (
                AxesPainter(as_bars(scalp), [], (False, False), small=True)
                if mapping_notice(found)
                else HeadPainter(scalp, with_bar=False)
            )
            with QPainter(picture) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                _paint_panel(Canvas(painter, theme), panel, QRectF(0, 2, _MAP_WIDTH, ROW_HEIGHT - 8))
            self._maps[name] = picture
        return self._maps[name]


def _unlabelled(axes: Axes) -> Axes:
    return replace(axes, x=replace(axes.x, label=""), y=replace(axes.y, label=""))


def _paint_panel(canvas: Canvas, panel: PanelPainter, cell: QRectF, left: float = 0) -> None:
    """`left` is the least margin there, which lines up the rows' frames."""
    margins = panel.margins(cell.width(), cell.height())
    margins.setLeft(max(left, margins.left()))
    panel.paint(canvas, cell, at_least_a_speck(cell.marginsRemoved(margins)), Regions())


_NOTHING = "There are no components. Choose PCA, Eigenbrains or ICA from the Processing menu."
_PAGING_PATIENCE_S = 0.25


class ComponentBrowser(QWidget):
    """Follows the newest decomposition of the recording in front, and works only while it can be seen."""

    def __init__(self, workspace: Workspace, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._workspace = workspace
        self._choice: ComponentChoice | None = None
        self._survey: ComponentSurvey | None = None
        self._eyes: EyeLikeness | None = None
        self._eyes_asked_of: Decomposition | None = None
        self._surveying, self._eye_search = LatestJobWorker(self), LatestJobWorker(self)
        self.heading, self.advice, self._description = (plain_label(wrap=True) for _ in range(3))
        self.list, self.matrix, self._legend, self.tabs = ComponentList(), SheetView(), CourseLegend(), QTabWidget()
        self.drop_suggested = QPushButton()
        self.copy_matrix = QPushButton("Copy matrix")
        self.save_basis = QPushButton("Save basis…")
        self._lay_out()
        self.list.toggled.connect(self._toggle)
        self.drop_suggested.clicked.connect(self._drop_suspects)
        self.copy_matrix.clicked.connect(self._copy_matrix)
        self.save_basis.clicked.connect(self._ask_where_to_save)
        for signal in (workspace.changed, workspace.paged, workspace.preferences.changed):
            signal.connect(self._follow)

    def drawing(self) -> Drawing | None:
        """The matrix and the shares of power, or the rows that are in sight."""
        if not (rows := self.list.rows):
            return None
        kept = [name for name in rows.found.components if name not in rows.dropped]
        if self.list.isVisible():
            return drawing_of(courses_figure(rows.found, kept, self.list.names_in_sight(), rows.courses, rows.options))
        return drawing_of(matrix_figure(rows.found, kept))

    def sizeHint(self) -> QSize:
        return QSize(480, 600)

    def showEvent(self, event: QShowEvent) -> None:
        self._follow()

    def hideEvent(self, event: QHideEvent) -> None:
        self._forget()

    def _lay_out(self) -> None:
        self.matrix.setAccessibleName("Transformation matrix")
        self.copy_matrix.setToolTip("Copies the transformation matrix as a table, for a spreadsheet.")
        self.save_basis.setToolTip("Saves these components, for the step 'Apply a saved basis' on other files.")
        self._description.setForegroundRole(QPalette.ColorRole.PlaceholderText)
        # The rows must not move under the mouse when the button comes or goes.
        self.advice.setMinimumHeight(self.drop_suggested.sizeHint().height())
        suggestion, buttons, page = QHBoxLayout(), QHBoxLayout(), QWidget()
        suggestion.addWidget(self.advice, 1)
        suggestion.addWidget(self.drop_suggested)
        rows = QVBoxLayout(page)
        rows.setContentsMargins(0, 4, 0, 0)
        rows.setSpacing(3)
        rows.addLayout(suggestion)
        for widget in (self.list, self._legend, self._description):
            rows.addWidget(widget)
        self.tabs.setDocumentMode(True)
        self.tabs.addTab(page, "Components")
        self.tabs.addTab(self.matrix, "Transformation matrix")
        buttons.addStretch()
        buttons.addWidget(self.copy_matrix)
        buttons.addWidget(self.save_basis)
        whole = QVBoxLayout(self)
        whole.setContentsMargins(6, 6, 6, 6)
        whole.addWidget(self.heading)
        whole.addWidget(self.tabs, 1)
        whole.addLayout(buttons)

    def _follow(self) -> None:
        if not self.isVisible():
            return
        document = self._workspace.current
        choice = ComponentChoice.of(document.session.outcome) if document else None
        if not (choice and self._choice and choice.found is self._choice.found):
            self._forget()
        self._choice = choice
        if choice:
            options, earlier = self._options(), self._survey
            self._surveying.submit(
                lambda: survey_of(choice, options, earlier),
                self._take_survey,
                self._tell_failure,
                patience_s=_PAGING_PATIENCE_S,
            )
        self._show()

    def _forget(self) -> None:
        self._surveying.cancel()
        self._eye_search.cancel()
        self._choice = self._survey = self._eyes = self._eyes_asked_of = None
        self.advice.setText("")
        self._description.setText("Reading the components…")

    def _options(self) -> ViewOptions:
        document = self._workspace.current
        start_s, stop_s = (document and document.session.display.page_s) or (None, None)
        return ViewOptions(
            start_s=start_s, stop_s=stop_s, negative_up=self._workspace.preferences.switch("negative_up")
        )

    def _take_survey(self, survey: ComponentSurvey) -> None:
        self._survey = survey
        if (choice := self._choice) and self._eyes_asked_of is not choice.found:
            self._eyes_asked_of = choice.found
            if choice.origin.stage == "averages":
                # The EOG's average holds the evoked response too, so the response itself would be offered for dropping.
                self.advice.setText("To find eye artefacts, run ICA on the recording.")
            else:
                self.advice.setText("Looking for components that follow the EOG…")
                self._eye_search.submit(lambda: eye_likeness(choice.every_component()), self._take_eyes, self._no_eyes)
        self._show()

    def _take_eyes(self, eyes: EyeLikeness) -> None:
        self._eyes = eyes
        suspects = eyes.suspects()[:MOST_SUSPECTS]
        who = f"{' and '.join(suspects) or 'No component'} follow{'' if len(suspects) > 1 else 's'}"
        self.advice.setText(" ".join((f"{who} the {'eyes' if eyes.notices else 'EOG'}.", *eyes.notices)))
        self._show()

    def _no_eyes(self, error: Exception) -> None:
        if not isinstance(error, AnalyzerError):
            raise error
        self.advice.setText(error.cause)

    def _tell_failure(self, error: Exception) -> None:
        self._description.setText(failure_line(error))

    def _show(self) -> None:
        choice, survey, document = self._choice, self._survey, self._workspace.current
        for widget in (self.tabs, self.copy_matrix, self.save_basis):
            widget.setEnabled(choice is not None)
        self.drop_suggested.setVisible(bool(suspects := self._kept_suspects()))
        self.drop_suggested.setText(f"Drop {' and '.join(suspects)}")
        if not (choice and document):
            self.heading.setText(_NOTHING)
            self._description.setText("")
            self.list.show_rows(None)
            self._legend.describe(None)
            self.matrix.set_sheet(Sheet((), ()))
            return
        found, dropped = choice.found, choice.dropped(document.sequence)
        kept = [name for name in found.components if name not in dropped]
        self.heading.setText(f"{found.method}. {kept_sentence(found, kept)}")
        self.matrix.set_sheet(matrix_sheet(found))
        rows = ComponentRows(found, survey.courses if survey else Courses.none(), self._options(), dropped)
        if eyes := self._eyes:
            rows = replace(rows, suspects={name: eyes.correlations[name] for name in eyes.suspects()})
        self.list.show_rows(rows)
        self._legend.describe(rows.courses.panel(next(iter(rows.courses.marks), ""), rows.options))
        if survey:
            self._description.setText(f"Untick a component, or press Space, to drop it. {survey.description}")

    def _kept_suspects(self) -> list[str]:
        if not (self._choice and self._eyes and self._workspace.current):
            return []
        dropped = self._choice.dropped(self._workspace.current.sequence)
        return [name for name in self._eyes.suspects()[:MOST_SUSPECTS] if name not in dropped]

    def _editable(self) -> tuple[Document, ComponentChoice] | None:
        document, choice = self._workspace.current, self._choice
        return (document, choice) if document and choice and choice.holds_for(document.sequence) else None

    def _toggle(self, name: str) -> None:
        if not (editable := self._editable()):
            return
        document, choice = editable
        if name not in choice.dropped(document.sequence):
            self._edit(document, choice.dropping(document.sequence, [name]), f"Drop {name}")
            return
        try:
            sequence = choice.restoring(document.sequence, name)
        except AnalyzerError as error:
            show_failure(self, error)
            return
        if choice.replaces_a_rule(name):
            self._workspace.told.emit(
                "The sequence has lost its rule; the components are now dropped in this recording's review."
            )
        self._edit(document, sequence, f"Restore {name}")

    def _drop_suspects(self) -> None:
        if editable := self._editable():
            document, choice = editable
            names = self._kept_suspects()
            self._edit(document, choice.dropping(document.sequence, names), f"Drop {' and '.join(names)}")
            self.list.setFocus()

    def _edit(self, document: Document, sequence: Sequence, change: str) -> None:
        def show_rebuilt() -> None:
            choice = ComponentChoice.of(document.session.outcome)
            if choice and choice.first <= document.session.shown_number <= choice.last:
                document.show(tab_of(choice.rebuilt))

        document.edit(sequence, change, show_rebuilt)
        self._show()

    def _copy_matrix(self) -> None:
        self.matrix.copy_all()
        self._workspace.told.emit("Copied the transformation matrix")

    def _ask_where_to_save(self) -> None:
        if not ((document := self._workspace.current) and (choice := self._choice)):
            return

        def save(path: Path) -> None:
            save_basis(choice.found, path)
            self._workspace.told.emit(f"Saved {path.name}")

        ask_save(self, "Save basis", [f"Bases (*{ENDING})"], document.session.path.with_suffix(""), save)
