"""One row of the panel: a run with its record, its layers and, once they are read, its inputs."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsVectorLayer

from ...core.analysis import Assignment
from ...core.arrays import Floats
from ...core.editing import Editor, FreeSites, known_sites
from ..command import command_line, layer_argument
from ..link import Scene
from ..nouns import Nouns
from ..plan_terms import PlanTerms
from ..qgis_versions import tr
from ..styles import STYLES
from . import sources
from .display import PlanDisplay, version_display, with_colours
from .free_placement import with_places
from .geopackage import is_placed, reading
from .inputs import RunInputs
from .layer_group import LayerGroup, scratch_file
from .questions import algorithm_of
from .record import EXPRESSION, PlanSummary, RunRecord, attribute_digest, proof_of, site_digest
from .requests import ReplayRequest, Request
from .store import StoredRun, Table, save_run

# The layers that a run may have, bottom first. Only a market has rivals.
_LAYERS = (*STYLES, "OUTPUT_RIVALS")
#: The outputs that are tables, and what each is called in the GeoPackage that a run writes.
TABLES = {name: name.partition("_")[2].lower() for name in (*_LAYERS, "OUTPUT_METRICS")}


def fresh_outputs() -> dict[str, str]:
    """Parameters that send a run's tables to one new GeoPackage, and its report beside it."""
    package = scratch_file("run.gpkg")
    return {
        **dict.fromkeys(TABLES, str(package)),
        "OUTPUT_REPORT": str(package.with_name("report.html")),
    }


def new_record(
    question: str, parameters: dict[str, Any], request: Request, results: Any
) -> RunRecord:
    """Of a request that the algorithm has answered. `parameters` are without the layers."""
    editor, scene = request.editor, request.scene
    if scene is None:
        raise ValueError("The request has not been answered.")
    problem, summary = editor.question.problem, _summary(request, results)
    return RunRecord(
        *(question, parameters, scene.unit, site_digest(editor.question), proof_of(editor.solved)),
        *(editor.history, request.palette, summary),
        names=request.own_names,
        known_sites=known_sites(problem, scene.site_places, editor.version.plan.sites),
        attributes=attribute_digest(problem, scene),
        given=request.given,
        judged=editor.question.judge(editor.solved.plan).objective,
        places=_places(editor),
    )


