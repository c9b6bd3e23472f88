"""The wording of an answer about access."""

from __future__ import annotations

import math

import numpy as np

from ....core import AccessAnswer
from ....core.arrays import Bools, Floats
from ....core.errors import counted
from ....core.questions.access import lorenz_curve
from ...exhibits import Amount, Cell, Exhibit, decimals_of, percentage
from ...nouns import verbatim
from ...palette import COLOURS, INK
from ...result import Result
from ...themes import AROUND_A_TARGET, Theme
from ...wording import decimals_for, number, percent
from ..charts import Axes
from ..markup import Markup, colour_key, section, tag
from .base import Mark
from .themed import MOST_ROWS, ThemedWording, cut_note

# Access this little below the target is on it: where all are alike, the mean is rounded.
SLACK = 1e-9


class AccessWording(ThemedWording[AccessAnswer], answer=AccessAnswer):
    title = "Access"

    def lead(self, result: Result) -> list[str]:
        found, question = self.answer, self.answer.question
        target = f"the target of {number(question.wanted * self._per)}{self._unit}"
        target += ", which is today's mean" * (question.target is None)
        below, shortfall = percent(self._below(found.access)), number(found.objective)
        if not self.opens_servers:
            return [
                f"{below} of the workload has less access than {target}.",
                f"It lacks a supply of {shortfall} in all. "
                f"{percent(self._below(found.access, none=True))} has no server within reach.",
            ]
        new = len(found.plan.sites) - len(found.problem.existing)
        return [
            f"With {counted(new, 'new server')}, the share of the workload with poor access goes "
            f"from {percent(self._below(question.today))} to {below}.",
            f"Poor means less than {target}. The supply that is lacking for that goes from "
            f"{number(found.shortfall(question.today))} to {shortfall}.",
        ]

    def key_figures(self) -> list[tuple[str, str]]:
        found = self.answer
        spread = found.spread_of(found.access)
        return [
            (number((spread["mean_access"] or 0.0) * self._per), f"Mean access{self._unit}"),
            (percent(self._below(found.access)), "Below the target"),
            (percent(self._below(found.access, none=True)), "With no access"),
            (number(spread["access_gini"], 2), "Gini coefficient"),
        ]

    def aim(self) -> str:
        return "shortfall"

    def guarantee(self) -> str | None:
        return None if self.opens_servers else "These are the figures of today's servers."

    def theme(self) -> Theme:
        target = self.answer.question.wanted or 1.0
        limits = (0.0, target / 2, target * (1 - SLACK), 2 * target)
        labels = (
            "No access",
            "Under half the target",
            "Under the target",
            "On target",
            "Over twice",
        )
        return Theme("access", self.answer.access, limits, labels, AROUND_A_TARGET)

    def exhibits(self, result: Result) -> list[Exhibit]:
        found, states = self.answer, self._states()
        decimals = decimals_for(found.question.wanted * self._per)
        spreads = [found.spread_of(access) for access in states.values()]
        figures = {
            f"Mean access{self._unit}": [
                Amount((each["mean_access"] or 0.0) * self._per, decimals) for each in spreads
            ],
            "Workload below the target": [
                percentage(100 * self._below(a)) for a in states.values()
            ],
            "Workload with no access": [
                percentage(100 * self._below(a, none=True)) for a in states.values()
            ],
            "Supply that is lacking": [
                Amount(found.shortfall(a), decimals_for(found.shortfall(found.question.today)))
                for a in states.values()
            ],
            "Gini coefficient": [Amount(each["access_gini"], 3) for each in spreads],
        }
        note = "A Gini coefficient of 0 means equal access for all."
        if found.question.income is not None:
            figures["Palma ratio"] = [Amount(each["access_palma"], 2) for each in spreads]
            note += " The Palma ratio is the access of the richest 10% over the poorest 40%'s."
        changes = ["Change"] * (len(states) > 1)
        rows: list[list[Cell]] = [
            [name, *cells, *(cells[1].minus(cells[0]) for _ in changes)]
            for name, cells in figures.items()
        ]
        overview = Exhibit("Access in figures", ("", *states, *changes), rows, note)
        return [overview, *self._groups(result, decimals), self._servers(result)]

    def _groups(self, result: Result, decimals: int) -> list[Exhibit]:
        if result.groups is None:
            return []
        workload, states, rows = self.answer.problem.workload, self._states(), []
        for at, group in enumerate(result.breakdown[1 : MOST_ROWS + 1]):
            own = result.groups == at
            total = float(workload[own].sum())
            row: list[Cell] = [
                verbatim(str(group.name)),
                Amount(total, decimals_for(workload.sum())),
            ]
            for access in states.values():
                mean = float(workload[own] @ access[own]) / (total or math.nan)
                row += [
                    Amount(mean * self._per, decimals),
                    percentage(100 * self._below(access, own)),
                ]
            rows.append(row)
        names = [f"{state}: {what}" for state in states for what in ("mean", "below target")]
        header = (verbatim(result.breakdown_field), "Workload", *names)
        note = cut_note(len(result.breakdown) - 1, "groups")
        return [Exhibit("Access by group", header, rows, note)]

    def _servers(self, result: Result) -> Exhibit:
        found, loads = self.answer, self.answer.plan.loads
        supply, existing = found.question.supply[found.plan.sites], result.servers.existing
        rows: list[list[Cell]] = [
            [
                str(s + 1),
                result.server_title(s),
                "existing" if existing[s] else "new",
                Amount(float(supply[s]), decimals_of(supply)),
                Amount(float(loads[s]), decimals_for(loads.max())),
            ]
            for s in np.argsort(existing, kind="stable")[:MOST_ROWS].tolist()
        ]
        header = ("No.", "Server", "Kind", "Supply", "Workload that is nearest to it")
        return Exhibit("Servers", header, rows, cut_note(len(loads), "servers"))

    def sections(self, result: Result) -> Markup:
        axes, states = Axes(0, 100, 100), self._states()
        colours, marks = COLOURS[: len(states)][::-1], []
        for access, colour in zip(states.values(), colours):
            people, held = lorenz_curve(access, self.answer.problem.workload)
            xs = np.linspace(0, 100, 201)
            ys = 100 * np.interp(xs / 100, people, held)
            marks.append(axes.line(xs.tolist(), ys.tolist(), stroke=colour, kind="curve"))
        marks.append(axes.line([0, 100], [0, 100], stroke=INK, kind="limit"))
        title = "% of the workload, the worst off first"
        chart = axes.chart(marks, range(0, 101, 10), title, "% of all access")
        caption = tag(
            "figcaption", "The nearer the curve is to the dashes, the more equal is access."
        )
        return section("Lorenz curve", tag("figure", chart, colour_key(states, colours), caption))

    def mark(self) -> Mark:
        return Mark(
            "Shortfall",
            "The supply that is lacking for the target is what the plans minimise. Dashes show its "
            "lower bound: no plan can be below them.",
            self.answer.objective,
            self.answer.lower_bound,
            number(self.answer.objective),
        )

    def _states(self) -> dict[str, Floats]:
        if not self.opens_servers:
            return {"Today": self.answer.access}
        return {"Today": self.answer.question.today, "Plan": self.answer.access}

    def _below(
        self, access: Floats, among: Bools | slice = slice(None), none: bool = False
    ) -> float:
        workload = self.answer.problem.workload[among]
        poor = access == 0 if none else access < self.answer.question.wanted * (1 - SLACK)
        return float(workload @ poor[among]) / float(workload.sum() or math.nan)

    @property
    def _per(self) -> int:
        """Access is told for so many units of workload that the target is not a tiny number."""
        wanted = self.answer.question.wanted
        return 1 if wanted >= 0.1 or not wanted else 1000 if wanted >= 1e-4 else 100_000

    @property
    def _unit(self) -> str:
        return f" per {self._per:,}" * (self._per > 1)
