"""The wording of an answer when the question is the least cost."""

from __future__ import annotations

from ....core import CostAnswer
from ....core.errors import counted, listing
from ...nouns import verbatim
from ...palette import COLOURS
from ...result import Result
from ...wording import number, percent
from ..charts import ServerBars
from ..markup import Markup, colour_key, join, section, table, tag
from .base import Mark
from .sizes import SizesWording

# Enough to tell plans apart, and for the parts to add up as printed.
DIGITS = 5
PARTS = ("Opening", "Transport")


class CostWording(SizesWording[CostAnswer], answer=CostAnswer):
    title = "Servers by cost"

    def lead(self, result: Result) -> list[str]:
        found = self.answer
        return [
            f"The plan costs {_money(found.objective)}: {_money(found.opening_cost)} for "
            f"{counted(len(found.cost), 'server')} and {_money(found.transport_cost)} for "
            "transport."
        ]

    def remarks(self, result: Result) -> list[str]:
        found, sentences = self.answer, super().remarks(result)
        if count := len(found.closed):
            sentences.append(
                f"{counted(count, 'existing server')} close{'s' * (count == 1)}, which saves "
                f"{_money(found.saved.sum())}: {listing(self._closed_names())}."
            )
        if found.budget is not None:
            sentences.append(
                f"The servers take {_money(found.opening_cost)} of the budget of "
                f"{_money(found.budget)}."
            )
        if len(found.cost) > 2 and len(found.plan.point) and not found.plan.distance.any():
            sentences.append(
                "Every point has a server of its own. If that is not plausible, check that the "
                "costs of a server and of travel are in one currency, and for the same period."
            )
        return sentences

    def aim(self) -> str:
        return "total cost"

    def objective_unit(self, unit: str) -> str:
        return "opening plus transport cost"

    def sections(self, result: Result) -> Markup:
        found, load = self.answer, float(result.plan.loads.sum())
        rows = [
            [
                name,
                _money(cost),
                percent(cost / found.objective if found.objective else None),
                number(cost / len(found.cost)),
                number(cost / load if load else None),
            ]
            for name, cost in (*self._parts().items(), ("Total", found.objective))
        ]
        header = ("Cost", "Amount", "Share", "For each server", "For each unit served")
        costs = section("Costs", table(header, rows), self._chart())
        return join(costs, super().sections(result), self._closed())

    def mark(self) -> Mark:
        found = self.answer
        return Mark(
            "Total cost",
            "The total cost is what the plans minimise. Dashes show its lower bound: no plan with "
            "the same settings can be below them.",
            found.objective,
            found.lower_bound,
            _money(found.objective),
            self._parts(),
            "cheapest",
        )

    def _parts(self) -> dict[str, float]:
        return dict(zip(PARTS, (self.answer.opening_cost, self.answer.transport_cost)))

    def _closed_names(self) -> list[str]:
        names = self.answer.problem.site_names
        return [verbatim(str(at if names is None else names[at])) for at in self.answer.closed]

    def _closed(self) -> Markup | None:
        rows = list(zip(self._closed_names(), map(_money, self.answer.saved)))
        if not rows:
            return None
        return section("Existing servers that close", table(("Site", "Saving"), rows))

    def _chart(self) -> Markup:
        opening, k = self.answer.cost, len(self.answer.cost)
        total = opening + self.answer.transport_costs
        frame, bars = ServerBars(total, float(total.max())), []
        # The transport is what shows of the total, above the opening cost.
        for part, heights, costs in ((1, total, total - opening), (0, opening, opening)):
            hints = [f", {PARTS[part].lower()}: {_money(cost)}" for cost in costs]
            bars += frame.bars(heights, [COLOURS[1 + part]] * k, hints)
        chart = frame.chart(bars, "dearest", "Cost")
        return tag("figure", chart, colour_key(PARTS, COLOURS[1:]))


def _money(amount: float) -> str:
    return number(float(amount), DIGITS)
