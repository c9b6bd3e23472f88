"""All that is kept of a run besides its layers. docs/saved-runs.md describes it as it is stored."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from ...core import Answer, InputError, Problem, Question, TerritoryRules
from ...core.analysis import Assignment
from ...core.editing import FreeSites, History, KnownSite, Patch
from ...core.errors import counted, listing
from ..link import Scene

# Another machine's PROJ may shift a layer a little, and with it the costs.
COST_TOLERANCE = 1e-3
#: A data-defined parameter is kept as a dictionary with this one key.
EXPRESSION = "expression"


class DataChangedError(InputError):
    """The input layers no longer pose the question that a run answered."""


@dataclass(frozen=True, eq=False)
class PlanSummary:
    """One state of a plan, for comparing."""

    assignment: Assignment
    #: The algorithm's numbers, by output name.
    numbers: dict[str, float | None]

    def to_json(self) -> dict[str, Any]:
        return {"numbers": self.numbers, **self.assignment.to_lists()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> PlanSummary:
        return cls(Assignment.from_lists(stored), dict(stored["numbers"]))


@dataclass(frozen=True, eq=False)
class RunRecord:
    question: str
    #: Without the layers.
    parameters: dict[str, Any]
    unit: str
    #: A digest of the sites' ids, in order.
    sites: str
    #: The plain figures of the solver's plan and answer, such as their bounds.
    proof: dict[str, dict[str, Any]]
    history: History
    #: By server key.
    colours: list[str]
    solved: PlanSummary
    #: What the layers show, if edits have changed the plan.
    edited: PlanSummary | None = None
    #: By server key, the names that were set by hand.
    names: dict[int, str] = field(default_factory=dict)
    #: The sites of the present plan, by which it is carried over to other data.
    known_sites: dict[int, KnownSite] = field(default_factory=dict)
    #: A digest of the points' other quantities and groups; empty where it is not known.
    attributes: str = ""
    #: The first plan is not the solver's, but today's map or one carried over from older data.
    given: bool = False
    #: The layers and the report lack the last edits.
    behind: bool = False
    #: Where servers may stand anywhere: `FreeSites.places`, as lists.
    places: list[list[float]] = field(default_factory=list)
    #: The question's objective for the first plan, which shows a change in the question's own data.
    judged: float | None = None

    @property
    def outcome(self) -> PlanSummary:
        return self.edited or self.solved

    def solved_answer(self, scene: Scene, question: Question) -> Answer:
        """The solver's answer again, provided that the layers still pose the same question."""
        problem, whole, known = question.problem, self.history.solved, self.solved.assignment
        _refuse_other_points(known, problem)
        last_site = max(patch.sites.max() for patch in (whole, *self.history.edits))
        if site_digest(question) != self.sites or last_site >= problem.costs.shape[1]:
            raise _changed("the candidate sites or existing servers are not the same")
        if self.attributes not in ("", attribute_digest(problem, scene)):
            raise _changed(
                "other balanced or summed fields, the groups or today's territories differ"
            )
        plan = whole.plan(problem)
        found = Assignment.of(problem, plan, scene.site_places)
        slack = COST_TOLERANCE * float(np.nan_to_num(known.distance).mean())
        other = ~np.isclose(found.distance, known.distance, COST_TOLERANCE, slack, equal_nan=True)
        if other.any():
            raise _changed(
                f"points or sites have moved, or the roads or costs differ, at these points: "
                f"{problem.name_points(other)}"
            )
        answer = question.judge(plan)
        # Squared costs may be off by twice the tolerance.
        if self.judged is not None and not np.isclose(
            answer.objective, self.judged, 3 * COST_TOLERANCE, equal_nan=True
        ):
            raise _changed("other values differ, such as priorities, costs or rivals")
        # The objective is worked out anew, and rounding must not lift the bound above it.
        stated = _known(plan, self.proof["plan"])
        if stated.get("lower_bound") is not None:
            scale = plan.objective / (self.proof["plan"]["objective"] or 1.0)
            if abs(scale - 1) > 10 * COST_TOLERANCE and plan.objective:
                raise _changed("the priorities or objective weights differ")
            stated["lower_bound"] = min(stated["lower_bound"] * scale, plan.objective)
        plan = replace(answer.plan, **{**stated, "objective": answer.plan.objective})
        return replace(answer, **_known(answer, self.proof["answer"]), plan=plan)

    def to_json(self) -> dict[str, Any]:
        history = self.history
        return {
            "algorithm": self.question,
            "parameters": self.parameters,
            "unit": self.unit,
            "sites": self.sites,
            "proof": self.proof,
            "plan": history.solved.to_lists(),
            "edits": [patch.to_lists() for patch in history.edits],
            "done": history.done,
            "colours": self.colours,
            "solved": self.solved.to_json(),
            "edited": self.edited and self.edited.to_json(),
            "names": {str(key): name for key, name in self.names.items()},
            "known_sites": {str(site): list(known) for site, known in self.known_sites.items()},
            "attributes": self.attributes,
            "given": self.given,
            "behind": self.behind,
            "places": self.places,
            "judged": self.judged,
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> RunRecord:
        edits = tuple(map(Patch.from_lists, stored["edits"]))
        return cls(
            str(stored["algorithm"]),
            dict(stored["parameters"]),
            str(stored["unit"]),
            str(stored["sites"]),
            dict(stored["proof"]),
            History(Patch.from_lists(stored["plan"]), edits, int(stored["done"])),
            list(stored["colours"]),
            PlanSummary.from_json(stored["solved"]),
            None if stored["edited"] is None else PlanSummary.from_json(stored["edited"]),
            {int(key): str(name) for key, name in dict(stored.get("names", {})).items()},
            {
                int(site): KnownSite(str(name), bool(existing), float(x), float(y))
                for site, (name, existing, x, y) in dict(stored.get("known_sites", {})).items()
            },
            str(stored.get("attributes", "")),
            bool(stored.get("given")),
            bool(stored.get("behind")),
            [[float(x), float(y)] for x, y in stored.get("places", [])],
            None if stored.get("judged") is None else float(stored["judged"]),
        )


def total_cost(numbers: dict[str, Any]) -> float | None:
    """Of the servers and the travel, where the question has both."""
    travel = numbers.get("TRANSPORT_COST")
    return None if travel is None else float(travel + numbers["OPENING_COST"])


def site_digest(question: Question) -> str:
    problem = (question.anywhere if isinstance(question, FreeSites) else question).problem
    names = [str(name) for name in problem.site_names or ()]
    return hashlib.sha256(json.dumps(names).encode()).hexdigest()


def attribute_digest(problem: Problem, scene: Scene) -> str:
    rules = problem.rules or TerritoryRules()
    columns = (rules.extras, rules.groups, rules.current, *scene.summed.values())
    parts = [None if column is None else column.tolist() for column in columns]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def proof_of(answer: Answer) -> dict[str, dict[str, Any]]:
    def figures(owner: Any) -> dict[str, Any]:
        values = {f.name: getattr(owner, f.name) for f in fields(owner)}
        plain = {n: v.item() if isinstance(v, np.generic) else v for n, v in values.items()}
        return {n: v for n, v in plain.items() if isinstance(v, (int, float, str))}

    return {"plan": figures(answer.plan), "answer": figures(answer)}


def _known(owner: Any, figures: dict[str, Any]) -> dict[str, Any]:
    return {f.name: figures[f.name] for f in fields(owner) if f.name in figures}


def _refuse_other_points(known: Assignment, problem: Problem) -> None:
    ids = [str(name) for name in problem.point_names or ()]
    if ids != known.ids.tolist():
        faults = [
            f"{counted(len(names), 'point')} {word} ({listing(sorted(names))})"
            for word, names in (
                ("added", set(ids) - set(known.ids)),
                ("removed", set(known.ids) - set(ids)),
            )
            if names
        ]
        raise _changed(" and ".join(faults) or "the points are in another order")
    other = ~np.isclose(problem.workload, known.workload, 1e-9, 0)
    if other.any():
        raise _changed(f"the workload differs at these points: {problem.name_points(other)}")


def _changed(how: str) -> DataChangedError:
    return DataChangedError(f"The data has changed since this run: {how}.")
