"""What the panel wants of an algorithm, which reads the layers and writes the outputs for it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...core import Answer, Anywhere, InputError, Interim, Question, given_plan
from ...core.analysis import Assignment, todays_plan
from ...core.arrays import Floats
from ...core.editing import (
    GONE,
    Editor,
    FreeSites,
    History,
    Patch,
    ResidualProblem,
    Version,
    carry_over,
    match_rows,
)
from ...core.errors import counted, listing
from ..link import Link, Scene, Solve
from ..qgis_versions import tr
from .display import PlanDisplay, interim_display, version_display, with_colours
from .free_placement import scene_with, with_places
from .record import DataChangedError, RunRecord


class Request(Link):
    #: Set once the layers have been read.
    scene: Scene | None = None
    #: Set once there is an answer.
    editor: Editor
    #: The plan did not come from the solver. See `RunRecord.given`.
    given = False
    #: The id of the project's layer that a preview of the plan takes the place of.
    input_id = ""

    def __init__(self) -> None:
        #: By server key: the colours, and the names that were set by hand.
        self.palette: list[str] = []
        self.own_names: dict[int, str] = {}
        #: Those of `RunRecord.places` that the plan starts from.
        self.places: list[list[float]] = []
        #: What the user should be told about the outcome.
        self.remarks: list[str] = []

    def answer(self, scene: Callable[[], Scene], question: Question, solve: Solve) -> Answer:
        self.scene = scene()
        if isinstance(question, Anywhere):
            question = FreeSites.of(question, np.array(self.places))
            self.scene = scene_with(self.scene, question, question.places)
        self.editor = self.edit(self.scene, question, solve)
        version = self.editor.version
        self.edited = version.edited or self.given
        self.faults = version.faults if self.edited else ()
        return _as_asked(version)

    def edit(self, scene: Scene, question: Question, solve: Solve) -> Editor:
        """An editor that holds the plan which the algorithm is to write."""
        raise NotImplementedError

    def colours(self, automatic: list[str]) -> list[str]:
        self.palette = self.palette or automatic
        return [self.palette[key] for key in self.editor.version.keys.tolist()]

    def names(self, found: list[str | None]) -> list[str | None]:
        keys = self.editor.version.keys.tolist()
        return [self.own_names.get(key, name) for key, name in zip(keys, found)]

    def display(self, interim: Interim, scene: Scene) -> PlanDisplay:
        """The best plan so far, ready to draw. Any thread may ask."""
        return interim_display(interim.problem, interim.plan(), scene)


class SolveRequest(Request):
    def edit(self, scene: Scene, question: Question, solve: Solve) -> Editor:
        if not isinstance(question, FreeSites):
            return Editor(question, solve(question))
        found = solve(question.anywhere)
        places = question.places_added_by(found)
        question = question.with_places(places)
        self.scene = scene_with(scene, question, places)
        return Editor(question, question.judge(found.plan))


class TodayRequest(Request):
    """Today's map as it is: the field of today's territories, or the nearest existing servers."""

    given = True

    def edit(self, scene: Scene, question: Question, solve: Solve) -> Editor:
        problem = question.problem
        current = None if problem.rules is None else problem.rules.current
        if current is None and not len(problem.existing):
            raise InputError("Today's map needs today's territories, or existing servers.")
        plan = given_plan(problem) if current is None else todays_plan(problem, current)
        return Editor(question, question.judge(plan))


class ReplayRequest(Request):
    """The plan as the record's edits leave it, provided that the data is the same."""

    #: How the data differs, if that is why the algorithm failed.
    difference = ""

    def __init__(self, record: RunRecord) -> None:
        super().__init__()
        self.record, self.given = record, record.given
        self.palette, self.own_names = record.colours, record.names
        self.places = record.places

    def edit(self, scene: Scene, question: Question, solve: Solve) -> Editor:
        try:
            solved = self.record.solved_answer(scene, question)
        except DataChangedError as error:
            self.difference = str(error)
            raise
        return Editor(question, solved, self.record.history)


