"""The Compare page: the chosen run beside another, or beside today's assignment."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QComboBox, QHeaderView, QLabel, QRadioButton, QSizePolicy, QWidget

from ...core.analysis import Changes, changes
from ..coordinates import is_on_earth, wgs84
from ..qgis_versions import tr
from ..wording import NONE, Ruler, gap_percent, number
from . import differences
from .controller import RunController
from .layer_group import LayerGroup, scratch_file
from .questions import own_figures
from .record import PlanSummary
from .runs import PanelRun
from .settings_diff import differing_settings
from .store import Table
from .today import today_of
from .widgets import RowTable, note, plain_tip, stack

#: The figures that are compared where either plan has them, by output name.
FIGURES = {
    "SERVERS": "Servers",
    "MEAN_DISTANCE": "Mean {}",
    "Q50_DISTANCE": "50% within",
    "Q95_DISTANCE": "95% within",
    "LONGEST_DISTANCE": "Longest {}",
    "COVERED_PERCENT": "Covered (%)",
    "UNSERVED_LOAD": "Unserved load",
    "LIGHTEST_LOAD": "Lightest load",
    "HEAVIEST_LOAD": "Heaviest load",
    "BREACH": "Breach",
    "PARTS": "Connected pieces",
    "OPENING_COST": "Opening cost",
    "TRANSPORT_COST": "Transport cost",
    "GAP": "Gap",
}
# What the chosen run is compared with: one of these, and a run or a field.
RUN, SOLVED, TODAY = range(3)
Choice = tuple[int, Any]


class ComparePage(QWidget):
    def __init__(self, controller: RunController) -> None:
        super().__init__()
        self.controller, self.group = controller, LayerGroup()
        self.title, self.others, self.summary = QLabel(), QComboBox(), note()
        self.title.setTextFormat(Qt.TextFormat.PlainText)
        self.others.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.table = RowTable([""] * 4)
        header = self.table.horizontalHeader()
        header.setTextElideMode(Qt.TextElideMode.ElideRight)
        header.setStretchLastSection(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.ResizeToContents)
        self.table.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.maps = {"switches": QRadioButton(), "gains": QRadioButton()}
        self.maps["switches"].setChecked(True)
        stack(
            self,
            ([self.title], 0),
            ([self.others], 0),
            ([self.table], 1),
            ([self.summary], 0),
            ([QLabel(tr("Map:")), *self.maps.values()], 0),
        )
        self._choices: list[Choice] = []
        self._run: PanelRun | None = None
        self._listed: list[PanelRun] = []
        self.others.activated.connect(lambda _row: self._compare())
        self.maps["switches"].toggled.connect(lambda _on: self._show_map())

    def compare(self, run: PanelRun | None) -> None:
        """Compare this run with the likeliest other plan; or stop showing a comparison."""
        if run is self._run and self._listed == self.controller.runs:
            return
        self._run, self._listed = run, list(self.controller.runs)
        self.setEnabled(run is not None)
        self.others.clear()
        self._choices = []
        for label, choice in _choices(run, self.controller.runs) if run else ():
            self.others.addItem(label)
            self._choices.append(choice)
        # Today's field is the user's to pick.
        self.others.setCurrentIndex(
            0 if self._choices and _is_likely(run, self._choices[0]) else -1
        )
        self.title.setText(
            tr("Compare “{}” with:").format(run.name) if run else tr("There is no run to compare.")
        )
        self.maps["switches"].setText((run.nouns if run else str)(tr("Changed server")))
        self.maps["gains"].setText(tr("Nearer or further"))
        if run is not None:
            self._compare()

    @property
    def has_map(self) -> bool:
        return self._run is not None and self.table.rowCount() > 0

    def _compare(self) -> None:
        run, row = self._run, self.others.currentIndex()
        self.table.show_rows([])
        self.summary.setText(tr("Choose another run, or the field that names today's servers."))
        if run is None or row < 0:
            return
        kind, what = self._choices[row]
        self.summary.clear()
        self.controller.refresh(run)
        if kind == RUN:
            self.controller.refresh(what)
        elif kind == TODAY:
            self.controller.attach(run)
        self.controller.then(lambda: self._start(run, kind, what))

    def _start(self, run: PanelRun, kind: int, what: Any) -> None:
        record, path = run.stored.record, scratch_file("changes.gpkg")
        after, points = record.outcome, run.stored.tables["OUTPUT_POINTS"]
        other = what.stored.record if kind == RUN else record
        known = other.outcome if kind == RUN else other.solved
        earlier: Callable[[], PlanSummary] = today_of(run, what) if kind == TODAY else lambda: known
        name = what.name if kind == RUN else tr("Unedited") if kind == SOLVED else tr("Today")

        servers, to_map = run.stored.tables["OUTPUT_SERVERS"], _from_places(points)
        settings = differing_settings(what, run) if kind == RUN else []

        def work() -> tuple[PlanSummary, Changes]:
            before = earlier()
            found = changes(before.assignment, after.assignment)
            if other.unit != record.unit:
                found = replace(found, distance=np.full(len(found.known), np.nan))
            differences.write_differences(path, points, after.assignment, found)
            differences.write_sites(path, servers, to_map, before.assignment, after.assignment)
            return before, found

        def show(result: tuple[PlanSummary, Changes]) -> None:
            if run is not self._run:
                return
            before, found = result
            usual = after.numbers["MEAN_DISTANCE"]
            ruler = Ruler(record.unit, usual)
            self.table.setHorizontalHeaderLabels(["", name, run.name, tr("Change")])
            rows = _rows(
                own_figures(record.question), before, after, Ruler(other.unit, usual), ruler
            )
            rows = [*([*row, ""] for row in settings), *rows]
            self.table.show_rows([[run.nouns(row[0]), *row[1:]] for row in rows])
            self._mark_settings(len(settings))
            self.summary.setText(run.nouns(differences.sentences(after.assignment, found, ruler)))
            self._draw(run, name, path, differences.gains(after.assignment, found), ruler)
            alike = other.unit == record.unit
            self.controller.message.emit(
                "" if alike else tr("The two runs measure in different units.")
            )

        self.controller.work(tr("Comparing…"), work, show)

    def _mark_settings(self, count: int) -> None:
        """The first rows are bold, and their long values show as tooltips."""
        for row in range(self.table.rowCount()):
            font = self.font()
            font.setBold(row < count)
            for item in (self.table.item(row, column) for column in range(3)):
                item.setFont(font)
                item.setToolTip(plain_tip(item.text()))

    def _draw(self, run: PanelRun, other: str, path: Any, gains: Any, ruler: Ruler) -> None:
        self.group.remove()
        self.group = LayerGroup()
        tables = {key: (choice.text(), (path, "changes")) for key, choice in self.maps.items()}
        tables["sites"] = (tr("Old and new sites"), (path, "sites"))
        servers = run.layer("OUTPUT_SERVERS")
        if servers is not None:
            tables["servers"] = (servers.name(), run.stored.tables["OUTPUT_SERVERS"])
        self.group.fill(tr("PACK: from {} to {}").format(other, run.name), tables)
        differences.style_switches(self.group.layer("switches"), run.nouns)
        differences.style_sites(self.group.layer("sites"), other, run.name)
        differences.style_gains(self.group.layer("gains"), gains, ruler)
        self._show_map()

    def _show_map(self) -> None:
        group = self.group.node()
        for key, choice in {**self.maps, "sites": None}.items():
            layer = self.group.layer(key)
            node = None if group is None or layer is None else group.findLayer(layer.id())
            if node is not None:
                node.setItemVisibilityChecked(choice is None or choice.isChecked())
                node.setExpanded(node.itemVisibilityChecked())


def _from_places(table: Table) -> QgsCoordinateTransform:
    """From the places of an assignment to the CRS of this table. It does nothing off the Earth."""
    options, project = QgsVectorLayer.LayerOptions(False), QgsProject.instance()
    options.skipCrsValidation = True
    crs = QgsVectorLayer(f"{table[0]}|layername={table[1]}", "", "ogr", options).crs()
    on_earth = is_on_earth(crs, project.transformContext())
    return QgsCoordinateTransform(wgs84(), crs, project) if on_earth else QgsCoordinateTransform()


def _choices(run: PanelRun, runs: list[PanelRun]) -> list[tuple[str, Choice]]:
    """The likeliest first."""
    record = run.stored.record
    choices: list[tuple[str, Choice]] = []
    if run.edited:
        choices.append((tr("Its plan before the edits"), (SOLVED, None)))
    choices += [(r.name, (RUN, r)) for r in runs[::-1] if r is not run]
    if "EXISTING" in run.inputs.ids:
        choices.append((run.nouns(tr("Today: the nearest existing server")), (TODAY, None)))
    layer, current = run.inputs.found().get("INPUT"), record.parameters.get("CURRENT_FIELD")
    fields = [current] * bool(current) if layer is None else layer.fields().names()
    for field in sorted(fields, key=lambda name: name != current):
        choices.append((tr("Today: the field “{}”").format(field), (TODAY, field)))
    return choices


def _is_likely(run: Any, choice: Choice) -> bool:
    return choice[0] != TODAY or choice[1] in (None, run.record.parameters.get("CURRENT_FIELD"))


def _rows(
    own: dict[str, str], before: PlanSummary, after: PlanSummary, earlier: Ruler, later: Ruler
) -> list[list[str]]:
    sides = [{**o.numbers, "SERVERS": len(o.assignment.places)} for o in (before, after)]
    rows = []
    for name, label in {**own, **FIGURES}.items():
        old, new = (side.get(name) for side in sides)
        if not old and not new:
            continue
        distance = name.endswith("_DISTANCE")
        texts: Any = (
            (earlier, later) if distance else (gap_percent if name == "GAP" else number,) * 2
        )
        change = NONE
        alike = earlier.given == later.given or not distance
        if old is not None and new is not None and name != "GAP" and alike:
            step = 0.0 if np.isclose(old, new, 1e-9, 0) else new - old
            text: Any = Ruler(later.given, abs(step)) if distance else number
            change = f"{'+' if step > 0 else '−'}{text(abs(step))}" if step else "0"
        rows.append([tr(label).format(later.noun), texts[0](old), texts[1](new), change])
    return rows
