"""A choice with its shares on all the points, and the location-allocation step (Cooper 1964)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints, first_of_each, spans, totals
from ...search.allocation import allocate
from ...search.location import shortlist
from ...search.run import Run
from ...search.solution import Solution
from .facilities import Facilities

# Shares are worked out to within this share of the transport cost.
TOLERANCE = 2e-5
# Moving servers to their centres ends after this many rounds, or when one gains less than this.
MOST_ROUNDS, LEAST_GAIN = 8, 1e-4


@dataclass(frozen=True, eq=False)
class CostSolution:
    choice: Ints
    #: On the instance whose sites are the choice's servers.
    shares: Solution
    opening: float

    @classmethod
    def of(cls, facilities: Facilities, choice: Ints, prices: Floats, run: Run) -> CostSolution:
        instance, servers = facilities.servers(choice), np.arange(len(choice))
        shares = allocate(instance, servers, run, None, TOLERANCE, prices=prices)
        return cls(choice, shares, float(facilities.cost[choice].sum()))

    @property
    def cost(self) -> float:
        return self.opening + self.shares.cost

    @property
    def value(self) -> float:
        """The cost with penalties."""
        return self.opening + self.shares.value

    def beats(self, other: CostSolution | None) -> bool:
        if other is None:
            return True
        for mine, theirs in zip(self.shares.rank[:3], other.shares.rank[:3]):
            if abs(mine - theirs) > 1e-6:
                return mine < theirs
        return self.cost < other.cost * (1 - 1e-10)

    def gain_over(self, other: CostSolution) -> float:
        return (other.value - self.value) / (other.cost or 1.0)


def centred(facilities: Facilities, solution: CostSolution, run: Run) -> CostSolution:
    """Servers move to the best of all sites for their shares, and shares follow, in turn."""
    for _ in range(MOST_ROUNDS):
        choice = _centres(facilities, solution)
        if np.array_equal(choice, solution.choice) or run.expired():
            break
        order, old = np.argsort(choice, kind="stable"), solution.shares
        start = replace(
            old,
            instance=facilities.servers(choice[order]),
            server=np.argsort(order)[old.server],
            prices=old.prices[order],
        )
        shares = allocate(start.instance, start.sites, run, start, TOLERANCE, rounds=2)
        moved = CostSolution(choice[order], shares, float(facilities.cost[choice].sum()))
        if not moved.beats(solution):
            break
        solution, gain = moved, solution.cost - moved.cost
        if gain < LEAST_GAIN * solution.cost:
            break
    return solution


def _centres(facilities: Facilities, solution: CostSolution) -> Ints:
    choice, shares = solution.choice.copy(), solution.shares
    free = np.zeros(facilities.instance.m, bool)
    free[facilities.site[facilities.has_room(choice)]] = True
    if not free.any():
        return choice
    listed, cost = shortlist(
        replace(shares, instance=facilities.instance, sites=facilities.site[choice]), free
    )
    first = np.searchsorted(facilities.site, listed.ravel())
    pair, option = spans(first, np.searchsorted(facilities.site, listed.ravel(), "right") - first)
    server = pair // listed.shape[1]
    now = totals(shares.server, shares.costs, len(choice)) + facilities.cost[choice]
    gain = now[server] - cost.ravel()[pair] - facilities.cost[option]
    load = np.clip(shares.loads, facilities.lower[choice], facilities.upper[choice])[server]
    good = (gain > 1e-9 * now[server]) & ~facilities.fixed[choice[server]]
    good = np.flatnonzero(
        good & (facilities.lower[option] <= load) & (load <= facilities.upper[option])
    )
    for move in good[first_of_each(server[good], -gain[good])].tolist():
        trial = choice.copy()
        trial[server[move]] = option[move]
        if facilities.admits(trial):
            choice = trial
    return choice
