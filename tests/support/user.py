"""Plays a person at the panel. Events enter at the window, so they hit what is really there."""

import time

from qgis import utils
from qgis.core import QgsCoordinateTransform
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QLineEdit, QMessageBox, QToolBar

from . import processes
from .scenes import iface, project

LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton
NO_KEY = Qt.KeyboardModifier.NoModifier


class User:
    #: Seconds.
    patience = 60

    def __init__(self, size=(1400, 900)):
        window, self.canvas = iface.mainWindow(), iface.mapCanvas()
        self.panel = utils.plugins["pack_qgis"].panel
        self.controller = self.panel.controller
        for toolbar in window.findChildren(QToolBar):
            toolbar.setVisible(toolbar.objectName() in ("mFileToolBar", "mMapNavToolBar"))
        for dock in window.findChildren(QDockWidget):
            dock.setVisible(dock.objectName() == "Layers")
        window.setGeometry(0, 0, *size)
        self.size = size
        utils.plugins["pack_qgis"].show_panel()
        self.pause(0.1)

    def pause(self, seconds):
        end = time.monotonic() + seconds
        self.wait(lambda: time.monotonic() > end)

    def wait(self, condition=None):
        """By default, until the panel has nothing to do and its overlay, if any, is drawn."""
        overlay = self.panel.overlay

        def idle():
            return not self.controller.busy and (
                overlay.display is None or overlay.pixel_index is not None
            )

        QApplication.processEvents()
        return processes.wait_until(condition or idle, self.patience, QApplication.processEvents)

    def drag(self, widget, *positions, button=LEFT, keys=NO_KEY):
        top = widget.window()
        handle, path = top.windowHandle(), [widget.mapTo(top, at) for at in positions]
        under = top.childAt(path[0])
        assert widget.isEnabled()
        assert under is widget or widget.isAncestorOf(under), f"{under} is in the way"
        QTest.mouseMove(handle, path[0])
        QTest.mousePress(handle, button, keys, path[0])
        for at in path[1:]:
            QTest.mouseMove(handle, at)
        QTest.mouseRelease(handle, button, keys, path[-1])
        QApplication.processEvents()

    def click(self, widget, at=None):
        # Nested layouts take a round each to settle.
        for _ in range(5):
            QApplication.processEvents()
        self.drag(widget, widget.rect().center() if at is None else at)

    def tab(self, page):
        bar = self.panel.tabs.tabBar()
        self.click(bar, bar.tabRect(self.panel.tabs.indexOf(page)).center())
        self.wait()

    def cell(self, table, row, column=0):
        """Click at the left of a cell, where its tick box is."""
        table.scrollToItem(table.item(row, column))
        box = table.visualItemRect(table.item(row, column))
        self.click(table.viewport(), QPoint(box.left() + 9, box.center().y()))

    def pixel(self, layer, point):
        crs = self.canvas.mapSettings().destinationCrs()
        place = QgsCoordinateTransform(layer.crs(), crs, project).transform(point)
        return self.canvas.getCoordinateTransform().transform(place).toQPointF().toPoint()

    def pixels(self, layer):
        """Of each feature."""
        return [self.pixel(layer, f.geometry().centroid().asPoint()) for f in layer.getFeatures()]

    def zoom_to(self, layer):
        """The view then stands still, so that pixels stay true."""
        iface.layerTreeCanvasBridge().setCanvasLayers()
        extent = self.canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
        extent.scale(1.15)
        self.canvas.setExtent(extent)
        self.canvas.refresh()

    def tool(self, name):
        self.click(
            next(b for mode, b in self.panel.adjust_page.modes.items() if mode.value == name)
        )

    def on_map(self, *positions, **how):
        self.wait()
        self.drag(self.canvas.viewport(), *positions, **how)

    def fill(self, question="pack:placeservers", **values):
        """Choose the question, and set its fields one by one. A layer is added to the project."""
        form = self.panel.form
        form.questions.setCurrentIndex(form.questions.findData(question))
        for name, value in values.items():
            if hasattr(value, "providerType"):
                value = (project.mapLayer(value.id()) or project.addMapLayer(value)).id()
            form.fields[name].set(value)
            assert form.values().get(name) == value, name
        self.pause(0.05)

    def run(self, wait=True):
        self.click(self.panel.try_page.run_button)
        if wait:
            self.wait()
        return self.controller.chosen

    def dialog(self):
        return self.wait(QApplication.activeModalWidget)

    def answer(self, name):
        """Press this button of the message box."""
        box = self.dialog()
        self.click(box.button(getattr(QMessageBox.StandardButton, name)))

    def rename(self, row, name):
        table = self.panel.adjust_page.table
        at = table.visualItemRect(table.item(row, table.NAME)).center()
        self.click(table.viewport(), at)
        QTest.mouseDClick(table.viewport(), LEFT, NO_KEY, at)
        (editor,) = (each for each in table.findChildren(QLineEdit) if each.isVisible())
        editor.setText(name)
        QTest.keyClick(editor, Qt.Key.Key_Return)
        QApplication.processEvents()

    def hover(self, at):
        self.wait()
        view = self.canvas.viewport()
        QTest.mouseMove(view.window().windowHandle(), view.mapTo(view.window(), at))
        QApplication.processEvents()

    def save(self, path, name):
        self.click(self.panel.buttons.save)
        dialog = self.dialog()
        dialog.file.setFilePath(str(path))
        dialog.names.setEditText(name)
        self.click(dialog.ok)
        self.wait()

    def open(self, path, name):
        self.click(self.panel.buttons.open)
        dialog = self.dialog()
        dialog.file.setFilePath(str(path))
        dialog.names.setCurrentText(name)
        self.click(dialog.ok)
        self.wait()
        return self.controller.chosen

    def export(self, path):
        self.click(self.panel.buttons.workbook)
        dialog = self.dialog()
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        QTest.keyClick(dialog, Qt.Key.Key_Return)
        self.wait()

    def table(self, table):
        """The texts of the columns that show, by their headers."""
        return {
            table.horizontalHeaderItem(at).text(): [
                table.item(row, at).text() for row in range(table.rowCount())
            ]
            for at in range(table.columnCount())
            if not table.isColumnHidden(at)
        }

    def photograph(self, path):
        iface.messageBar().clearWidgets()
        self.pause(0.4)
        self.wait(lambda: not self.canvas.isDrawing())
        self.pause(0.5)
        QApplication.primaryScreen().grabWindow(0, 0, 0, *self.size).save(str(path))
