"""The wording of an answer when the question is coverage."""

from __future__ import annotations

import math

import numpy as np

from ....core import CoverageAnswer
from ....core.analysis import first_shares
from ....core.arrays import Floats
from ....core.errors import counted
from ....core.model import unserved_worth
from ...palette import ALERT, COLOURS, INK
from ...result import Result
from ...wording import number
from ..charts import Axes, round_step
from ..markup import Markup, section, tag
from .base import Mark, Wording

# The curve goes on to this many times the reach, in this many steps.
BEYOND, STEPS = 2, 200


class CoverageWording(Wording[CoverageAnswer], answer=CoverageAnswer):
    title = "Coverage plan"

    def lead(self, result: Result) -> list[str]:
        found, k = self.answer, len(self.answer.plan.sites)
        sentence = (
            f"{counted(k, 'server')} cover{'s' * (k == 1)} {self._covered()} of the workload "
            f"within {self.ruler(found.problem.max_distance)}"
        )
        if found.target_percent is not None and found.target_percent < 100:
            verb = "meets" if found.meets_target else "misses"
            sentence += f", which {verb} the target of {number(found.target_percent, 5)}%"
        return [f"{sentence}."]

    def remarks(self, result: Result) -> list[str]:
        cost, budget = self.answer.server_cost, self.answer.budget
        if cost is None:
            return []
        share = "" if budget is None else f" of the budget of {number(budget, 5)}"
        return [f"The new servers cost {number(float(cost.sum()), 5)}{share}."]

    def guarantee(self) -> str | None:
        found, k = self.answer, len(self.answer.plan.sites)
        if found.servers_bound == k:
            return "This plan is proved optimal: no plan with fewer servers meets the target."
        if found.servers_bound is not None:
            return (
                f"No plan with fewer than {counted(found.servers_bound, 'server')} meets the "
                "target. That is a guarantee, not an estimate: the true number is usually higher."
            )
        if found.plan.unserved_bound is None:
            return None
        rivals = "with these settings"
        if found.problem.priority.any() and found.target_percent is None:
            rivals += ", counting priority as workload,"
        if self._room() <= 1e-7:
            return f"This plan is proved optimal: no plan {rivals} covers more."
        return (
            f"No plan {rivals} covers more than {math.ceil(100 * self._most()) / 100:g}%. That is "
            "a guarantee, not an estimate: the true room for improvement is usually smaller."
        )

    def sections(self, result: Result) -> Markup:
        problem, plan, ruler = self.answer.problem, self.answer.plan, self.ruler
        reach, workload = problem.max_distance or 0.0, problem.workload
        steps = np.linspace(0, BEYOND * reach or 1.0, STEPS + 1)
        first = workload[plan.point] * first_shares(plan)

        def curve(distance: Floats, load: Floats) -> list[float]:
            step = np.searchsorted(steps * (1 + 1e-12), distance)
            return (100 * np.bincount(step, load, STEPS + 2).cumsum() / workload.sum()).tolist()

        xs, at = (steps * ruler.factor).tolist(), reach * ruler.factor
        axes = Axes(0, xs[-1], 100)
        nearest = curve(problem.costs.nearest(plan.sites)[1], workload)
        served = curve(plan.distance, first)[: STEPS // BEYOND + 1]
        marks = [
            axes.line(xs, nearest, stroke=INK, kind="limit"),
            axes.line(xs, served, stroke=COLOURS[0], kind="curve"),
            axes.line([at, at], [0, 100], stroke=ALERT, kind="limit"),
            tag("text", f"{self._covered()} within {ruler(reach)}", x=axes.x(at) + 5, y=axes.y(8)),
        ]
        ticks = np.arange(0, xs[-1] * 1.0001, round_step(xs[-1], 10)).tolist()
        title = f"{ruler.noun.capitalize()} to a server ({ruler.unit})"
        caption = (
            "The solid line is the workload that is served within each "
            f"{ruler.noun}. Dark dashes show what a longer reach would give with the same servers, "
            "load limits aside."
        )
        chart = axes.chart(marks, ticks, title, "% of the workload")
        return section(
            f"Coverage by {ruler.noun}", tag("figure", chart, tag("figcaption", caption))
        )

    def mark(self) -> Mark:
        found = self.answer
        bounded = found.plan.unserved_bound is not None and not found.problem.priority.any()
        return Mark(
            "Covered (%)",
            "The share of the workload within reach. Dashes show its upper bound: no plan with as "
            "many servers can be above them.",
            found.covered_percent,
            self._most() if bounded else None,
            self._covered(),
        )

    def _covered(self) -> str:
        """Rounded down, so that a miss never reads as the target."""
        return f"{math.floor(self.answer.covered_percent * 100 + 1e-7) / 100:g}%"

    def _whole(self) -> float:
        problem = self.answer.problem
        counted_too = problem.priority * (self.answer.target_percent is None)
        return float((problem.workload + counted_too).sum())

    def _most(self) -> float:
        return 100 * (1 - (self.answer.plan.unserved_bound or 0.0) / self._whole())

    def _room(self) -> float:
        """The most that a better plan could add, as a share of the whole."""
        found = self.answer
        if found.target_percent is not None:
            return (self._most() - found.covered_percent) / 100
        unserved = unserved_worth(found.problem, found.plan)
        return (unserved - (found.plan.unserved_bound or 0.0)) / self._whole()
