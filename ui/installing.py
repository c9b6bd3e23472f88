"""Offers to install the packages that are missing, and shows how that goes."""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import Any

from qgis.core import Qgis
from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtGui import QFontDatabase, QTextCursor
from qgis.PyQt.QtWidgets import (
    QAction,
    QDialog,
    QDialogButtonBox,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
)

from ..dependencies.advice import MENU_ENTRY, by_hand, installable
from ..dependencies.folder import packages_folder
from ..dependencies.installer import InstallError, install
from ..dependencies.requirements import REQUIREMENTS, lacks
from .panel.widgets import note
from .qgis_versions import plugin_icon, tr

# How often the dialog looks at what pip has printed.
POLL_MILLISECONDS = 100


class PackageOffer:
    """The dialog's menu entry, and a warning that leads to it."""

    def __init__(self, iface: Any, menu: str, on_installed: Callable[[], None]) -> None:
        self._iface, self._menu, self._on_installed = iface, menu, on_installed
        self._warning: Any = None
        self.dialog: InstallDialog | None = None
        self.action = QAction(plugin_icon(), tr(MENU_ENTRY), iface.mainWindow())
        self.action.triggered.connect(lambda: self.open_dialog())
        iface.addPluginToMenu(menu, self.action)

    def warn(self) -> None:
        self._drop_warning()
        bar = self._iface.messageBar()
        self._warning = bar.createMessage(str(lacks()[0]))
        button = QPushButton(tr("Install…") if installable(lacks()) else tr("Details…"))
        button.clicked.connect(lambda: self.open_dialog())
        self._warning.layout().addWidget(button)
        bar.pushWidget(self._warning, Qgis.MessageLevel.Warning, 0)

    def open_dialog(self) -> None:
        if self.dialog is None or not self.dialog.isVisible():
            self._drop_dialog()
            self.dialog = InstallDialog(self._iface.mainWindow())
            self.dialog.installed.connect(self._installed)
        self.dialog.show()
        self.dialog.raise_()

    def shut_down(self) -> None:
        self._drop_dialog()
        self._drop_warning()
        self._iface.removePluginMenu(self._menu, self.action)
        self.action.deleteLater()

    def _installed(self) -> None:
        self._drop_warning()
        self._on_installed()

    def _drop_dialog(self) -> None:
        if self.dialog is not None:
            self.dialog.reject()
            self.dialog.deleteLater()
            self.dialog = None

    def _drop_warning(self) -> None:
        # The user may have closed it, and then Qt has deleted it.
        if any(item is self._warning for item in self._iface.messageBar().items()):
            self._iface.messageBar().popWidget(self._warning)
        self._warning = None


class InstallDialog(QDialog):
    """Nothing is downloaded or written before the user presses Install."""

    installed = pyqtSignal()

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self._lacks = lacks(*REQUIREMENTS)
        self._steps: Generator[str, None, None] | None = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._step)
        self.summary, self.status = note("\n".join(map(str, self._lacks))), note()
        self.progress = QProgressBar()
        self.progress.setRange(0, 0)
        self.log = QPlainTextEdit()
        self.log.setReadOnly(True)
        self.log.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        buttons = QDialogButtonBox()
        self.install_button = buttons.addButton(tr("Install"), buttons.ButtonRole.ActionRole)
        self.stop_button = buttons.addButton(buttons.StandardButton.Cancel)
        self.close_button = buttons.addButton(buttons.StandardButton.Close)
        self.install_button.clicked.connect(lambda: self._start())
        self.stop_button.clicked.connect(lambda: self._cancel())
        self.close_button.clicked.connect(self.reject)
        layout = QVBoxLayout(self)
        for widget in (self.summary, self.status, self.progress, self.log, buttons):
            layout.addWidget(widget)
        self.setWindowTitle(tr("Packages for PACK"))
        self.resize(self.fontMetrics().averageCharWidth() * 100, self.fontMetrics().height() * 22)
        if installable(self._lacks):
            consent = tr(
                "Install downloads {} with pip, into a folder of your QGIS profile. Other plugins "
                "will use them too. QGIS itself and its NumPy stay as they are. To undo it, "
                "delete the folder:\n{}"
            )
            self._show(consent.format(self._names(), packages_folder()))
            self.log.setPlainText(by_hand(self._lacks))
        else:
            self._show(by_hand(self._lacks) if self._lacks else tr("No package is missing."))
            self.log.hide()

    def reject(self) -> None:
        self._cancel()
        super().reject()

    def _start(self) -> None:
        self._steps = install(installable(self._lacks), packages_folder())
        self.log.clear()
        self._show(tr("Installing {}…").format(self._names()))
        self._timer.start(POLL_MILLISECONDS)

    def _step(self) -> None:
        try:
            printed = next(self._steps or iter(()), None)
        except InstallError as error:
            self._end(tr("Nothing was installed. {}").format(error))
            self._print(f"\n{by_hand(self._lacks)}")
            return
        if printed is not None:
            self._print(printed)
            return
        self._lacks = []
        self.summary.hide()
        if lacks(*REQUIREMENTS):
            self._end(tr("The packages are installed. Restart QGIS to use them."))
        else:
            self._end(tr("The packages are installed, and PACK is ready."))
            self.installed.emit()

    def _cancel(self) -> None:
        if self._steps is not None:
            self._steps.close()
            self._end(tr("Cancelled. Nothing was installed."))

    def _end(self, status: str) -> None:
        self._timer.stop()
        self._steps = None
        self._show(status)

    def _show(self, status: str) -> None:
        busy = self._steps is not None
        self.status.setText(status)
        self.progress.setVisible(busy)
        self.stop_button.setVisible(busy)
        self.close_button.setVisible(not busy)
        self.install_button.setVisible(not busy and bool(installable(self._lacks)))

    def _print(self, text: str) -> None:
        if text:
            self.log.moveCursor(QTextCursor.MoveOperation.End)
            self.log.insertPlainText(text)
            self.log.ensureCursorVisible()

    def _names(self) -> str:
        *first, last = (each.name for each in installable(self._lacks))
        return tr("{} and {}").format(", ".join(first), last) if first else last
