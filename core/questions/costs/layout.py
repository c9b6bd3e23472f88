"""A choice with its best fractional shares, on all the points."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints, first_of_each, spans, totals
from ...search.allocation import allocate
from ...search.location import shortlist
from ...search.run import Run
from ...search.solution import Solution
from .menu import Menu

# Shares are worked out to within this share of the transport cost.
TOLERANCE = 2e-5
# Moving servers to their centres ends after this many rounds, or when one gains less than this.
MOST_ROUNDS, LEAST_GAIN = 8, 1e-4


@dataclass(frozen=True, eq=False)
class Layout:
    choice: Ints
    #: On the instance whose sites are the choice's servers.
    solution: Solution
    opening: float

    @classmethod
    def of(cls, menu: Menu, choice: Ints, prices: Floats, run: Run) -> Layout:
        servers, nobody = np.arange(len(choice)), np.zeros(0, int)
        start = Solution(menu.servers(choice), servers, nobody, nobody, np.zeros(0), prices)
        solution = allocate(start.instance, servers, run, start, TOLERANCE)
        return cls(choice, solution, float(menu.cost[choice].sum()))

    @property
    def cost(self) -> float:
        return self.opening + self.solution.cost

    @property
    def value(self) -> float:
        """The cost with penalties."""
        return self.opening + self.solution.value

    def beats(self, other: Layout | None) -> bool:
        if other is None:
            return True
        for mine, theirs in zip(self.solution.rank[:3], other.solution.rank[:3]):
            if abs(mine - theirs) > 1e-6:
                return mine < theirs
        return self.cost < other.cost * (1 - 1e-10)


def centred(menu: Menu, layout: Layout, run: Run) -> Layout:
    """Servers move to the best of all sites for their shares, and shares follow, in turn."""
    for _ in range(MOST_ROUNDS):
        choice = _centres(menu, layout)
        if np.array_equal(choice, layout.choice) or run.expired():
            break
        order, old = np.argsort(choice, kind="stable"), layout.solution
        start = replace(
            old,
            instance=menu.servers(choice[order]),
            server=np.argsort(order)[old.server],
            prices=old.prices[order],
        )
        solution = allocate(start.instance, start.sites, run, start, TOLERANCE, rounds=2)
        moved = Layout(choice[order], solution, float(menu.cost[choice].sum()))
        if not moved.beats(layout):
            break
        layout, gain = moved, layout.cost - moved.cost
        if gain < LEAST_GAIN * layout.cost:
            break
    return layout


def _centres(menu: Menu, layout: Layout) -> Ints:
    choice, solution = layout.choice.copy(), layout.solution
    free = np.zeros(menu.instance.m, bool)
    free[menu.site[menu.has_room(choice)]] = True
    if not free.any():
        return choice
    listed, cost = shortlist(
        replace(solution, instance=menu.instance, sites=menu.site[choice]), free
    )
    first = np.searchsorted(menu.site, listed.ravel())
    pair, option = spans(first, np.searchsorted(menu.site, listed.ravel(), "right") - first)
    server = pair // listed.shape[1]
    now = totals(solution.server, solution.costs, len(choice)) + menu.cost[choice]
    gain = now[server] - cost.ravel()[pair] - menu.cost[option]
    load = np.clip(solution.loads, menu.lower[choice], menu.upper[choice])[server]
    good = (gain > 1e-9 * now[server]) & ~menu.fixed[choice[server]]
    good = np.flatnonzero(good & (menu.lower[option] <= load) & (load <= menu.upper[option]))
    for move in good[first_of_each(server[good], -gain[good])].tolist():
        trial = choice.copy()
        trial[server[move]] = option[move]
        if menu.admits(trial):
            choice = trial
    return choice
