"""The panel's two lists: runs side by side, and the servers of one plan."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QBrush, QColor

from ...core.editing import Lock
from ..nouns import Nouns
from ..palette import ALERT
from ..qgis_versions import tr
from ..result import numbers_of
from ..wording import NONE, Ruler, gap_percent, limits_text, number, percent, signed
from .display import PlanDisplay
from .record import total_cost
from .runs import PanelRun
from .widgets import RowTable

# The longest name of a run that its column shows whole.
NAME_LENGTH = 22


class RunList(RowTable):
    HEADER = ("Run", "Servers", "Limits", "Served", "Cost", "Mean", "95%", "Loads", "Gap")
    #: Columns that are left out while they say no more than this.
    USUAL = ((2, limits_text(0, math.inf)), (3, percent(1.0)), (4, NONE))

    def __init__(self) -> None:
        super().__init__([tr(name) for name in self.HEADER])

    def show_runs(self, runs: Sequence[PanelRun], chosen: PanelRun | None) -> None:
        rows = [_run_cells(run) for run in runs]
        self.show_rows(rows, runs.index(chosen) if chosen in runs else None)
        for column, usual in self.USUAL:
            self.setColumnHidden(column, all(row[column] == usual for row in rows))
        self.fit_columns()


def _run_cells(run: PanelRun) -> list[str]:
    record = run.stored.record
    given, found, servers = record.parameters, run.results, len(record.outcome.assignment.places)
    if run.editor is not None and run.layers_behind:
        version = run.editor.version
        found, servers = numbers_of(version.answer, version.metrics), len(version.keys)
    ruler = Ruler(record.unit, found["MEAN_DISTANCE"])
    limits = [f"±{number(given['BALANCE'])}%"] if "BALANCE" in given else []
    if "MIN_LOAD" in given or "MAX_LOAD" in given or not limits:
        limits.append(limits_text(given.get("MIN_LOAD", 0), given.get("MAX_LOAD", math.inf)))
    name = run.name if len(run.name) <= NAME_LENGTH else f"{run.name[: NAME_LENGTH - 1]}…"
    return [
        name + tr(", edited") * run.edited,
        str(servers),
        ", ".join(limits),
        percent(1 - found["UNSERVED_LOAD"] / record.solved.assignment.workload.sum()),
        number(total_cost(found)),
        ruler(found["MEAN_DISTANCE"]),
        ruler(found["Q95_DISTANCE"]),
        f"{number(found['LIGHTEST_LOAD'])}–{number(found['HEAVIEST_LOAD'])}",
        gap_percent(found["GAP"]),
    ]


class ServerList(RowTable):
    HEADER = (
        "Server",
        "Site",
        "Load",
        "Breach",
        "Points",
        "Pieces",
        "Lock\nsite",
        "Lock\nterritory",
    )
    BREACH, PIECES = 3, 5
    #: The columns with a tick box.
    LOCKS = (6, 7)

    def __init__(self) -> None:
        super().__init__(self.HEADER)
        # Each row as it is shown, so that an edit only touches those that it has changed.
        self._shown: list[tuple[object, ...]] = []

    def show_plan(self, display: PlanDisplay | None, nouns: Nouns, chosen: int | None) -> None:
        rows = [] if display is None else _server_cells(display)
        self.setHorizontalHeaderLabels([nouns(tr(name)) for name in self.HEADER])
        self.show_rows(rows, chosen)
        if display is None:
            self._shown = []
            return
        looks = list(
            zip(display.colours, display.locks.tolist(), display.breach != 0, display.parts > 1)
        )
        self.blockSignals(True)
        for row, look in enumerate(looks):
            if self._shown[row : row + 1] != [look]:
                self._decorate(row, *look)
        self.blockSignals(False)
        self._shown = list(looks)
        rules = display.problem.rules
        self.setColumnHidden(self.PIECES, rules is None or rules.neighbours is None)
        self.setColumnHidden(self.BREACH, not display.breach.any())
        self.fit_columns()

    def _decorate(self, row: int, colour: str, lock: int, breached: bool, broken: bool) -> None:
        self.item(row, 0).setData(Qt.ItemDataRole.DecorationRole, QColor(colour))
        for column, alarming in ((self.BREACH, breached), (self.PIECES, broken)):
            self.item(row, column).setForeground(QBrush(QColor(ALERT)) if alarming else QBrush())
        for column, least in zip(self.LOCKS, (Lock.SITE, Lock.TERRITORY)):
            state = Qt.CheckState.Checked if lock >= least else Qt.CheckState.Unchecked
            self.item(row, column).setCheckState(state)


def _server_cells(display: PlanDisplay) -> list[list[str]]:
    plan, names = display.plan, display.problem.site_names
    points = np.bincount(plan.server, minlength=len(plan.sites))
    columns = (plan.sites, plan.loads, display.breach, points, display.parts)
    return [
        [
            str(server),
            str(site if names is None else names[site]),
            number(load),
            signed(breach),
            f"{count:,}",
            str(parts),
            "",
            "",
        ]
        for server, (site, load, breach, count, parts) in enumerate(
            zip(*(column.tolist() for column in columns)), 1
        )
    ]
