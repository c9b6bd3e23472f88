"""The Adjust page: the tools that edit the chosen run, and its figures after each edit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsApplication, QgsFeatureRequest, QgsProject
from qgis.PyQt.QtCore import QPointF, Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import (
    QButtonGroup,
    QCheckBox,
    QColorDialog,
    QLabel,
    QSizePolicy,
    QSlider,
    QToolButton,
    QWidget,
)

from ...core import InputError
from ...core.editing import FreeSites, Lock, Patch, Version, can_realign, edits
from ..nouns import Nouns
from ..palette import ALERT
from ..qgis_versions import tr
from ..result import numbers_of
from ..wording import Ruler, gap_percent, number
from .controller import RunController
from .free_placement import place_of
from .hover import hover_text, signed_percent
from .overlay import PlanOverlay
from .questions import own_figures
from .record import total_cost
from .runs import PanelRun
from .server_list import ServerList
from .tools import EditTool, Mode
from .widgets import button, note, show_dialog, stack

#: QGIS's icon for each tool, and how to use it.
TOOLS = {
    Mode.MOVE: ("mActionMoveFeaturePoint", "Drag a server to another site. Its points follow it."),
    Mode.PAINT: (
        "mActionSelectRadius",
        "Right-click a territory to choose it, then paint points into it.",
    ),
    Mode.LASSO: (
        "mActionSelectFreehand",
        "Right-click a territory to choose it, then draw around the points for it.",
    ),
    Mode.ADD: ("symbologyAdd", "Click a site. The new server takes the points nearest to it."),
    Mode.REMOVE: ("symbologyRemove", "Click a server. Its points go to the nearest other ones."),
    Mode.LOCK: (
        "locked",
        "Click a server to lock or unlock its site. Paint points to lock them, or with Shift to "
        "unlock them.",
    ),
}


class AdjustPage(QWidget):
    def __init__(self, controller: RunController, overlay: PlanOverlay) -> None:
        super().__init__()
        self.controller, self.overlay, self.tool = controller, overlay, EditTool(overlay)
        self.table, self.hint, self.figures, self.faults = ServerList(), note(), note(), note()
        self.faults.setStyleSheet(f"color: {ALERT}")
        self.hint.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self._group = QButtonGroup(self)
        self.modes = {mode: self._mode_button(mode) for mode in Mode}
        self.brush, self._brush_label = QSlider(Qt.Orientation.Horizontal), QLabel(tr("Brush"))
        self.brush.setRange(2, 120)
        self.brush.setValue(self.tool.brush)
        self.undo_button = button(tr("Undo"), "", lambda: self._step(True))
        self.redo_button = button(tr("Redo"), "", lambda: self._step(False))
        self.selection_button = button(
            tr("Take selection"),
            tr("Give the features that are selected in QGIS to the chosen server"),
            self._take_selection,
        )
        self.solve_button = button(
            tr("Solve again"),
            tr("Keep what is locked, and solve the rest again"),
            self._solve_again,
        )
        self.least_movement = QCheckBox(tr("Move as little as possible"))
        self.least_movement.setToolTip(
            tr("Solving again then only mends the limits, and does not look for shorter distances")
        )
        stack(
            self,
            (list(self.modes.values()), 0),
            ([self.hint], 0),
            ([self._brush_label, self.brush], 0),
            ([self.table], 1),
            ([self.figures], 0),
            ([self.faults], 0),
            ([self.undo_button, self.redo_button, self.selection_button], 0),
            ([self.solve_button, self.least_movement], 0),
        )
        # The run under edit, the key of its chosen server, and the tool to give back afterwards.
        self._run: PanelRun | None = None
        self._key: int | None = None
        self._former_tool: Any = None
        # The run that was last under edit, and the point that the mouse is over, with its text.
        self._last_run: PanelRun | None = None
        self._hovered = (-1, "")
        self._connect()
        self.modes[Mode.MOVE].setChecked(True)

    def edit(self, run: PanelRun | None) -> None:
        """Show this run, which has an editor, and let the mouse work on it; or stop doing so."""
        canvas = self.overlay.canvas
        if run is not self._run:
            self._run, self._key = run, None
            if run is not None:
                self._take_mouse()
                if run is not self._last_run:
                    self.least_movement.setChecked(run.stored.record.given)
                self._last_run = run
            elif canvas.mapTool() is self.tool:
                canvas.unsetMapTool(self.tool)
                if self._former_tool is not None:
                    self._former_tool.trigger()
        self.setEnabled(run is not None)
        self._show()

    @property
    def _version(self) -> Version:
        run: Any = self._run
        return run.editor.version

    def _connect(self) -> None:
        tool = self.tool
        for signal, slot in (
            (tool.chose, self._choose),
            (tool.moved, self._move),
            (tool.added, lambda site: self._apply(edits.add_server, site)),
            (tool.removed, lambda row: self._apply(edits.remove_server, self._version.keys[row])),
            (tool.placed, self._place),
            (tool.painted, self._assign),
            (tool.server_locked, lambda row: self._toggle(row, Lock.SITE)),
            (tool.points_locked, lambda *what: self._apply(edits.lock_points, *what)),
            (tool.stepped, self._step),
            (self.brush.valueChanged, lambda width: setattr(tool, "brush", width)),
            (self.table.itemSelectionChanged, lambda: self._choose(self.table.chosen())),
            (self.table.itemChanged, self._cell_changed),
            (self.table.cellDoubleClicked, self._pick_colour),
            (tool.hovered, self._hover),
        ):
            signal.connect(slot)

    def _mode_button(self, mode: Mode) -> QToolButton:
        made = QToolButton()
        made.setText(tr(mode.value))
        made.setIcon(QgsApplication.getThemeIcon(f"/{TOOLS[mode][0]}.svg"))
        made.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        made.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        made.setCheckable(True)
        made.clicked.connect(lambda _checked=False: self._use(mode))
        self._group.addButton(made)
        return made

    def _use(self, mode: Mode) -> None:
        self.tool.mode = mode
        self._take_mouse()
        self._show()

    def _take_mouse(self) -> None:
        canvas = self.overlay.canvas
        if canvas.mapTool() is not self.tool:
            self._former_tool = canvas.mapTool() and canvas.mapTool().action()
            canvas.setMapTool(self.tool)

    def _choose(self, row: int | None) -> None:
        if self._run is not None:
            self._key = None if row is None else int(self._version.keys[row])
            self._show()

    def _move(self, row: int, site: int) -> None:
        self._key = int(self._version.keys[row])
        self._apply(edits.move_server, self._key, site)

    def _place(self, row: int, point: Any) -> None:
        run: Any = self._run
        crs = self.overlay.canvas.mapSettings().destinationCrs()
        place = place_of(point, crs, run.scene, run.editor.question)
        if not np.isfinite(place).all():
            return
        run.add_sites(place)
        site = len(run.scene.sites) - 1
        if row < 0:
            self._apply(edits.add_server, site)
        else:
            self._move(row, site)

    def _assign(self, points: Any) -> None:
        if self._key is None:
            self._say(tr("First choose a server: right-click its territory, or click its row."))
        elif edits.follows_from_sites(self._version):
            self._say(tr("Here the points choose for themselves. Move, add or remove servers."))
        else:
            self._apply(edits.assign, points, self._key)

    def _cell_changed(self, item: Any) -> None:
        if item.column() in self.table.LOCKS:
            self._toggle(item.row(), Lock(self.table.LOCKS.index(item.column()) + 1))
        elif item.column() == self.table.NAME and self._run is not None:
            self._run.rename_server(int(self._version.keys[item.row()]), item.text())
            self.controller.changed.emit()

    def _pick_colour(self, row: int, column: int) -> None:
        run = self._run
        if run is None or column != self.table.COLOUR:
            return
        key = int(self._version.keys[row])

        def use(colour: QColor) -> None:
            run.recolour_server(key, colour.name())
            self.controller.changed.emit()

        dialog = QColorDialog(QColor(run.record.colours[key]), self)
        dialog.colorSelected.connect(use)
        show_dialog(dialog)

    def _solve_again(self) -> None:
        if self._run is not None:
            little = self.least_movement.isChecked() and can_realign(self._version)
            self.controller.solve_again(self._run, little)

    def _hover(self, point: int, at: QPointF) -> None:
        run, display = self._run, self.overlay.display
        if point < 0 or run is None or run.scene is None or display is None:
            self._hovered = (-1, "")
        elif point != self._hovered[0]:
            taker = self.overlay.chosen if self.tool.mode in (Mode.PAINT, Mode.LASSO) else None
            self._hovered = (point, run.nouns(hover_text(display, run.scene, point, taker)))
        self.overlay.show_tip(self._hovered[1], at)

    def _toggle(self, row: int, lock: Lock) -> None:
        key = self._version.keys[row]
        held = self._version.whole.locks[key] >= lock
        self._apply(edits.lock_server, key, Lock.NONE if held else lock)

    def _take_selection(self) -> None:
        run: Any = self._run
        source, result = QgsProject.instance().mapLayer(run.input_id), run.layer("OUTPUT_POINTS")
        # The scene's ids are not a table's own.
        own = source.selectedFeatureIds() if source is not None and source.isSpatial() else []
        selected = np.isin(run.scene.feature_ids, own)
        if result is not None and result.selectedFeatureCount():
            features = result.getFeatures(QgsFeatureRequest().setNoAttributes())
            ids = [feature.id() for feature in features if not feature.geometry().isEmpty()]
            selected |= np.isin(ids, result.selectedFeatureIds())
        if selected.any():
            self._assign(np.flatnonzero(selected))
        else:
            self._say(tr("First select features on the map: the input or the assigned points."))

    def _apply(self, edit: Callable[..., Patch], *arguments: Any) -> None:
        run: Any = self._run
        try:
            patch = edit(self._version, *arguments)
        except InputError as error:
            self._say(str(error))
            return
        run.editor.apply(patch)
        self._say(tr("Done: {}.").format(patch.title))
        self.controller.changed.emit()

    def _step(self, back: bool) -> None:
        editor = self._run and self._run.editor
        title = editor and (editor.undoable if back else editor.redoable)
        if editor and title:
            (editor.undo if back else editor.redo)()
            self._say((tr("Undone: {}.") if back else tr("Done: {}.")).format(title))
            self.controller.changed.emit()

    def _say(self, text: str) -> None:
        self.controller.message.emit((self._run.nouns if self._run else Nouns())(text))

    def _show(self) -> None:
        run, mode = self._run, self.tool.mode
        for widget in (self.brush, self._brush_label):
            widget.setVisible(mode in (Mode.PAINT, Mode.LOCK))
        if run is None or run.editor is None or run.scene is None:
            if self.controller.solving is None:
                self.table.show_plan(None, Nouns(), None)
                for label in (self.figures, self.faults):
                    label.clear()
                self.hint.setText(tr("Run a question, or open a saved run, to adjust its plan."))
            return
        version, display, nouns = self._version, run.display(), run.nouns
        keys = version.keys.tolist()
        self._key = self._key if self._key in keys else None
        row = None if self._key is None else keys.index(self._key)
        placing = mode in (Mode.MOVE, Mode.ADD)
        self.tool.anywhere = isinstance(version.question, FreeSites)
        if placing:
            self.tool.free_sites = np.flatnonzero(edits.free_sites(version))
        offered = placing and "CANDIDATES" in run.inputs.ids
        self.overlay.offer_sites(self.tool.free_sites if offered else None)
        self.overlay.show_plan(run.scene, display, row)
        self.table.show_plan(display, nouns, row, getattr(version.answer, "size_names", ()))
        self.least_movement.setVisible(can_realign(version))
        self._hovered = (-1, "")
        # The tools take hold of a territory by its centre.
        handles = replace(nouns, server=nouns.server or "centre") if nouns.territories else nouns
        self.hint.setText(handles(tr(TOOLS[mode][1])))
        self.figures.setText(nouns(_figures(run, version)))
        faults = _faults(version, display.breach)
        self.faults.setText(nouns(faults))
        self.faults.setVisible(bool(faults))
        for step, title in (
            (self.undo_button, run.editor.undoable),
            (self.redo_button, run.editor.redoable),
        ):
            step.setEnabled(title is not None)
            step.setToolTip(nouns(f"{step.text()}: {title}") if title else "")


def _figures(run: PanelRun, version: Version) -> str:
    metrics, solved = version.metrics, run.stored.record.solved.numbers["MEAN_DISTANCE"]
    ruler = Ruler(run.stored.record.unit, solved)
    text = tr("Mean {}: {}").format(ruler.noun, ruler(metrics.mean_distance))
    if version.edited and solved and metrics.mean_distance is not None:
        text += f" ({signed_percent(metrics.mean_distance / solved - 1)})"
    text += tr(". Longest: {}.").format(ruler(metrics.longest_distance))
    numbers = numbers_of(version.answer, metrics)
    own = own_figures(run.stored.record.question)
    for label, value in (
        *((f" {label}: {{}}.", numbers.get(name)) for name, label in own.items()),
        (tr(" Covered: {}%."), numbers.get("COVERED_PERCENT")),
        (tr(" Unserved: {}."), None if own else metrics.unserved_load),
        (tr(" Moved from today's map: {}."), metrics.moved_load),
        (tr(" Total cost: {}."), total_cost(numbers)),
    ):
        text += label.format(number(value)) if value else ""
    if version.answer.gap is not None:
        text += tr(" Gap: {}.").format(gap_percent(version.answer.gap))
    return text


def _faults(version: Version, breach: Any) -> str:
    text = tr("The check fails: {}.").format("; ".join(version.faults)) if version.faults else ""
    if breach.any():
        text += tr(" Breach of the limits: {} in all.").format(number(np.abs(breach).sum()))
    return text.strip()
