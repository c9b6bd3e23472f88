"""The relaxation's selection problem: which options open, given a value for each.

It is a linear program. The count of servers and the room on sites are kept by sorting. Each other
side constraint is dualised, and its dual is found by an exact line search.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from .facilities import Facilities

# The most evaluations in each phase of a line search. Each finds another breakpoint.
MOST_TRIALS = 12


@dataclass(frozen=True, eq=False)
class Selection:
    #: No choice that keeps the constraints has a smaller sum of values.
    total: float
    #: For each option: how many servers it has, and how much more than `total` it would cost.
    servers: Floats
    reduced: Floats
    #: For each constraint: its dual value.
    duals: Floats


class SelectionProblem:
    def __init__(self, facilities: Facilities) -> None:
        self.facilities = facilities
        self.uses, self.allowed = facilities.constraints
        self.site_index = np.cumsum(np.diff(facilities.site, prepend=-1) > 0) - 1
        self.fewest = max(facilities.fewest, _fewest_to_carry(facilities))

    def open(self, values: Floats, duals: Floats | None = None) -> Selection:
        """Each of the `duals` is set to its best value in turn."""
        duals = np.zeros(len(self.allowed)) if duals is None else duals.copy()
        mixture = None
        for rule, (uses, allowed) in enumerate(zip(self.uses, self.allowed)):
            if mixture is None or duals[rule] > 0 or uses @ mixture > allowed:
                guess, duals[rule] = duals[rule], 0.0
                base = values + duals @ self.uses
                duals[rule], mixture = self._best_dual(base, uses, allowed, guess)
        penalised = values + duals @ self.uses
        servers, edge = self._cheapest(penalised)
        total = float(penalised @ servers - duals @ self.allowed)
        return Selection(total, servers if mixture is None else mixture, penalised - edge, duals)

    def _cheapest(self, values: Floats) -> tuple[Floats, float]:
        """The servers of each option, and the value up to which one opens."""
        facilities, best = self.facilities, np.arange(len(values))
        if len(facilities.starts) < len(values):
            least = np.flatnonzero(
                values == np.minimum.reduceat(values, facilities.starts)[self.site_index]
            )
            best = least[np.diff(self.site_index[least], prepend=-1) > 0]
        key = np.where(facilities.fixed[best], -np.inf, values[best])
        paying = int(facilities.slots[best][key < 0].sum())
        count = min(max(paying, self.fewest), facilities.most)
        if count == paying < facilities.most:
            servers = np.zeros(len(values))
            servers[best] = facilities.slots[best] * (key < 0)
            return servers, 0.0
        first = (
            np.argpartition(key, count)[: count + 1] if count < len(key) else np.arange(len(key))
        )
        first = first[np.argsort(key[first])]
        slots, servers = facilities.slots[best[first]], np.zeros(len(values))
        servers[best[first]] = opened = np.clip(count - (np.cumsum(slots) - slots), 0, slots)
        last = float(key[first][opened > 0].max(initial=-np.inf))
        return servers, 0.0 if np.isinf(last) else last

    def _best_dual(
        self, values: Floats, uses: Floats, allowed: float, guess: float
    ) -> tuple[float, Floats]:
        """The top of a concave, piecewise linear function, where its two tangents meet."""
        dual, found = guess, {}
        stride = 0.02 * guess or float(np.abs(values).mean() / (np.abs(uses).mean() or 1)) + 1e-9
        for _ in range(MOST_TRIALS):
            servers = self._cheapest(values + dual * uses)[0]
            kept = bool(uses @ servers <= allowed)
            found[kept] = servers
            if len(found) == 2 or (kept and not dual):
                break
            dual, stride = max(0.0, dual + (-stride if kept else stride)), 4 * stride
        if len(found) < 2:
            return (dual if kept else guess), servers
        low, high = found[False], found[True]
        for _ in range(MOST_TRIALS):
            over, under = uses @ low - allowed, uses @ high - allowed
            dual = max(0.0, float(values @ (high - low) / (over - under)))
            penalised = values + dual * uses
            middle = self._cheapest(penalised)[0]
            if penalised @ (low - middle) <= 1e-9 * abs(penalised) @ low:
                break
            low, high = (middle, high) if uses @ middle > allowed else (low, middle)
        over, under = uses @ low - allowed, uses @ high - allowed
        return dual, low + (high - low) * over / (over - under)


def _fewest_to_carry(facilities: Facilities) -> int:
    if not facilities.load:
        return 1
    starts = facilities.starts
    upper = np.minimum(np.maximum.reduceat(facilities.upper, starts), facilities.load)
    order = np.argsort(np.where(facilities.fixed[starts], -np.inf, -upper))
    slots = facilities.slots[starts][order]
    carried = np.cumsum(upper[order] * slots)
    last = min(int(np.searchsorted(carried, facilities.load * (1 - 1e-9))), len(order) - 1)
    spare = (carried[last] - facilities.load * (1 - 1e-9)) / max(upper[order[last]], 1e-300)
    return min(int(slots[: last + 1].sum() - max(np.floor(spare), 0)), facilities.most)
