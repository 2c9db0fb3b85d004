"""The window in which a figure for a journal is made. Its preview is the very drawing that is exported."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QPointF, QRectF, QSize, QSizeF, Qt, Signal
from PySide6.QtGui import QCloseEvent, QImage, QKeySequence, QPainter, QPaintEvent, QResizeEvent, QShortcut, QShowEvent
from PySide6.QtWidgets import QCompleter, QHBoxLayout, QLineEdit, QTabWidget, QVBoxLayout, QWidget

from eeg_analyzer.engine.about import user_folder
from eeg_analyzer.engine.model.epochs import Averages
from eeg_analyzer.engine.model.errors import AnalyzerError, DataError
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.steps.paradigm import label_meant
from eeg_analyzer.gui import output
from eeg_analyzer.gui.appearance import theme_of
from eeg_analyzer.gui.dialogs.files import ask_open, ask_save, own_folder
from eeg_analyzer.gui.dialogs.messages import failure_line, telling_failures
from eeg_analyzer.gui.dialogs.settings import SettingsForm
from eeg_analyzer.gui.figures.side_pane import options_for
from eeg_analyzer.gui.figures.style_lists import BandList, ConditionTable
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import plain_label
from eeg_analyzer.gui.widgets import button_row
from eeg_analyzer.gui.workers import LatestJobWorker
from eeg_analyzer.plots.catalogue import ViewOptions
from eeg_analyzer.plots.export import Drawing
from eeg_analyzer.plots.journal import available_fonts, journal_drawing, usual_style
from eeg_analyzer.plots.style import ConditionStyle, FigureSettings, FigureStyle
from eeg_analyzer.plots.views.common import chosen_channel, waves_of

_PAGES = {
    "&Waves": ("channels", "columns", "error_bands", "peaks", "windows"),
    "&Axes": ("start_s", "stop_s", "low_uv", "high_uv", "negative_up", "time_label", "amplitude_label", "grid"),
    "&Maps": ("map_start_s", "map_stop_s", "map_count", "map_limit_uv"),
    "&Page": ("title", "caption", "width_mm", "height_mm", "font", "font_pt", "line_pt"),
}
_FILTERS = ("Figure styles (*.toml)",)
_FOLDER, _LAST_USED = "figure styles", "last-used.toml"
_FORMS_WIDTH_PX, _MARGIN_PX, _GREATEST_ZOOM = 430, 12, 2.0


class PaperPreview(QWidget):
    """A sheet on a desk. Its owner paints the sheet in a worker, at the size that `room` allows."""

    resized = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.image: QImage | None = None
        self.is_current = True
        self.setMinimumSize(300, 240)
        self.setAccessibleName("Preview of the figure")

    @property
    def room(self) -> QSizeF:
        return QSizeF(self.width() - 2 * _MARGIN_PX, self.height() - 2 * _MARGIN_PX)

    def show_image(self, image: QImage | None, is_current: bool = True) -> None:
        self.image, self.is_current = image, is_current
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.resized.emit()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().mid())
            if self.image:
                size = self.image.deviceIndependentSize()
                painter.setOpacity(1.0 if self.is_current else 0.3)
                corner = QPointF((self.width() - size.width()) // 2, (self.height() - size.height()) // 2)
                painter.drawImage(corner, self.image)


def _previewed(drawing: Drawing, room: QSizeF, pixel_ratio: float) -> QImage:
    width, height = drawing.size
    zoom = pixel_ratio * min(_GREATEST_ZOOM, room.width() / width, room.height() / height)
    image = QImage(max(1, round(width * zoom)), max(1, round(height * zoom)), QImage.Format.Format_RGB32)
    image.fill(Qt.GlobalColor.white)
    with QPainter(image) as painter:
        painter.scale(zoom, zoom)
        drawing.paint(painter, QRectF(0, 0, width, height))
    image.setDevicePixelRatio(pixel_ratio)
    return image


class FigureEditor(QWidget):
    """It follows the averages in front. Closing only hides it, so the style is there for the next recording."""

    def __init__(self, window: QWidget, workspace: Workspace) -> None:
        super().__init__(window, Qt.WindowType.Window)
        self._workspace, self._worker = workspace, LatestJobWorker(self)
        self._data: Averages | None = None
        self._channel_names: list[str] = list(averages.channel_names) if (averages := self._in_front()) else []
        self._set_aside: list[ConditionStyle] = []
        """Conditions of the style that the averages in front lack."""
        self._lacking = ""
        self._offers_last_used = user_folder(_FOLDER).joinpath(_LAST_USED).is_file()
        self.forms = {
            title.replace("&", ""): SettingsForm(FigureSettings, names={"channel": self._channel_names}, only=names)
            for title, names in _PAGES.items()
        }
        self.conditions, self.bands, self.tabs = ConditionTable(), BandList(), QTabWidget()
        self.preview, self.status = PaperPreview(), plain_label(wrap=True)
        self._lay_out()
        self.resize(QSize(1180, 640).boundedTo(self.screen().availableSize() * 0.95))
        self._start_from_screen()
        for edited in (*(form.edited for form in self.forms.values()), self.conditions.edited, self.bands.edited):
            edited.connect(self._on_edit)
        self.preview.resized.connect(self._redraw)
        workspace.changed.connect(self._follow)
        workspace.told.connect(lambda text: self.status.setText(text) if self.isActiveWindow() else None)
        output.offer_output(self.preview, self.copyable, workspace)

    @property
    def figure_style(self) -> FigureStyle:
        """Raises `SequenceError` for a field that cannot be understood."""
        values = {name: value for form in self.forms.values() for name, value in form.values().items()}
        return FigureStyle(FigureSettings(**values), tuple(self.conditions.conditions), tuple(self.bands.bands))

    def set_figure_style(self, style: FigureStyle) -> None:
        for form in self.forms.values():
            form.set_values(style.settings.to_mapping())
        self.bands.set_bands(list(style.bands))
        self._match_conditions(list(style.conditions), draw_others=not style.conditions)
        self._redraw()

    def copyable(self, paper: output.Paper | None, then: Callable[[Drawing], object]) -> None:
        telling_failures(self, lambda: self._workspace.activity.run(self._job(), then))()

    def showEvent(self, event: QShowEvent) -> None:
        self._follow()
        output.put_in_front(self)

    def closeEvent(self, event: QCloseEvent) -> None:
        self._worker.cancel()
        self._data = None

    def _lay_out(self) -> None:
        lists = {"Waves": self.conditions, "Axes": self.bands}
        for title, (name, form) in zip(_PAGES, self.forms.items(), strict=True):
            column = QVBoxLayout(page := QWidget())
            column.addWidget(form)
            column.addWidget(lists[name], 1) if name in lists else column.addStretch()
            self.tabs.addTab(page, title)
        self.tabs.setFixedWidth(_FORMS_WIDTH_PX)
        if isinstance(font := self.forms["Page"].fields["font"].editor, QLineEdit):
            completer = QCompleter(available_fonts(), font, caseSensitivity=Qt.CaseSensitivity.CaseInsensitive)
            completer.activated.connect(self._on_edit, Qt.ConnectionType.QueuedConnection)
            font.setCompleter(completer)
        workspace = self._workspace
        commands: dict[str, tuple[str, Callable[[], object]]] = {
            "&Copy": ("Ctrl+C", lambda: output.copy_plot(self.copyable, workspace)),
            "&Export…": ("Ctrl+E", lambda: output.export_plot(self.copyable, workspace, self)),
            "P&rint…": ("Ctrl+P", lambda: output.print_plot(self.copyable, workspace, self)),
            "&Save style…": ("Ctrl+S", self._ask_save),
            "&Load style…": (
                "Ctrl+O",
                lambda: ask_open(self, "Load a style", _FILTERS, self._load, own_folder(_FOLDER)),
            ),
            "Cl&ose": ("Ctrl+W", self.close),
        }
        for keys, act in commands.values():
            QShortcut(QKeySequence(keys), self).activated.connect(telling_failures(self, act))
        self.status.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        right = QVBoxLayout()
        right.addWidget(self.preview, 1)
        right.addWidget(self.status)
        right.addLayout(button_row({title: act for title, (_, act) in commands.items()}))
        row = QHBoxLayout(self)
        row.addWidget(self.tabs)
        row.addLayout(right, 1)

    def _in_front(self) -> Averages | None:
        session = self._workspace.current.session if self._workspace.current else None
        number = session.tabs().get("Averages") if session else None
        data = session.outcome.results[number] if session and number is not None else None
        return data if isinstance(data, Averages) else None

    def _start_from_screen(self) -> None:
        data, document = self._in_front(), self._workspace.current
        if data and document:
            options = options_for(data, document, self._workspace.preferences)
            whole = (options.start_s, options.stop_s) == (data.start_s, data.stop_s)
            settings = FigureSettings(
                channels=(data.channels[chosen_channel(data, options)].name,),
                start_s=None if whole else round(options.start_s or 0.0, 4),
                stop_s=None if whole else round(options.stop_s or 0.0, 4),
                negative_up=options.negative_up,
            )
            self.set_figure_style(FigureStyle(settings))

    def _follow(self) -> None:
        if self.isHidden() or (data := self._in_front()) is self._data:
            return
        if not (data and self._data and data.file == self._data.file):
            self.preview.show_image(None)  # another patient's figure must not linger
        self._data = data
        self.setWindowTitle(f"Figure for a journal{f' – {Path(data.file).name}' if data else ''}")
        if data:
            self._channel_names[:] = [channel.name for channel in data.channels if channel.kind != "event"]
            self._match_conditions([*self.conditions.conditions, *self._set_aside], draw_others=True)
        self._lacking = ""
        self._redraw()

    def _match_conditions(self, styled: list[ConditionStyle], draw_others: bool) -> None:
        """List the conditions of the averages: those that the style names first, and as it has them."""
        waves = waves_of(self._data, ViewOptions(), with_error=False) if self._data else []
        others = {wave.condition: usual_style(wave) for wave in waves}
        listed_first, self._set_aside = [], []
        for own in styled:
            if (name := label_meant(own.name, others)) is None:
                self._set_aside.append(own)
            else:
                usual = others.pop(name)
                listed_first.append(replace(own, colour=own.colour or usual.colour, line=own.line or usual.line))
        lacking = listed(f"'{own.name}'" for own in self._set_aside if own.wave or own.maps)
        self._lacking = f" The style also names {lacking}, which these averages lack." if lacking else ""
        rest = (replace(own, wave=draw_others, maps=draw_others) for own in others.values())
        self.conditions.set_conditions([*listed_first, *rest])

    def _job(self) -> Callable[[], Drawing]:
        data, style = self._data, self.figure_style
        if not data:
            raise DataError("There are no averages in the main window.", "Open a recording and press Average.")
        return lambda: journal_drawing(data, style)

    def _on_edit(self) -> None:
        self._offers_last_used = False
        self._redraw()
        with suppress(AnalyzerError):  # half typed, or a full disk: Save style says which
            self.figure_style.save(own_folder(_FOLDER) / _LAST_USED)

    def _redraw(self) -> None:
        if self.isHidden():
            return
        room, pixel_ratio = self.preview.room, self.devicePixelRatioF()
        try:
            job = self._job()
        except AnalyzerError as error:
            self._worker.cancel()
            self._fail(error)
        else:
            self._worker.submit(lambda: (made := job(), _previewed(made, room, pixel_ratio)), self._show, self._fail)

    def _show(self, made: tuple[Drawing, QImage]) -> None:
        drawing, image = made
        self.preview.show_image(image)
        self.status.setStyleSheet("")
        offer = f" To go on with your last style, load {_LAST_USED}." if self._offers_last_used else ""
        self.status.setText(f"{drawing.width_mm:g} × {drawing.height_mm:g} mm.{self._lacking}{offer}")

    def _fail(self, error: Exception) -> None:
        self.preview.show_image(self.preview.image, is_current=False)
        self.status.setStyleSheet(f"color: {theme_of(self).bad}")
        self.status.setText(failure_line(error) + self._lacking)

    def _ask_save(self) -> None:
        style = self.figure_style

        def save(path: Path) -> None:
            self._workspace.write(path, lambda: style.save(path))

        ask_save(self, "Save the style", _FILTERS, own_folder(_FOLDER) / "figure", save)

    def _load(self, paths: list[Path]) -> None:
        self._offers_last_used = False
        self.set_figure_style(FigureStyle.load(paths[0]))
