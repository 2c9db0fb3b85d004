"""The bars around the traces: tabs, stages and thresholds, notices, and status."""

from functools import partial

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QColor, QKeySequence, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QMenu,
    QProgressBar,
    QPushButton,
    QSizePolicy,
    QStatusBar,
    QTabBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from eeg_analyzer.engine.model.errors import Advice, Remark
from eeg_analyzer.engine.steps.reject import Reject
from eeg_analyzer.gui import icons
from eeg_analyzer.gui.actions import Actions
from eeg_analyzer.gui.appearance import theme_of
from eeg_analyzer.gui.dialogs.messages import telling_failures
from eeg_analyzer.gui.dialogs.reading import show_text
from eeg_analyzer.gui.dialogs.saving import close_documents
from eeg_analyzer.gui.menus.protocols_menu import offered_protocols
from eeg_analyzer.gui.state import editing
from eeg_analyzer.gui.state.session import TABS
from eeg_analyzer.gui.state.tally import Tally
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import menu_text, plain_label, tooltip_text
from eeg_analyzer.gui.viewer.content import thresholds_in
from eeg_analyzer.gui.viewer.view import TraceView
from eeg_analyzer.gui.widgets import menu_button, tool_button
from eeg_analyzer.plots.theme import DARK


class Tabs(QTabBar):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(tabsClosable=True, expanding=False, documentMode=True)
        self._workspace = workspace
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.currentChanged.connect(lambda index: workspace.bring_to_front(workspace.documents[index]))
        self.tabCloseRequested.connect(lambda index: close_documents(self, workspace, [workspace.documents[index]]))
        workspace.changed.connect(self._follow)

    def _follow(self) -> None:
        documents, current = self._workspace.documents, self._workspace.current
        self.blockSignals(True)
        while self.count() > len(documents):
            self.removeTab(0)
        while self.count() < len(documents):
            self.addTab("")
        for index, session in enumerate(document.session for document in documents):
            self.setTabText(index, menu_text(session.path.name) + (" *" if session.modified else ""))
            self.setTabToolTip(index, tooltip_text(str(session.path)))
        if current:
            self.setCurrentIndex(documents.index(current))
        self.blockSignals(False)
        self.setVisible(len(documents) > 1)


_ANALYSIS = (
    {"clean": "Clean", "designer": "Draw filter", "step_ica": "ICA", "step_pca": "PCA"},
    {"conditions": "Conditions", "step_epoch": "Cut epochs", "average_now": "Average", "difference_now": "Difference"},
    {"measure_now": "Measure"},
)
_BESIDE_BUTTONS_PX = 26
_HIGHEST_UV = 1e7
_COMPARING = {"processed": "", "raw": "Raw signal", "overlay": "Raw in orange"}


def _flat(button: QToolButton) -> QToolButton:
    button.setAutoRaise(True)
    button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    button.setIconSize(QSize(icons.SIZE_PX, icons.SIZE_PX))
    return button


def _divider() -> QWidget:
    divider = QWidget()
    divider.setProperty("role", "divider")
    divider.setFixedSize(7, icons.SIZE_PX)
    return divider


