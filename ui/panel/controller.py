"""The panel's list of runs, and all that can be done to a run as a whole."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core import InputError
from ...core.analysis import Assignment, changes
from ...core.errors import counted
from ..link import Link
from ..qgis_versions import tr
from ..wording import number, percent
from .inputs import RunInputs
from .jobs import JobQueue
from .layer_group import LayerGroup, scratch_file
from .requests import ReplayRequest, Request, SolveAgainRequest, UpdateRequest
from .runs import PanelRun, fresh_outputs, new_record
from .sources import Layers, reload
from .store import StoredRun, read_run

# With fewer points for each server, or less of the workload, a reach gets a warning.
LEAST_POINTS_IN_REACH, LEAST_SHARE_IN_REACH = 1.5, 0.03


class RunController(JobQueue):
    #: The form is to show this run's settings.
    recalled = pyqtSignal(object)
    #: The user has asked for this new run.
    arrived = pyqtSignal(object)
    left = pyqtSignal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.runs: list[PanelRun] = []
        self.chosen: PanelRun | None = None

    def choose(self, run: PanelRun | None) -> None:
        self.chosen = run
        if run is not None:
            self.recalled.emit(run)
        self.changed.emit()

    def add(self, run: PanelRun) -> None:
        self.runs.append(run)
        self.chosen = run

    def start(
        self,
        question: str,
        parameters: dict[str, Any],
        layers: Layers,
        request: Request,
        name: str = "",
    ) -> None:
        """Add the run that answers the request. Without a name, it gets a number."""
        inputs = RunInputs.of_layers(layers)
        request.input_id = inputs.ids["INPUT"]

        def add(results: dict[str, Any], warnings: list[str]) -> None:
            record = new_record(question, parameters, request, results)
            run = PanelRun.of_results(self._new_name(name), record, inputs, request, results)
            self.add(run)
            run.show_layers()
            self.arrived.emit(run)
            if name:
                self.recalled.emit(run)
            done = tr("{} was stopped, and keeps its best plan.")
            done = done if request.stop_wanted else tr("{} is done.")
            done = tr("“{}” has the same plan, on today's data.") if name else done
            remarks = map(run.nouns, [*request.remarks, *_reach_remarks(request)])
            self.message.emit("\n".join([done.format(run.name), *remarks, *warnings]))

        def start() -> None:
            self.solving = request
            self.message.emit(tr("Working…") if name else tr("Solving…"))
            given = {**parameters, **inputs.copies(), **fresh_outputs()}
            self.run_algorithm(question, given, request, add)

        self.then(start)

    def points_from_raster(self, raster: Any, then: Callable[[QgsVectorLayer], None]) -> None:
        """Add a scratch layer to the project, with a point for each cell or block of cells."""
        path = scratch_file("points.gpkg")

        def done(_results: dict[str, Any], _warnings: list[str]) -> None:
            points = QgsVectorLayer(str(path), "", "ogr").materialize(QgsFeatureRequest())
            points.setName(tr("{} (points)").format(name))
            QgsProject.instance().addMapLayer(points)
            then(points)

        def start() -> None:
            self.message.emit(tr("Making points from the raster…"))
            self.run_algorithm("pack:rasterpoints", given, Link(), done)

        name, given = raster.name(), {"INPUT": raster.clone(), "OUTPUT": str(path)}
        self.then(start)

    def update(self, run: PanelRun) -> None:
        """Carry the plan over to today's data, as a new run. The old one stays, to compare with."""

        def start() -> None:
            if run.difference:
                record, stem = run.record, re.sub(r" \(\d{4}-\d\d-\d\d\).*$", "", run.name)
                request, name = UpdateRequest(record, run.positions()), f"{stem} ({date.today()})"
                self.start(record.question, record.parameters, run.inputs.today(), request, name)
            else:
                self.message.emit(tr("The data of “{}” has not changed.").format(run.name))

        run.inputs.checked = None
        self.check(run)
        self.then(start)

    def check(self, run: PanelRun) -> None:
        """Find out whether today's data is still the run's, unless that is known."""

        def start() -> None:
            if run not in self.runs or run.inputs.checked == run.inputs.stamp():
                return
            reload(run.inputs.in_project().values())
            try:
                today = RunInputs.of_layers(run.inputs.today()).copies()
            except InputError as error:
                mark(str(error))
                return
            request, record = ReplayRequest(run.record), run.stored.record

            def same(*_: Any) -> None:
                run.inputs.use(today)
                if run.editor is None:
                    run.attach(request)
                mark("")

            self.run_algorithm(record.question, {**record.parameters, **today}, request, same, mark)

        def mark(difference: str) -> None:
            run.inputs.checked = run.inputs.stamp()
            if difference != run.difference:
                project, run.difference = QgsProject.instance(), difference
                was_dirty = project.isDirty()
                run.group.rename(run.title())
                project.setDirty(was_dirty)
                self.message.emit(difference)

        self.then(start)

    def attach(self, run: PanelRun) -> None:
        """Read a saved run's inputs, so that it can be edited."""

        def start() -> None:
            if run.editor is None:
                # The run may have its own copy of a layer that has changed in the project.
                run.inputs.find_again()
                request = ReplayRequest(run.record)
                self.run_algorithm(
                    run.record.question,
                    run.parameters(),
                    request,
                    lambda *_: run.attach(request),
                    self.message.emit,
                )

        if run.editor is None:
            # The user may have put the layers right since the last try.
            run.inputs.checked = None
            self.check(run)
            self.then(start)

    def solve_again(self, run: PanelRun, least_movement: bool) -> None:
        """Around the locks. The new plan is one more edit, so it can be undone."""

        def start() -> None:
            request = self.solving = SolveAgainRequest(run.record, least_movement)

            def apply(_results: dict[str, Any], warnings: list[str]) -> None:
                text = tr("The solver found no better plan around the locks, so this one stays.")
                if request.patch is not None and run.editor is not None:
                    before = _assignment(run)
                    if request.new_places is not None:
                        run.add_sites(request.new_places)
                    run.editor.apply(request.patch)
                    moved = changes(before, _assignment(run)).switched
                    text = tr("Solved again: {} moved, with {} of the workload.").format(
                        counted(int(moved.sum()), "point"),
                        percent(before.workload[moved].sum() / before.workload.sum()),
                    )
                    text += tr(" Undo brings the last plan back.")
                    text = "\n".join([run.nouns(text), *warnings])
                self.message.emit(text)

            self.message.emit(tr("Solving again…"))
            self.run_algorithm(run.record.question, run.parameters(), request, apply)

        self.then(start)

    def stop(self) -> None:
        """End the solver's run with its best plan so far."""
        if self.solving is not None:
            self.solving.stop_wanted = True
            self.message.emit(tr("Stopping…"))

    def refresh(self, run: PanelRun, must_succeed: bool = True) -> None:
        """Bring the layers and the report up to date with the edits."""

        def start() -> None:
            if run in self.runs and run.layers_behind:
                request = ReplayRequest(run.record)
                self.message.emit(tr("Updating the layers and the report…"))
                self.run_algorithm(
                    run.record.question,
                    {**run.parameters(), **fresh_outputs()},
                    request,
                    lambda results, _: done(request, results),
                    None if must_succeed else self.message.emit,
                )

        def done(request: ReplayRequest, results: dict[str, Any]) -> None:
            if run in self.runs:
                run.rewritten(request, results)
                run.show_layers()
                # It may have been edited further meanwhile.
                self.next(start)
            self.message.emit(tr("The layers and the report are up to date."))

        self.then(start)

    def export_workbook(self, run: PanelRun, path: str) -> None:
        def start() -> None:
            self.message.emit(tr("Writing the workbook…"))
            self.run_algorithm(
                run.record.question,
                {**run.parameters(), "OUTPUT_WORKBOOK": path},
                ReplayRequest(run.record),
                lambda *_: self.message.emit(tr("The workbook is at {}.").format(path)),
            )

        self.then(start)

    def save(self, run: PanelRun, path: Path, name: str) -> None:
        def done(stored: StoredRun) -> None:
            for other in [r for r in self.runs if r is not run and r.saved == (path, name)]:
                if other.unsaved:
                    other.lose_place()
                else:
                    self.remove(other)
            if run in self.runs:
                run.moved_to(path, name, stored)
                run.show_layers(restyle=False)
            self.message.emit(tr("“{}” is saved in {}.").format(name, path))

        # The edits are saved even if the data has changed too much to draw them.
        if run.editor is not None:
            self.refresh(run, must_succeed=False)
        self.then(
            lambda: self.work(tr("Saving…"), run.saver(path, name, self.tables_in(path, run)), done)
        )

    def tables_in(self, package: Path, saving: PanelRun) -> set[str]:
        """Those of this GeoPackage that listed runs need: as inputs, or for their unsaved work."""
        others = (run for run in self.runs if run is not saving and run.unsaved)
        own = {
            name for run in others for file, name in run.stored.tables.values() if file == package
        }
        return own.union(*(run.inputs.tables_in(package) for run in self.runs))

    def open(self, path: Path, name: str) -> None:
        """List a saved run, show its layers and its settings, and check its inputs."""

        def done(stored: StoredRun) -> None:
            run = PanelRun.of_file(path, name, stored, LayerGroup())
            run.show_layers(restyle=False)
            self.add(run)
            self.arrived.emit(run)
            self.message.emit(tr("“{}” is open.").format(name))
            self.recalled.emit(run)
            self.check(run)

        self.then(lambda: self.work(tr("Opening…"), lambda: read_run(path, name), done))

    def remove(self, run: PanelRun) -> None:
        self.runs.remove(run)
        run.group.remove()
        if self.chosen is run:
            self.chosen = self.runs[-1] if self.runs else None
        self.left.emit(run)
        self.changed.emit()

    def clear(self) -> None:
        self.cancel()
        self.files.drop()
        self.runs = []
        self.choose(None)

    def _new_name(self, wanted: str) -> str:
        taken = [run.name for run in self.runs]
        numbers = [int(found[1]) for name in taken if (found := re.match(r"Run (\d+)\b", name))]
        return free_name(wanted or f"Run {max(numbers, default=0) + 1}", taken)


def free_name(wanted: str, taken: Collection[str], key: Callable[[str], str] = str) -> str:
    names = (f"{wanted} ({n})" if n > 1 else wanted for n in count(1))
    return next(name for name in names if key(name) not in taken)


def _reach_remarks(request: Request) -> list[str]:
    """Such a plan may well be optimal, but its reach is likely to be in the wrong unit."""
    version, unit = request.editor.version, request.editor.version.problem.costs.unit
    problem, plan, reach = version.problem, version.plan, version.problem.max_distance
    if reach is None:
        return []
    covered = np.unique(plan.point[problem.reach.allows(plan.distance)])
    share = problem.workload[covered].sum() / problem.workload.sum()
    if len(covered) >= LEAST_POINTS_IN_REACH * len(plan.sites) and share >= LEAST_SHARE_IN_REACH:
        return []
    text = tr(
        "A reach of {} {} covers next to nothing: {} of the workload, in {} for {}. Check it."
    )
    counts = counted(len(covered), "point"), counted(len(plan.sites), "server")
    return [text.format(number(reach), unit, percent(share), *counts)]


def _assignment(run: Any) -> Assignment:
    version = run.editor.version
    return Assignment.of(version.problem, version.plan, run.scene.site_places)
