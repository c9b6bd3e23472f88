"""The wording of an answer whose limits hold in every period, or after a failure."""

from __future__ import annotations

import numpy as np

from ....core import ResilientAnswer
from ....core.arrays import Floats
from ....core.errors import counted, listing
from ....core.questions.resilience import Failover
from ...exhibits import Amount, Cell, Exhibit, percentage
from ...nouns import verbatim
from ...palette import ALERT, COLOURS
from ...result import Result
from ...wording import decimals_for, number, percent
from ..charts import Axes, round_step
from ..markup import Markup, exhibit_section, join, section, tag
from .base import Wording

# A load this little above its limit is within it.
SLACK = 1e-6
# More curves than this are a blot, so the chart keeps the fullest servers.
MOST_CURVES = 40


class ResilienceWording(Wording[ResilientAnswer], answer=ResilientAnswer):
    asks_what_if = False

    def remarks(self, result: Result) -> list[str]:
        found, sentences = self.answer, []
        if found.question.periods is not None:
            loads, used = found.period_loads, self._used(found.period_loads)
            fullest = used if used.any() else loads
            server, period = np.unravel_index(fullest.argmax(), loads.shape)
            share = f", {percent(used[server, period])} of its limit" * bool(used.any())
            sentences.append(
                f"The period that binds is “{found.question.name_period(int(period))}”, when "
                f"server {server + 1} carries {number(loads[server, period])}{share}."
            )
            needed, summed = loads.max(axis=1).sum(), found.question.loads.max(axis=1).sum()
            sentences.append(
                f"The servers need a capacity of {number(needed)} in all, "
                f"{percent(max(1 - needed / summed, 0.0))} less than the sum of the points' peaks."
            )
        mean, longest = (found.figures[f"failover_{n}_distance"] for n in ("mean", "longest"))
        if found.failover is not None and mean is not None and not self._uncovered():
            sentences.append(
                f"Any one server may fail. Its points then travel {self.ruler(mean)} on average, "
                f"and {self.ruler(longest)} at most."
            )
        if found.servers_bound is not None:
            sentences.append(f"No plan has fewer than {counted(found.servers_bound, 'server')}.")
        return sentences

    def breaches(self, result: Result) -> list[str]:
        found, sentences = self.answer, []
        over = np.flatnonzero(self._used(found.period_loads).max(axis=1) > 1 + SLACK)
        if len(over) and found.question.periods is not None:
            names = listing([result.server_title(s) for s in over.tolist()])
            sentences.append(
                f"Limit breached: {counted(len(over), 'server')} above the upper limit in some "
                f"period: {names}."
            )
        if uncovered := self._uncovered():
            names = listing(
                [f"{result.server_title(s)} ({number(x)})" for s, x in uncovered.items()]
            )
            sentences.append(
                f"No room within reach was found for all the load after the failure of: {names}. "
                "The figures are what is left over."
            )
        return sentences

    def sections(self, result: Result) -> Markup:
        found = self.answer
        return join(
            None if found.question.periods is None else self._chart(),
            None
            if found.failover is None
            else exhibit_section(self._failures(result, found.failover)),
        )

    def _used(self, loads: Floats) -> Floats:
        return loads / np.maximum(self.answer.capacity[:, None], 1e-300)

    def _left_over(self, server: int) -> float:
        found = self.answer
        after, stranded = found.after_failure(server)
        allowed = np.maximum(found.capacity[:, None] * (1 + SLACK), found.period_loads)
        over = after > allowed
        excess = np.where(over, after - np.maximum(found.capacity[:, None], found.period_loads), 0)
        return stranded + float(excess.sum(axis=0).max())

    def _uncovered(self) -> dict[int, float]:
        servers = range(len(self.answer.plan.sites) * (self.answer.failover is not None))
        return {server: left for server in servers if (left := self._left_over(server))}

    def _chart(self) -> Markup:
        found = self.answer
        limited = bool(np.isfinite(found.capacity).all())
        values = 100 * self._used(found.period_loads) if limited else found.period_loads
        count, name = values.shape[1], found.question.name_period
        axes = Axes(1, max(count, 2), 1.06 * max(values.max(), 100 * limited))
        shown, xs = np.argsort(-values.max(axis=1))[:MOST_CURVES].tolist(), range(1, count + 1)
        marks = [
            axes.line(xs, values[s].tolist(), stroke=COLOURS[s % len(COLOURS)], opacity=0.8)
            for s in shown
        ]
        marks += [axes.line([1, axes.right], [100, 100], stroke=ALERT, kind="limit")] * limited
        step = max(1, int(round_step(count, 12)))
        title = verbatim(f"Period, from {name(0)} to {name(count - 1)}")
        chart = axes.chart(
            marks, range(step, count + 1, step), title, "% of the limit" if limited else "Load"
        )
        which = "each server" if len(shown) == len(values) else f"the {len(shown)} fullest servers"
        return section(
            "Loads by period", tag("figure", chart, tag("figcaption", f"A line for {which}."))
        )

    def _failures(self, result: Result, moves: Failover) -> Exhibit:
        found, rows = self.answer, []
        decimals = decimals_for(float(found.period_loads.max()))
        for server in range(len(found.plan.sites)):
            own = moves.failed == server
            standbys = np.unique(moves.standby[own])
            fullest = self._used(found.after_failure(server)[0])[standbys].max(initial=0.0)
            row: list[Cell] = [
                result.server_title(server),
                listing((standbys + 1).tolist()),
                Amount(float(found.period_loads[server].max()), decimals),
                percentage(100 * float(fullest) or None),
                Amount(self.ruler.factor * float(moves.distance[own].max(initial=0.0)), 1),
                Amount(self._left_over(server), decimals),
            ]
            rows.append(row)
        longest = f"Longest way ({self.ruler.unit})"
        header = ("Fails", "Standbys", "Load to move", "Fullest standby", longest, "Left over")
        return Exhibit("If a server fails", header, rows)