class StageBar(QWidget):
    """The buttons of the usual analysis in the order of the work, the thresholds, and the stage on show."""

    def __init__(self, actions: Actions, view: TraceView, tally: Tally) -> None:
        super().__init__()
        self._actions, self._view, self._workspace, self._tally = actions, view, view.workspace, tally
        rows, row, tabs = QVBoxLayout(self), QHBoxLayout(), QHBoxLayout()
        rows.setContentsMargins(4, 2, 8, 2)
        rows.setSpacing(1)
        rows.addLayout(row)
        rows.addLayout(tabs)
        row.setSpacing(0)
        self.buttons: dict[str, QToolButton] = {}
        for group in _ANALYSIS:
            if row.count():
                row.addWidget(_divider())
            self.buttons |= {name: self._add_button(row, name, title) for name, title in group.items()}
        self.buttons["report"] = self._add_report_button(row)
        row.addStretch()
        self.buttons["search"] = self._add_button(row, "search", "Search")
        self.stages: dict[str, QToolButton] = {}
        for tab in TABS:
            self.stages[tab] = button = QToolButton()
            button.setProperty("role", "tab")
            button.setDefaultAction(actions[f"show_{tab.lower()}"])
            tabs.addWidget(button)
        self.remark = plain_label()
        self.remark.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        tabs.addSpacing(6)
        tabs.addWidget(self.remark, 1)
        self.switch = QCheckBox("Thresholds")
        self.switch.clicked.connect(actions["thresholds"].trigger)
        tabs.addWidget(self.switch)
        self.limits = {field: self._add_limit(tabs, field) for field in ("eeg_uv", "eog_uv")}
        self.kept = plain_label()
        font = self.kept.font()
        font.setBold(True)
        self.kept.setFont(font)
        self.kept.setMinimumWidth(self.kept.fontMetrics().horizontalAdvance("888 of 888 epochs kept"))
        self.kept.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        tabs.addWidget(self.kept)
        self.setMinimumWidth(tabs.minimumSize().width() + 12)  # the buttons above give up their words instead
        for signal in (self._workspace.changed, self._workspace.previewed):
            signal.connect(self._follow_thresholds)
        view.scales_changed.connect(self._follow_remark)
        tally.changed.connect(lambda: self.kept.setText(tally.count.words if tally.count else ""))

    def resizeEvent(self, event: QResizeEvent) -> None:
        """In a narrow window, the buttons whose icons say most are the first to lose their words."""
        for button in self.buttons.values():
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        for name in ("search", "step_epoch", "designer", "measure_now", "difference_now", "conditions"):
            if sum(button.sizeHint().width() for button in self.buttons.values()) + _BESIDE_BUTTONS_PX > self.width():
                self.buttons[name].setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonIconOnly)

    def _add_button(self, row: QHBoxLayout, action_id: str, title: str) -> QToolButton:
        button = QToolButton()
        self._actions[action_id].setIconText(title)
        button.setDefaultAction(self._actions[action_id])
        row.addWidget(_flat(button))
        return button

    def _add_report_button(self, row: QHBoxLayout) -> QToolButton:
        menu, show = QMenu(self, toolTipsVisible=True), self._actions["patient_report"]

        def fill() -> None:
            menu.clear()
            for protocol in offered_protocols(self._actions):
                item = menu.addAction(protocol.title, partial(self._actions.run, protocol))
                item.setEnabled(protocol.disabled_reason() is None)
            menu.addSeparator()
            menu.addAction(show)

        menu.aboutToShow.connect(fill)
        button = menu_button("Report", menu, "Choose a protocol, and get the patient's report.")
        show.changed.connect(lambda: button.setIcon(show.icon()))
        row.addWidget(_flat(button))
        return button

    def _add_limit(self, row: QHBoxLayout, field: str) -> QDoubleSpinBox:
        kind = field[:3].upper()
        box = QDoubleSpinBox(prefix="±", suffix=" µV", decimals=1, minimum=0.1, maximum=_HIGHEST_UV)
        box.setKeyboardTracking(False)
        box.setAccessibleName(f"{kind} threshold")
        box.setToolTip(f"An epoch is rejected if an {kind} channel passes this. You can also drag the green lines.")
        box.setFixedWidth(box.fontMetrics().horizontalAdvance("±1000.0 µV") + 26)
        box.valueChanged.connect(lambda value: self._set_limit(field, value))
        row.addWidget(plain_label(f" {kind}"))
        row.addWidget(box)
        return box

    def _set_limit(self, field: str, value: float) -> None:
        document = self._workspace.current
        if document and (reject := thresholds_in(document.sequence)):
            document.edit(editing.with_only(document.session, reject.with_limit(field, value)), "Set the threshold")

    def _follow_thresholds(self) -> None:
        document = self._workspace.current
        reject = thresholds_in(document.visible_sequence) if document else None
        disabled_reason = self._actions.declared["thresholds"].disabled_reason()
        self.switch.setEnabled(disabled_reason is None)
        self.switch.setToolTip(self._actions["thresholds"].toolTip())
        self.switch.setChecked(reject is not None)
        for field, box in self.limits.items():
            box.setEnabled(reject is not None)
            if box.value() != (value := getattr(reject or Reject(), field)):
                box.blockSignals(True)
                box.setValue(value)
                box.blockSignals(False)

    def _follow_remark(self) -> None:
        session = self._workspace.current.session if self._workspace.current else None
        remarks = [_COMPARING[session.display.compare]] if session else []
        if session and isinstance(number := session.showing, int):
            remarks.append(f"After step {number}" if number else "Before any step")
        self.remark.setText(". ".join(filter(None, remarks)))
        style = f"color: {theme_of(self).series[1]}; font-weight: bold"
        if self.remark.styleSheet() != style:
            self.remark.setStyleSheet(style)


