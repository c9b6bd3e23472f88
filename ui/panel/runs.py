"""One row of the panel: a run with its record, its layers and, once they are read, its inputs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsVectorLayer

from ...core.analysis import Assignment
from ...core.editing import Editor, History, Patch
from ..command import command_line, layer_argument
from ..link import Scene
from ..nouns import Nouns
from ..qgis_versions import tr
from ..styles import STYLES
from . import sources
from .display import PlanDisplay, version_display, with_colours
from .layer_group import LayerGroup, scratch_file
from .questions import algorithm_of
from .record import PlanSummary, RunRecord, proof_of, site_digest
from .requests import Request
from .store import StoredRun, Table, save_run

#: The outputs that are tables, and what each is called in the GeoPackage that a run writes.
TABLES = {name: name.partition("_")[2].lower() for name in (*STYLES, "OUTPUT_METRICS")}


def fresh_outputs() -> dict[str, str]:
    """Parameters that send a run's tables to one new GeoPackage, and its report beside it."""
    package = scratch_file("run.gpkg")
    return {
        **dict.fromkeys(TABLES, str(package)),
        "OUTPUT_REPORT": str(package.with_name("report.html")),
    }


class PanelRun:
    def __init__(self, name: str, stored: StoredRun, group: LayerGroup | None = None) -> None:
        self.name, self.stored, self.group = name, stored, group or LayerGroup()
        #: Its own copies of the input layers, by parameter; None until they have been found.
        self.inputs: sources.Layers | None = None
        #: The id of the project's layer of points.
        self.input_id = ""
        #: Both None until the algorithm has read the inputs.
        self.editor: Editor | None = None
        self.scene: Scene | None = None
        #: The history as it was last saved.
        self.kept: History | None = None
        # The plan that the layers show.
        self._written: Patch | None = None

    @classmethod
    def solved(
        cls, name: str, question: str, parameters: dict[str, Any], request: Request, results: Any
    ) -> PanelRun:
        """`parameters` holds the layers too."""
        layers = {n: v for n, v in parameters.items() if isinstance(v, QgsVectorLayer)}
        scene: Any = request.scene
        record = RunRecord(
            question,
            {name: value for name, value in parameters.items() if name not in layers},
            scene.unit,
            site_digest(request.editor.question.problem),
            proof_of(request.editor.solved),
            request.editor.history,
            request.palette,
            _outcome(request, results),
        )
        run = cls(name, StoredRun(record, _tables(results), {}, _report(results)))
        run.inputs = layers
        run.attach(request)
        return run

    @property
    def record(self) -> RunRecord:
        """With the edits so far."""
        record, editor = self.stored.record, self.editor
        if editor is None or self.scene is None:
            return record
        colours = with_colours(record.colours, editor.version, self.scene)
        return replace(record, history=editor.history, colours=colours)

    @property
    def results(self) -> dict[str, Any]:
        """The algorithm's numbers for the plan that the layers show."""
        return self.stored.record.outcome.numbers

    @property
    def nouns(self) -> Nouns:
        parameters = self.stored.record.parameters
        return Nouns(parameters.get("SERVER_NOUN"), parameters.get("WORKLOAD_NOUN"))

    @property
    def edited(self) -> bool:
        return self.editor.version.edited if self.editor else self.stored.record.edited is not None

    @property
    def layers_behind(self) -> bool:
        """Edits have left the layers and the report behind."""
        if self.editor is None or self._written is None:
            return False
        whole = self.editor.version.whole
        return whole is not self._written and not whole.same_plan(self._written)

    @property
    def unsaved_edits(self) -> bool:
        history = self.record.history
        return history is not self.kept and (history.done > 0 or self.kept is not None)

    @property
    def saved(self) -> tuple[Path, str] | None:
        """The file and the name under which it was last saved."""
        saved = self.group.state["saved"]
        return None if saved is None else (Path(saved[0]), saved[1])

    def layer(self, output: str) -> QgsVectorLayer | None:
        return self.group.layer(output)

    def display(self) -> PlanDisplay:
        editor: Any = self.editor
        self.stored = replace(self.stored, record=self.record)
        return version_display(editor.version, self.stored.record.colours)

    def find_inputs(self) -> sources.Layers:
        """The layers themselves, of which the run keeps copies. Raises `InputError`."""
        package = (self.saved or (Path(), ""))[0]
        found = {name: sources.find(each, package) for name, each in self.stored.inputs.items()}
        self.inputs = {name: sources.copy_of(layer) for name, layer in found.items()}
        self.input_id = found["INPUT"].id()
        return found

    def parameters(self) -> dict[str, Any]:
        """For the algorithm. Raises `InputError` if a layer is gone."""
        if self.inputs is None:
            self.find_inputs()
        return {**self.stored.record.parameters, **(self.inputs or {})}

    def command(self) -> str:
        """The solver's run, without any edits. A temporary layer stands as a file of its name."""
        arguments = {
            name: (layer_argument(value) or f"{name.lower()}.gpkg")
            if isinstance(value, QgsVectorLayer)
            else value
            for name, value in self.parameters().items()
        }
        outputs = {name: f"{TABLES[name]}.gpkg" for name in STYLES}
        arguments = {**arguments, **outputs, "OUTPUT_REPORT": "report.html"}
        return command_line(self.stored.record.question, arguments)

    def attach(self, request: Request) -> None:
        """The algorithm has read the inputs, so the plan can be edited."""
        self.editor, self.scene = request.editor, request.scene
        self._written = request.editor.version.whole

    def rewritten(self, request: Request, results: dict[str, Any]) -> None:
        """The algorithm has written the layers and the report of an edited plan."""
        record = replace(self.record, edited=_outcome(request, results) if request.edited else None)
        tables = {**self.stored.tables, **_tables(results)}
        self.stored = replace(self.stored, record=record, tables=tables, report=_report(results))
        self._written = request.editor.version.whole
        self.group.state["scratch"] = True
        self.show_layers()

    def show_layers(self, restyle: bool = True) -> None:
        record = self.stored.record
        algorithm, servers = algorithm_of(record.question), len(record.outcome.assignment.places)
        tables = {
            name: (self.nouns(algorithm.parameterDefinition(name).description()), table)
            for name in STYLES
            if (table := self.stored.tables.get(name))
        }
        count = self.nouns(tr("1 server") if servers == 1 else tr("{} servers").format(servers))
        title = self.name if self.saved else tr("PACK run {}").format(self.name)
        self.group.fill(f"{title}: {count}" + tr(", edited") * bool(record.edited), tables, restyle)

    def saver(self, path: Path, name: str) -> Callable[[], StoredRun]:
        """A job for any thread that saves the run. Pass its result to `moved_to`."""
        tables, described, jobs = dict(self.stored.tables), dict(self.stored.inputs), []
        for parameter, layer in (self.inputs or {}).items():
            if parameter not in tables:
                described[parameter] = sources.describe(layer, path)
                if sources.is_temporary(layer):
                    tables[parameter] = (scratch_file("input.gpkg"), "layer")
                    jobs.append(sources.layer_writer(layer, tables[parameter][0]))
        run, styles = (
            StoredRun(self.record, tables, described, self.stored.report),
            self.group.styles(),
        )

        def save() -> StoredRun:
            for job in jobs:
                job()
            return save_run(path, name, run, styles)

        return save

    def moved_to(self, path: Path, name: str, stored: StoredRun) -> None:
        """From now on its layers read the saved run."""
        self.name, self.stored, self.kept = name, stored, stored.record.history
        self.group.state.update(saved=[str(path), name], scratch=False)
        self.show_layers(restyle=False)


def _outcome(request: Request, results: dict[str, Any]) -> PlanSummary:
    version = request.editor.version
    scene: Any = request.scene
    numbers = {name: value for name, value in results.items() if not name.startswith("OUTPUT")}
    return PlanSummary(Assignment.of(version.problem, version.plan, scene.site_places), numbers)


def _tables(results: dict[str, Any]) -> dict[str, Table]:
    package = Path(results["OUTPUT_REPORT"]).with_name("run.gpkg")
    return {name: (package, table) for name, table in TABLES.items() if results.get(name)}


def _report(results: dict[str, Any]) -> str:
    return Path(results["OUTPUT_REPORT"]).read_text(encoding="utf-8")
