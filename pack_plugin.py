"""The plugin class: registers the algorithms, the menu and the planner panel."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices

from .dependencies import lacks
from .processing_provider.algorithms.lifetime import end_all_runs
from .processing_provider.provider import PackProvider
from .ui.installing import PackageOffer
from .ui.manual import manual_url
from .ui.qgis_versions import plugin_icon, show_algorithm_dialog, tr

MENU = "&PACK"


class PackPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: PackProvider | None = None
        self.panel: Any = None
        self.offer: Any = None
        self.button: Any = None
        self.actions: list[Any] = []

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = PackProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from qgis.PyQt.QtWidgets import QAction

        self.initProcessing()
        for text, slot in (
            (tr("Try the Sample City…"), lambda: self._if_ready(self.try_sample)),
            (tr("Try the Sample Territories"), lambda: self._try_in_panel("territories")),
            (tr("Try the Sample Roads"), lambda: self._try_in_panel("roads")),
            (tr("Place Servers…"), lambda: self._if_ready(self.place_servers)),
            (tr("Planner Panel"), lambda: self._if_ready(self.show_panel)),
            (tr("Help"), self.show_help),
        ):
            action = QAction(plugin_icon(), text, self.iface.mainWindow())
            action.triggered.connect(lambda _checked=False, slot=slot: slot())
            self.iface.addPluginToMenu(MENU, action)
            self.actions.append(action)
        self.button = QAction(plugin_icon(), tr("PACK planner"), self.iface.mainWindow())
        self.button.triggered.connect(lambda _checked=False: self._if_ready(self._toggle_panel))
        self.iface.addToolBarIcon(self.button)
        self.offer = PackageOffer(self.iface, MENU, self._packages_came)
        self._if_ready(self._add_panel)

    def unload(self) -> None:
        if self.offer is not None:
            self.offer.shut_down()
            self.offer = None
        if self.panel is not None:
            self.panel.shut_down()
            self.iface.removeDockWidget(self.panel)
            self.panel.deleteLater()
            self.panel = None
        if self.button is not None:
            self.iface.removeToolBarIcon(self.button)
            self.button.deleteLater()
            self.button = None
        for action in self.actions:
            self.iface.removePluginMenu(MENU, action)
            action.deleteLater()
        self.actions = []
        if self.provider is not None:
            end_all_runs(PackProvider())
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None

    def try_sample(self) -> None:
        from .ui.sample import load_sample

        self._open_dialog(load_sample(self.iface, "city")[1])

    def place_servers(self) -> None:
        self._open_dialog({})

    def show_panel(self) -> None:
        self.panel.setUserVisible(True)

    def show_help(self) -> None:
        QDesktopServices.openUrl(QUrl(manual_url()))

    def _toggle_panel(self) -> None:
        self.panel.toggleUserVisible()

    def _try_in_panel(self, sample: str) -> None:
        from .ui.sample import load_sample

        def load() -> None:
            # The panel takes its room first, so that the sample is zoomed to what is left.
            self.show_panel()
            self.panel.ask(*load_sample(self.iface, sample))

        self._if_ready(load)

    def _open_dialog(
        self, parameters: dict[str, Any], algorithm: str = "pack:placeservers"
    ) -> None:
        from qgis import processing

        dialog = processing.createAlgorithmDialog(algorithm, parameters)
        # It may outlive the plugin, so QGIS's interface keeps its Python half alive.
        sip.transferto(dialog, self.iface)
        show_algorithm_dialog(dialog)

    def _add_panel(self) -> None:
        from .ui.panel.dock import PlannerPanel

        self.panel = PlannerPanel(self.iface)
        self.panel.try_page.more_options.connect(self._open_dialog)
        self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.panel.hide()

    def _packages_came(self) -> None:
        if self.panel is None and self.provider is not None:
            self.provider.refreshAlgorithms()
            self._add_panel()

    def _if_ready(self, slot: Any) -> None:
        if lacks():
            self.offer.warn()
        else:
            slot()