class NoticeBar(QWidget):
    """One line high whatever it says, so that the traces do not jump."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.unread: list[str] = []
        self.text = plain_label()
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.show_all, self.dismiss = QPushButton(), QPushButton("Dismiss")
        self.fix = QPushButton()
        self.fix.clicked.connect(telling_failures(self, lambda _=False: self._apply_fix()))
        self.show_all.clicked.connect(self.show_notices)
        self.dismiss.clicked.connect(self.mark_read)
        row = QHBoxLayout(self)
        row.setContentsMargins(8, 1, 4, 1)
        row.addWidget(self.text, 1)
        row.addWidget(self.fix)
        row.addWidget(self.show_all)
        row.addWidget(self.dismiss)
        workspace.changed.connect(self._follow)
        self.hide()

    def show_notices(self) -> None:
        if document := self._workspace.current:
            show_text(self, "Notices", "\n\n".join(document.data.notices) or "There are no notices.")

    @property
    def _shown(self) -> str:
        """The newest that can be mended, or else the newest warning, or else the newest remark."""
        return max(
            reversed(self.unread), key=lambda each: isinstance(each, Advice) - isinstance(each, Remark), default=""
        )

    def _apply_fix(self) -> None:
        if (document := self._workspace.current) and isinstance(shown := self._shown, Advice):
            document.apply_fix(shown.fix)

    def mark_read(self) -> None:
        if document := self._workspace.current:
            document.session.display.notices |= dict.fromkeys(self.unread, True)
        self._follow()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            warning = "#4a3f1d" if theme_of(self) is DARK else "#fff3c9"
            painter.fillRect(self.rect(), QColor(theme_of(self).grid if isinstance(self._shown, Remark) else warning))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_text()

    def _follow(self) -> None:
        document = self._workspace.current
        notices = document.data.notices if document else ()
        met = document.session.display.notices if document else {}
        met |= {notice: False for notice in notices if notice not in met}
        present = {notice: notice for notice in notices}  # an equal text that was met before may have lacked its fix
        self.unread = [present[notice] for notice, is_read in met.items() if notice in present and not is_read]
        shown = self._shown
        self.fix.setVisible(isinstance(shown, Advice))
        self.fix.setText(menu_text(shown.fix.label) if isinstance(shown, Advice) else "")
        self.update()
        self.show_all.setText(f"Read all ({len(notices)})" if len(notices) > 1 else "Read")
        self.setVisible(bool(self.unread))
        self._fit_text()

    def _fit_text(self) -> None:
        if self.unread:
            room = self.width() - self.show_all.sizeHint().width() - self.dismiss.sizeHint().width() - 30
            room -= self.fix.sizeHint().width() + 6 if self.fix.text() else 0
            newest = self._shown
            self.text.setText(
                self.fontMetrics().elidedText(
                    newest if isinstance(newest, Remark) else f"Notice: {newest}", Qt.TextElideMode.ElideRight, room
                )
            )
            self.text.setToolTip(tooltip_text(newest))


_UNNOTICED_MS = 400
_TOLD_MS = 8000


class StatusBar(QStatusBar):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._activity = workspace.activity
        self.doing = plain_label()
        self.progress = QProgressBar(textVisible=False)
        self.progress.setMaximumSize(160, 14)
        self.cancel = tool_button("Cancel", "Key: Ctrl+.")
        self.cancel.setShortcut(QKeySequence("Ctrl+."))
        self.cancel.clicked.connect(self._activity.cancel)
        self.setMinimumHeight(self.cancel.sizeHint().height() + 6)
        for widget in (self.doing, self.progress, self.cancel):
            self.addPermanentWidget(widget)
        self._delay = QTimer(self, singleShot=True, interval=_UNNOTICED_MS)
        self._delay.timeout.connect(lambda: self._show_progress(True))
        self._show_progress(False)
        self._activity.busy_changed.connect(self._follow)
        self._activity.progressed.connect(self._advance)
        workspace.told.connect(lambda text: self.showMessage(text, _TOLD_MS))

    def _follow(self) -> None:
        if not self._activity.busy:
            self._delay.stop()
            self._show_progress(False)
        elif self.progress.isHidden():
            self._delay.start()

    def _advance(self, share: float, doing: str) -> None:
        self.doing.setText(doing)
        self.progress.setRange(0, 100)
        self.progress.setValue(round(100 * share))

    def _show_progress(self, shown: bool) -> None:
        if self.progress.isHidden() == shown:
            for widget in (self.doing, self.progress, self.cancel):
                widget.setVisible(shown)
            if not shown:
                self.doing.setText("Working")
                self.progress.setRange(0, 0)
