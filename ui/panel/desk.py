"""The panel's runs, and the work on them that takes time. One job runs at once; others wait."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core import PackError
from ..qgis_versions import tr
from .background import Background
from .orders import FirstRun, Order, Revisit, SolveAgain
from .runner import Runner, Then
from .runs import PanelRun, fresh_outputs
from .shelf import Shelf
from .sources import Layers, copy_of
from .store import Stored, read_run

Step = Callable[[], None]


class Desk(QObject):
    #: The runs, the choice among them, a plan or the work under way has changed.
    changed = pyqtSignal()
    said = pyqtSignal(str)
    #: A saved run has been opened, with these settings for the form.
    opened = pyqtSignal(dict, str)
    #: The user has asked for this new run.
    arrived = pyqtSignal(object)
    left = pyqtSignal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.runs: list[PanelRun] = []
        self.chosen: PanelRun | None = None
        self.runner, self.files = Runner(self), Background(self)
        #: That of the solver's run under way, which may be stopped.
        self.solving: Order | None = None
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
        order = FirstRun(layers["INPUT"].id())

        def add(results: dict[str, Any], warnings: list[str]) -> None:
            self._started += 1
            run = PanelRun.solved(str(self._started), question, given, order, results)
            run.input_id = order.input_id
            self.runs.append(run)
            run.show_layers()
            self.chosen = run
            self.arrived.emit(run)
            done = tr("Run {} was stopped, and keeps its best plan.")
            done = done if order.stop_wanted else tr("Run {} is done.")
            self.said.emit(" ".join([done.format(run.name), *warnings]))

        def start() -> None:
            self.solving = order
            self.said.emit(tr("Solving…"))
            self._start(question, {**given, **fresh_outputs()}, order, add)

        self.then(start)

    def solve_again(self, run: PanelRun) -> None:
        """Around the locks. The new plan is one more edit, so it can be undone."""

        def start() -> None:
            order = self.solving = SolveAgain(run.record)

            def apply(_results: dict[str, Any], _warnings: list[str]) -> None:
                text = tr("The solver found no better plan around the locks, so this one stays.")
                if order.patch is not None and run.editor is not None:
                    run.editor.apply(order.patch)
                    text = tr("Solved again around the locks. Undo brings the last plan back.")
                self.said.emit(text)

            self.said.emit(tr("Solving again…"))
            self._start(run.record.question, run.parameters(), order, apply)

        self.then(start)

    def stop(self) -> None:
        """End the solver's run with its best plan so far."""
        if self.solving is not None:
            self.solving.stop_wanted = True
            self.said.emit(tr("Stopping…"))

    def attach(self, run: PanelRun) -> None:
        """Read a saved run's inputs, so that it can be edited."""

        def start() -> None:
            if run.editor is None:
                # The user may have put the layers right since the last try.
                run.find_inputs()
                order = Revisit(run.record)
                self.said.emit(tr("Reading the input layers…"))
                self._start(run.record.question, run.parameters(), order, lambda *_: done(order))

        def done(order: Order) -> None:
            run.attach(order)
            self.said.emit(tr("“{}” is open, and its input layers are unchanged.").format(run.name))

        self.then(start)

    def refresh(self, run: PanelRun) -> None:
        """Bring the layers and the report up to date with the edits."""

        def start() -> None:
            if run.stale:
                order, parameters = Revisit(run.record), {**run.parameters(), **fresh_outputs()}
                self.said.emit(tr("Updating the layers and the report…"))
                self._start(run.record.question, parameters, order, lambda r, _: done(order, r))

        def done(order: Order, results: dict[str, Any]) -> None:
            if run in self.runs:
                run.rewritten(order, results)
                # It may have been edited further meanwhile.
                self._waiting.insert(0, start)
            self.said.emit(tr("The layers and the report are up to date."))

        self.then(start)

    def export_workbook(self, run: PanelRun, path: str) -> None:
        def start() -> None:
            self.said.emit(tr("Writing the workbook…"))
            self._start(
                run.record.question,
                {**run.parameters(), "OUTPUT_WORKBOOK": path},
                Revisit(run.record),
                lambda *_: self.said.emit(tr("The workbook is at {}.").format(path)),
            )

        self.then(start)

    def save(self, run: PanelRun, path: Path, name: str) -> None:
        def done(stored: Stored) -> None:
            for other in [r for r in self.runs if r is not run and r.saved == (path, name)]:
                self.remove(other)
            if run in self.runs:
                run.moved_to(path, name, stored)
            self.said.emit(tr("“{}” is saved in {}.").format(name, path))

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

        def done(stored: Stored) -> None:
            run = self._list(path, name, stored, Shelf())
            self.arrived.emit(run)
            self.then(lambda: show_settings(run))
            self.attach(run)

        self.then(lambda: self.work(tr("Opening…"), lambda: read_run(path, name), done))

    def adopt_project(self) -> None:
        """List the saved runs whose layers a project holds. Unsaved layers have not survived."""
        for shelf in Shelf.in_project():
            saved, package = shelf.note["saved"], shelf.package()
            if shelf.note["scratch"] and package is None:
                shelf.remove()
                shelf = Shelf()
            if saved is not None and not (shelf.note["scratch"] and package):
                self._adopt(package or Path(saved[0]), saved[1], shelf)

    def remove(self, run: PanelRun) -> None:
        self.runs.remove(run)
        run.shelf.remove()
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
        self.said.emit(message)
        self.files.start(job, lambda result: self._finish(lambda: done(result)))

    def _adopt(self, path: Path, name: str, shelf: Shelf) -> None:
        def done(stored: Stored) -> None:
            self._list(path, name, stored, shelf)
            self.said.emit(tr("“{}” is open as it was last saved.").format(name))

        self.then(lambda: self.work(tr("Opening…"), lambda: read_run(path, name), done))

    def _list(self, path: Path, name: str, stored: Stored, shelf: Shelf) -> PanelRun:
        run = PanelRun(name, stored, shelf)
        self.runs.append(run)
        self.chosen = run
        run.moved_to(path, name, stored)
        return run

    def _start(self, question: str, parameters: dict[str, Any], order: Order, done: Then) -> None:
        self.runner.start(
            question, parameters, order, lambda *outcome: self._finish(lambda: done(*outcome))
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
        self.said.emit(message)
        self.changed.emit()
