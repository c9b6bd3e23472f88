"""The panel's runs, and the work on them that takes time. One job runs at once; others wait."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core import PackError
from ..qgis_versions import tr
from .layer_group import LayerGroup
from .requests import ReplayRequest, Request, SolveAgainRequest, SolveRequest
from .runner import AlgorithmRunner, OnSuccess
from .runs import PanelRun, fresh_outputs
from .sources import Layers, copy_of
from .store import StoredRun, read_run
from .worker import Worker

Step = Callable[[], None]


class RunController(QObject):
    #: The runs, the choice among them, a plan or the work under way has changed.
    changed = pyqtSignal()
    message = pyqtSignal(str)
    #: A saved run has been opened, with these settings for the form.
    opened = pyqtSignal(dict, str)
    #: The user has asked for this new run.
    arrived = pyqtSignal(object)
    left = pyqtSignal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.runs: list[PanelRun] = []
        self.chosen: PanelRun | None = None
        self.runner, self.files = AlgorithmRunner(self), Worker(self)
        #: That of the solver's run under way, which may be stopped.
        self.solving: Request | None = None
        self._waiting: list[Step] = []
        self._started = 0
        self.runner.failed.connect(self._fail)
        self.files.failed.connect(self._fail)

    @property
    def busy(self) -> bool:
        return self.runner.busy or self.files.busy

    def choose(self, run: PanelRun | None) -> None:
        self.chosen = run
        self.changed.emit()

    def solve(self, question: str, parameters: dict[str, Any], layers: Layers) -> None:
        given = {**parameters, **{name: copy_of(layer) for name, layer in layers.items()}}
        request = SolveRequest(layers["INPUT"].id())

        def add(results: dict[str, Any], warnings: list[str]) -> None:
            self._started += 1
            run = PanelRun.solved(str(self._started), question, given, request, results)
            run.input_id = request.input_id
            self.runs.append(run)
            run.show_layers()
            self.chosen = run
            self.arrived.emit(run)
            done = tr("Run {} was stopped, and keeps its best plan.")
            done = done if request.stop_wanted else tr("Run {} is done.")
            self.message.emit(" ".join([done.format(run.name), *warnings]))

        def start() -> None:
            self.solving = request
            self.message.emit(tr("Solving…"))
            self._start(question, {**given, **fresh_outputs()}, request, add)

        self.then(start)

    def solve_again(self, run: PanelRun) -> None:
        """Around the locks. The new plan is one more edit, so it can be undone."""

        def start() -> None:
            request = self.solving = SolveAgainRequest(run.record)

            def apply(_results: dict[str, Any], _warnings: list[str]) -> None:
                text = tr("The solver found no better plan around the locks, so this one stays.")
                if request.patch is not None and run.editor is not None:
                    run.editor.apply(request.patch)
                    text = tr("Solved again around the locks. Undo brings the last plan back.")
                self.message.emit(text)

            self.message.emit(tr("Solving again…"))
            self._start(run.record.question, run.parameters(), request, apply)

        self.then(start)

    def stop(self) -> None:
        """End the solver's run with its best plan so far."""
        if self.solving is not None:
            self.solving.stop_wanted = True
            self.message.emit(tr("Stopping…"))

    def attach(self, run: PanelRun) -> None:
        """Read a saved run's inputs, so that it can be edited."""

        def start() -> None:
            if run.editor is None:
                # The user may have put the layers right since the last try.
                run.find_inputs()
                request = ReplayRequest(run.record)
                self.message.emit(tr("Reading the input layers…"))
                self._start(
                    run.record.question, run.parameters(), request, lambda *_: done(request)
                )

        def done(request: Request) -> None:
            run.attach(request)
            self.message.emit(
                tr("“{}” is open, and its input layers are unchanged.").format(run.name)
            )

        self.then(start)

    def refresh(self, run: PanelRun) -> None:
        """Bring the layers and the report up to date with the edits."""

        def start() -> None:
            if run.layers_behind:
                request, parameters = (
                    ReplayRequest(run.record),
                    {**run.parameters(), **fresh_outputs()},
                )
                self.message.emit(tr("Updating the layers and the report…"))
                self._start(run.record.question, parameters, request, lambda r, _: done(request, r))

        def done(request: Request, results: dict[str, Any]) -> None:
            if run in self.runs:
                run.rewritten(request, results)
                # It may have been edited further meanwhile.
                self._waiting.insert(0, start)
            self.message.emit(tr("The layers and the report are up to date."))

        self.then(start)

    def export_workbook(self, run: PanelRun, path: str) -> None:
        def start() -> None:
            self.message.emit(tr("Writing the workbook…"))
            self._start(
                run.record.question,
                {**run.parameters(), "OUTPUT_WORKBOOK": path},
                ReplayRequest(run.record),
                lambda *_: self.message.emit(tr("The workbook is at {}.").format(path)),
            )

        self.then(start)

    def save(self, run: PanelRun, path: Path, name: str) -> None:
        def done(stored: StoredRun) -> None:
            for other in [r for r in self.runs if r is not run and r.saved == (path, name)]:
                self.remove(other)
            if run in self.runs:
                run.moved_to(path, name, stored)
            self.message.emit(tr("“{}” is saved in {}.").format(name, path))

        self.refresh(run)
        self.then(lambda: self.work(tr("Saving…"), run.saver(path, name), done))

    def open(self, path: Path, name: str) -> None:
        """List a saved run, show its layers and its settings, and check its inputs."""

        def show_settings(run: PanelRun) -> None:
            project, layers = QgsProject.instance(), run.find_inputs()
            for layer in layers.values():
                if project.mapLayer(layer.id()) is None:
                    project.addMapLayer(layer, False)
                    project.layerTreeRoot().addLayer(layer).setItemVisibilityChecked(False)
            ids = {parameter: layer.id() for parameter, layer in layers.items()}
            self.opened.emit({**run.record.parameters, **ids}, run.record.question)

        def done(stored: StoredRun) -> None:
            run = self._list(path, name, stored, LayerGroup())
            self.arrived.emit(run)
            self.then(lambda: show_settings(run))
            self.attach(run)

        self.then(lambda: self.work(tr("Opening…"), lambda: read_run(path, name), done))

    def adopt_project(self) -> None:
        """List the saved runs whose layers a project holds. Unsaved layers have not survived."""
        for group in LayerGroup.in_project():
            saved, package = group.state["saved"], group.package()
            if group.state["scratch"] and package is None:
                group.remove()
                group = LayerGroup()
            if saved is not None and not (group.state["scratch"] and package):
                self._adopt(package or Path(saved[0]), saved[1], group)

    def remove(self, run: PanelRun) -> None:
        self.runs.remove(run)
        run.group.remove()
        if self.chosen is run:
            self.chosen = self.runs[-1] if self.runs else None
        self.left.emit(run)
        self.changed.emit()

    def cancel(self) -> None:
        self._waiting = []
        self.runner.cancel()

    def clear(self) -> None:
        self.cancel()
        self.files.drop()
        self.runs, self._started = [], 0
        self.choose(None)

    def shut_down(self) -> None:
        self.cancel()
        self.runner.stop()
        self.files.stop()

    def then(self, step: Step) -> None:
        """Take this step once all before it have succeeded."""
        self._waiting.append(step)
        self._proceed()

    def work(self, message: str, job: Callable[[], Any], done: Callable[[Any], None]) -> None:
        """For a step: do a job in another thread."""
        self.message.emit(message)
        self.files.start(job, lambda result: self._finish(lambda: done(result)))

    def _adopt(self, path: Path, name: str, group: LayerGroup) -> None:
        def done(stored: StoredRun) -> None:
            self._list(path, name, stored, group)
            self.message.emit(tr("“{}” is open as it was last saved.").format(name))

        self.then(lambda: self.work(tr("Opening…"), lambda: read_run(path, name), done))

    def _list(self, path: Path, name: str, stored: StoredRun, group: LayerGroup) -> PanelRun:
        run = PanelRun(name, stored, group)
        self.runs.append(run)
        self.chosen = run
        run.moved_to(path, name, stored)
        return run

    def _start(
        self, question: str, parameters: dict[str, Any], request: Request, done: OnSuccess
    ) -> None:
        self.runner.start(
            question, parameters, request, lambda *outcome: self._finish(lambda: done(*outcome))
        )

    def _finish(self, step: Step) -> None:
        self.solving = None
        self._waiting.insert(0, step)
        self._proceed()

    def _proceed(self) -> None:
        while self._waiting and not self.busy:
            try:
                self._waiting.pop(0)()
            except PackError as error:
                self._fail(str(error))
        self.changed.emit()

    def _fail(self, message: str) -> None:
        self.solving, self._waiting = None, []
        self.message.emit(message)
        self.changed.emit()