class PanelRun:
    def __init__(
        self, name: str, stored: StoredRun, inputs: RunInputs, group: LayerGroup | None = None
    ) -> None:
        self.name, self.stored, self.inputs = name, stored, inputs
        self.group = group or LayerGroup()
        #: Both None until the algorithm has read the inputs.
        self.editor: Editor | None = None
        self.scene: Scene | None = None
        #: How today's data differs from the run's, or why it cannot be read. Empty if all is well.
        self.difference = ""
        # The plan's words, until its layer of servers tells them in full.
        given = (stored.record.parameters.get(f"{word}_NOUN") for word in ("SERVER", "WORKLOAD"))
        self._terms = PlanTerms("", "", "", *(str(noun or "") for noun in given))
        # The record as it was last saved, and the plan, names and colours that the layers show.
        self._saved: RunRecord | None = None
        self._written: tuple[Any, RunRecord] | None = None

    @classmethod
    def of_results(
        cls, name: str, record: RunRecord, inputs: RunInputs, request: Request, results: Any
    ) -> PanelRun:
        run = cls(name, StoredRun(record, _tables(results), {}, _report(results)), inputs)
        run.attach(request)
        return run

    @classmethod
    def of_file(cls, path: Path, name: str, stored: StoredRun, group: LayerGroup) -> PanelRun:
        run = cls(name, stored, RunInputs.of_saved(stored.inputs, path), group)
        run.moved_to(path, name, stored)
        return run

    @property
    def record(self) -> RunRecord:
        """With the edits so far."""
        record, editor, scene = self.stored.record, self.editor, self.scene
        if editor is None or scene is None:
            return record
        version = editor.version
        return replace(
            record,
            history=editor.history,
            colours=with_colours(record.colours, version, scene),
            known_sites=known_sites(editor.question.problem, scene.site_places, version.plan.sites),
            behind=self.layers_behind,
            places=_places(editor),
        )

    @property
    def results(self) -> dict[str, Any]:
        """The algorithm's numbers for the plan that the layers show."""
        return self.stored.record.outcome.numbers

    @property
    def nouns(self) -> Nouns:
        return self._terms.nouns

    @property
    def edited(self) -> bool:
        return self.editor.version.edited if self.editor else self.stored.record.edited is not None

    @property
    def layers_behind(self) -> bool:
        """The layers and the report lack some edits."""
        if self.editor is None or self._written is None:
            return self.stored.record.behind
        whole, (written, record) = self.editor.version.whole, self._written
        same_plan = whole is written or whole.same_plan(written)
        return not (same_plan and _same_labels(self.stored.record, record))

    @property
    def unsaved(self) -> bool:
        """Closing the project would lose the run, or some of its edits."""
        record, saved = self.stored.record, self._saved
        history = self.editor.history if self.editor else record.history
        return saved is None or history is not saved.history or not _same_labels(record, saved)

    @property
    def saved(self) -> tuple[Path, str] | None:
        """The file and the name under which it was last saved."""
        saved = self.group.state["saved"]
        return None if saved is None else (Path(saved[0]), saved[1])

    @property
    def input_id(self) -> str:
        """Of the project's layer of points."""
        return self.inputs.ids.get("INPUT", "")

    def layer(self, output: str) -> QgsVectorLayer | None:
        return self.group.layer(output)

    def display(self) -> PlanDisplay:
        editor: Any = self.editor
        scene: Any = self.scene
        self._change(colours=with_colours(self.stored.record.colours, editor.version, scene))
        return version_display(
            editor.version, scene, self.stored.record.colours, self.stored.record.names
        )

    def add_sites(self, places: Floats) -> None:
        """Where servers may stand anywhere."""
        if self.editor is not None and self.scene is not None:
            self.editor, self.scene = with_places(self.editor, self.scene, places)

    def rename_server(self, key: int, name: str) -> None:
        """An empty name brings the automatic one back."""
        names = {**self.stored.record.names, key: name.strip()}
        self._change(names={each: text for each, text in names.items() if text})

    def recolour_server(self, key: int, colour: str) -> None:
        colours = list(self.record.colours)
        colours[key] = colour
        self._change(colours=colours)

    def parameters(self) -> dict[str, Any]:
        """For the algorithm. Raises `InputError` if a layer is gone."""
        return {**self.stored.record.parameters, **self.inputs.copies()}

    def positions(self) -> Callable[[], Floats]:
        """A job for any thread: the centroids of the run's points."""
        path, table = self.stored.tables["OUTPUT_POINTS"]

        def read() -> Floats:
            with reading(path) as package:
                rows = (row for row in package.table(table) or () if is_placed(row))
                return np.array([row.GetGeometryRef().Centroid().GetPoint_2D() for row in rows])

        return read

    def command(self) -> str:
        """The solver's run, without any edits. A temporary layer stands as a file of its name."""
        arguments = {
            name: (layer_argument(value) or f"{name.lower()}.gpkg")
            if isinstance(value, QgsVectorLayer)
            else f"expression:{value.get(EXPRESSION)}"
            if isinstance(value, dict)
            else value
            for name, value in self.parameters().items()
        }
        outputs = {
            name: f"{TABLES[name]}.gpkg"
            for name in _LAYERS
            if name in {*STYLES, *self.stored.tables}
        }
        arguments = {**arguments, **outputs, "OUTPUT_REPORT": "report.html"}
        return command_line(self.stored.record.question, arguments)

    def attach(self, request: Request) -> None:
        """The algorithm has read the inputs, so the plan can be edited."""
        self.editor, self.scene, record = request.editor, request.scene, self.stored.record
        self._written = None if record.behind else (request.editor.version.whole, record)

    def rewritten(self, request: ReplayRequest, results: dict[str, Any]) -> None:
        """The algorithm has written the layers and the report of an edited plan."""
        version = request.editor.version
        self._change(edited=_summary(request, results) if version.edited else None, behind=False)
        tables = {**self.stored.tables, **_tables(results)}
        self.stored = replace(self.stored, tables=tables, report=_report(results))
        self._written = (version.whole, request.record)
        self.group.state["scratch"] = True

    def show_layers(self, restyle: bool = True, complete: bool = True) -> None:
        algorithm = algorithm_of(self.stored.record.question)
        tables = {
            name: (algorithm.parameterDefinition(name).description(), table)
            for name in _LAYERS
            if (table := self.stored.tables.get(name))
        }
        self.group.fill(self.title(), tables, restyle, complete)
        if (servers := self.layer("OUTPUT_SERVERS")) is not None:
            self._terms = PlanTerms.of(servers)
        for key, layer in self.group.layers().items():
            if key in tables and layer.name() == tables[key][0]:
                layer.setName(self._terms.layer_name(layer.name()))
        self.group.rename(self.title())

    def title(self) -> str:
        """Of its group of layers."""
        record = self.stored.record
        servers = len(record.outcome.assignment.places)
        count = self.nouns(tr("1 server") if servers == 1 else tr("{} servers").format(servers))
        marks = tr(", edited") * bool(record.edited) + tr(", out of date") * bool(self.difference)
        return f"{self.name}: {count}{marks}"

    def saver(self, path: Path, name: str, in_use: Collection[str]) -> Callable[[], StoredRun]:
        """A job for any thread that saves the run. Pass its result to `moved_to`."""
        tables, described, jobs = dict(self.stored.tables), dict(self.stored.inputs), []
        for parameter, layer in self.inputs.found().items():
            if parameter not in tables:
                described[parameter] = sources.describe(layer, self.inputs.ids[parameter], path)
                if sources.is_temporary(layer) or sources.is_lent_by_a_run(layer, path):
                    tables[parameter] = (scratch_file("input.gpkg"), "layer")
                    jobs.append(sources.layer_writer(layer, tables[parameter][0]))
        run = StoredRun(self.record, tables, described, self.stored.report)
        styles = self.group.styles()

        def save() -> StoredRun:
            for job in jobs:
                job()
            return save_run(path, name, run, styles, in_use)

        return save

    def moved_to(self, path: Path, name: str, stored: StoredRun) -> None:
        """It has been saved, and may have been edited further meanwhile."""
        self.name, self._saved = name, stored.record
        self.stored = replace(stored, record=self.stored.record)
        self.inputs.described, self.inputs.package = stored.inputs, path
        self.group.state.update(saved=[str(path), name], scratch=False)

    def lose_place(self) -> None:
        """Another run has been saved in its place."""
        self._saved = self.group.state["saved"] = None

    def _change(self, **fields: Any) -> None:
        self.stored = replace(self.stored, record=replace(self.stored.record, **fields))


def _places(editor: Editor) -> list[list[float]]:
    return editor.question.places.tolist() if isinstance(editor.question, FreeSites) else []


def _same_labels(first: RunRecord, second: RunRecord) -> bool:
    """The colours of servers that only one of them has do not count."""
    return first.names == second.names and all(
        a == b for a, b in zip(first.colours, second.colours)
    )


def _summary(request: Request, results: dict[str, Any]) -> PlanSummary:
    version = request.editor.version
    scene: Any = request.scene
    numbers = {name: value for name, value in results.items() if not name.startswith("OUTPUT")}
    return PlanSummary(Assignment.of(version.problem, version.plan, scene.site_places), numbers)


def _tables(results: dict[str, Any]) -> dict[str, Table]:
    package = Path(results["OUTPUT_REPORT"]).with_name("run.gpkg")
    return {name: (package, table) for name, table in TABLES.items() if results.get(name)}


def _report(results: dict[str, Any]) -> str:
    return Path(results["OUTPUT_REPORT"]).read_text(encoding="utf-8")