class UpdateRequest(ReplayRequest):
    """The record's plan, names and locks on the data as it is now.

    `positions` reads where the record's points lay. Without an id field, only that tells them
    apart for sure, since most formats renumber their features when one is deleted.
    """

    def __init__(self, record: RunRecord, positions: Callable[[], Floats]) -> None:
        super().__init__(record)
        self._positions = positions

    def edit(self, scene: Scene, question: Question, solve: Solve) -> Editor:
        try:
            return super().edit(scene, question, solve)
        except DataChangedError:
            self.given = True
        record, problem = self.record, question.problem
        before, whole = record.solved.assignment, record.history.present()
        if not record.known_sites.keys() >= set(whole.sites.tolist()) - {GONE}:
            raise InputError("The run is damaged: it does not tell where its servers stand.")
        old_row = self._match(scene, [str(name) for name in problem.point_names or ()])
        carried = carry_over(whole, record.known_sites, old_row, problem, scene.site_places)
        plan = carried.whole.plan(problem)
        editor = Editor(question, question.judge(plan), History(carried.whole))
        former = carried.former_keys.tolist()
        self.own_names = {
            k: record.names[old] for k, old in enumerate(former) if old in record.names
        }
        kept = [record.colours[old] if old >= 0 else "" for old in former]
        self.palette = with_colours(kept, editor.version, scene)
        after, known = Assignment.of(problem, plan, scene.site_places), old_row >= 0
        other = ~np.isclose(after.workload, before.workload[old_row], 1e-9, 0) & known

        def servers(keys: list[int]) -> list[str]:
            sites = (record.known_sites[int(whole.sites[key])].name for key in keys)
            return [record.names.get(key, site) for key, site in zip(keys, sites)]

        opened = [str((problem.site_names or ())[s]) for s in plan.sites[carried.former_keys < 0]]
        changes: tuple[tuple[str, str, Any], ...] = (
            (tr("New"), "point", after.ids[~known].tolist()),
            (tr("Gone"), "point", np.delete(before.ids, old_row[known]).tolist()),
            (tr("Changed workload"), "point", after.ids[other].tolist()),
            (tr("Moved, as the site is gone"), "server", servers(carried.moved)),
            (tr("Gone"), "server", servers(carried.closed)),
            (tr("New, and still without points"), "server", opened),
        )
        self.remarks = [
            f"{label}: {counted(len(names), noun)} ({listing(names)})."
            for label, noun, names in changes
            if names
        ]
        return editor

    def _match(self, scene: Scene, ids: list[str]) -> Any:
        by_id = (self.record.solved.assignment.ids.tolist(), ids)
        if self.record.parameters.get("ID_FIELD"):
            return match_rows(by_id)
        now = centroids(scene)
        old, new = (list(map(tuple, np.round(xy, 6).tolist())) for xy in (self._positions(), now))
        if len(old) != len(by_id[0]):
            raise InputError("The run is damaged: its layer of assigned points has been changed.")
        by_both = (list(zip(old, by_id[0])), list(zip(new, ids)))
        return match_rows(by_both, (old, new), by_id)


class SolveAgainRequest(ReplayRequest):
    #: The edit that brings in the solver's new plan; None if that is no better.
    patch: Patch | None = None
    #: The further sites that the patch needs, where servers may stand anywhere.
    new_places: Floats | None = None
    _rest: ResidualProblem

    def __init__(self, record: RunRecord, least_movement: bool) -> None:
        super().__init__(record)
        self._least_movement = least_movement

    def answer(self, scene: Callable[[], Scene], question: Question, solve: Solve) -> Answer:
        super().answer(scene, question, solve)
        before = self.editor.version
        self._rest = ResidualProblem(before, self._least_movement)
        found = solve(self._rest.question)
        if isinstance(before.question, FreeSites) and self.scene is not None:
            self.new_places = before.question.places_added_by(found)
            self.editor, self.scene = with_places(self.editor, self.scene, self.new_places)
            self._rest = ResidualProblem(self.editor.version)
        patch = self._rest.patch(found.plan)
        after = self.editor.version_after(patch)
        if not (before.as_good_as(after) or before.whole.same_plan(after.whole)):
            self.patch = patch
        # The algorithm goes on to describe this plan, whose servers may be others.
        self.editor.apply(patch)
        return _as_asked(after)

    def display(self, interim: Interim, scene: Scene) -> PlanDisplay:
        version = self.editor.version_after(self._rest.patch(interim.plan()))
        return version_display(
            version, scene, with_colours(self.palette, version, scene), self.own_names
        )


def centroids(scene: Scene) -> Floats:
    """(n, 2) those of the features, as any GIS would find them."""
    if scene.shapes is None:
        return scene.points
    return np.array([list(shape.centroid().asPoint()) for shape in scene.shapes])


def _as_asked(version: Version) -> Answer:
    question = version.question
    return question.as_answer(version.plan) if isinstance(question, FreeSites) else version.answer
