"""The wording of an answer about market share."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....core import Effort, MarketAnswer, Monitor, Settings, answer
from ....core.errors import counted
from ....core.model import CancelOnly, Sense
from ...exhibits import Amount, Cell, Exhibit, percentage
from ...nouns import verbatim
from ...result import Result
from ...themes import RISING, Theme
from ...wording import decimals_for, gap_percent, number, percent
from ..markup import Markup, exhibit_section
from .base import Mark
from .themed import MOST_ROWS, ThemedWording, cut_note

DIGITS = 4


class MarketWording(ThemedWording[MarketAnswer], answer=MarketAnswer):
    title = "Market share"
    server_noun = "store"

    def lead(self, result: Result) -> list[str]:
        found, k = self.answer, len(self.answer.plan.sites)
        sentences = [
            f"Our {counted(k, 'store')} capture{'s' * (k == 1)} {number(found.captured, DIGITS)}, "
            f"which is {percent(found.market_percent / 100)} of the workload."
        ]
        existing = found.problem.is_existing[found.plan.sites]
        if existing.any() and not existing.all():
            new = int((~existing).sum())
            sentences.append(
                f"The {counted(new, 'new store')} capture{'s' * (new == 1)} "
                f"{number(found.plan.loads[~existing].sum(), DIGITS)}. Our stores of today lose "
                f"{number(found.cannibalised, DIGITS)} of that, so we win "
                f"{number(found.captured - found.captured_today, DIGITS)}."
            )
        if found.profit is not None:
            sentences.append(
                f"The profit is {number(found.profit, 5)}, after {number(found.opening_cost, 5)} "
                "for the new stores."
            )
        if found.question.budget is not None:
            sentences.append(
                f"The new stores cost {number(found.opening_cost, 5)} of the budget of "
                f"{number(found.question.budget, 5)}."
            )
        return sentences

    def key_figures(self) -> list[tuple[str, str]]:
        found = self.answer
        figures = [
            (percent(found.market_percent / 100), "Our share"),
            (number(found.captured, DIGITS), "Captured"),
        ]
        if self.opens_servers and found.captured_today:
            figures.append((number(found.captured - found.captured_today, DIGITS), "Won"))
            figures.append((number(found.cannibalised, DIGITS), "Lost by today's stores"))
        if found.profit is not None:
            figures.append((number(found.profit, 5), "Profit"))
        return figures

    def aim(self) -> str:
        return "captured workload" if self.answer.profit is None else "profit"

    def guarantee(self) -> str | None:
        found, k = self.answer, len(self.answer.plan.sites)
        if found.servers_bound == k:
            return "This plan is proved optimal: no plan with fewer stores meets the target."
        if found.servers_bound is not None:
            return (
                f"No plan with fewer than {counted(found.servers_bound, 'store')} meets the target."
            )
        if not self.opens_servers and not found.question.count_is_open:
            return "These are the figures of today's stores."
        return None

    def theme(self) -> Theme:
        limits = (0.1, 0.25, 0.5, 0.75)
        labels = ("up to 10%", "10 to 25%", "25 to 50%", "50 to 75%", "over 75%")
        labels = (f"Our share: {labels[0]}", *labels[1:])
        return Theme("share", self.answer.share, limits, labels, RISING)

    def exhibits(self, result: Result) -> list[Exhibit]:
        found, plan = self.answer, self.answer.plan
        total = float(found.problem.workload.sum())
        existing = found.problem.is_existing[plan.sites]
        parts = {
            "Our stores of today": (found.captured_today, plan.loads[existing].sum()),
            "Our new stores": (0.0, plan.loads[~existing].sum()),
            "Rivals": (found.rival_today.sum(), found.rival_loads.sum()),
        }
        parts["Elsewhere, or nowhere"] = tuple(total - np.sum(list(parts.values()), axis=0))
        rows = [
            [name, *self._change(*pair, total), percentage(100 * pair[1] / total)]
            for name, pair in parts.items()
            if max(pair) > 1e-9 * total
        ]
        header = ("Today", "Plan", "Change") if self.opens_servers else ("Sales",)
        stores: list[list[Cell]] = [
            [
                str(s + 1),
                result.server_title(s),
                "existing" if existing[s] else "new",
                *self._change(found.today[s], plan.loads[s], plan.loads.max()),
                Amount(float(result.servers.mean_distance[s]) * self.ruler.factor, 1),
            ]
            for s in range(min(len(plan.sites), MOST_ROWS))
        ]
        trip = f"Mean trip ({self.ruler.unit})"
        exhibits = [
            Exhibit("Who captures the workload", ("", *header, "Share"), rows),
            Exhibit(
                "Our stores",
                ("No.", "Store", "Kind", *header, trip),
                stores,
                cut_note(len(plan.sites), "stores"),
            ),
        ]
        if not len(found.rival_loads):
            return exhibits
        names = found.question.rival_names or range(1, len(found.rival_loads) + 1)
        order = np.lexsort((-found.rival_loads, found.rival_loads - found.rival_today))
        rivals: list[list[Cell]] = [
            [
                verbatim(str(names[r])),
                *self._change(found.rival_today[r], found.rival_loads[r], found.rival_today.max()),
            ]
            for r in order[:MOST_ROWS].tolist()
        ]
        note = cut_note(len(order), "rivals, those who lose most first")
        return [*exhibits, Exhibit("Rivals", ("Store", *header), rivals, note)]

    def _change(self, today: float, plan: float, largest: float) -> list[Cell]:
        before, after = (Amount(float(each), decimals_for(largest)) for each in (today, plan))
        return [before, after, after.minus(before)] if self.opens_servers else [after]

    def what_if(self, result: Result, monitor: Monitor) -> Markup | None:
        found, question = self.answer, self.answer.question
        rate = question.decay.rate
        if rate is None or not self.opens_servers:
            return None
        new = np.setdiff1d(found.plan.sites, found.problem.existing)
        rows: list[list[Cell]] = []
        losses = []
        for factor in (0.75, 1.25):
            # With a target, the same number of stores is compared.
            other = replace(question, decay=replace(question.decay, rate=factor * rate))
            if question.target_percent is not None:
                problem = replace(question.problem, server_count=len(found.plan.sites))
                other = replace(other, problem=problem, target_percent=None)
            ours = other.judge(found.plan)
            best = answer(
                other, Settings(effort=Effort.QUICK), CancelOnly(monitor), initial=found.plan
            )
            losses.append(
                max(0.0, 1 - ours.objective / best.objective) if best.objective > 0 else 0
            )
            rows.append(
                [
                    f"{number(factor * rate)} ({'lower' if factor < 1 else 'higher'})",
                    f"{np.isin(new, best.plan.sites).sum():,} of {len(new):,}",
                    *(Amount(a.objective, decimals_for(a.objective)) for a in (ours, best)),
                ]
            )
        verdict = "The choice holds: at either rate, no better sites were found."
        if max(losses) > 1e-6:
            verdict = (
                f"At a rate that is a quarter off, this plan is up to {gap_percent(max(losses))} "
            )
            verdict += "behind the best one found."
        header = ("Decay rate", "New sites kept", "This plan", "Best plan found")
        title = "What if the decay rate is a quarter lower or higher?"
        return exhibit_section(Exhibit(title, header, rows, f"{verdict} Figures: {self.aim()}."))

    def mark(self) -> Mark:
        found, total = self.answer, float(self.answer.problem.workload.sum())
        return Mark(
            "Market share (%)",
            "Our share of the workload. Dashes show its upper bound: no plan with the same "
            "settings can be above them.",
            found.market_percent,
            None if found.captured_bound is None else 100 * found.captured_bound / total,
            percent(found.market_percent / 100),
            winner="strongest",
            sense=Sense.MAXIMISE,
        )
