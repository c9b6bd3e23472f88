"""Large neighbourhood search: solves a few neighbouring territories anew, as a subproblem."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints, totals
from ...search.budget import Budget
from ...search.operators import Operator
from ...search.run import Run
from .columns.diving import column_generation, suits_column_generation
from .columns.pool import MAX_POINTS
from .contiguity import LocksCutOffError, connect, flood
from .local_search import descend, rebalance, relocate
from .moves import shared_borders
from .params import TerritoryParams
from .partition import Partition

# The most territories in a subproblem.
MAX_SERVERS = 8


class Reoptimisation(Operator[Partition]):
    """It prefers territories that break a limit, and then those that differ most from `origin`."""

    def __init__(self, solution: Partition, origin: Partition, params: TerritoryParams) -> None:
        super().__init__(expected_gain=0.01, expected_work=0.1)
        self.params, self.failures = params, np.zeros(solution.k)
        changed = solution.costs * (0.1 + (solution.owner != origin.owner))
        self.potential = totals(solution.owner, changed, solution.k + 1)[:-1] + 1e-12
        self.potential /= self.potential.sum()
        self._set_coverage(solution)

    def apply(self, incumbent: Partition, run: Run) -> Partition | None:
        faults = _faults(incumbent)
        odds = self.potential + 10 * faults / (faults.sum() or 1.0)
        odds *= 0.5 ** (self.failures - self.failures.min())
        servers = _cluster(incumbent, int(run.random.choice(incumbent.k, p=odds / odds.sum())), run)
        self.failures[servers] += 1
        self._set_coverage(incumbent)
        part, merged = incumbent.subproblem(servers)
        run.work += 3e-7 * incumbent.instance.n
        if len(servers) < 2 or not part.instance.n:
            return None
        found = _solved_anew(part, self.params, run)
        if not found.beats(part):
            return None
        if part.value - found.value > 1e-3 * part.cost + 0.01 * part.penalty:
            self.failures[servers] = 0
        return merged(found)

    def _set_coverage(self, solution: Partition) -> None:
        """While limits are broken, a sweep is over the territories that break them."""
        faulty = np.count_nonzero(_faults(solution)) * self.params.local.repair_factor
        self.coverage = 1 / min(faulty, 20) if faulty else min(1.0, max(3 / solution.k, 0.05))


def _faults(solution: Partition) -> Floats:
    """(k,) each territory's breach, plus its points that are out of reach."""
    far = totals(solution.owner, solution.costs >= solution.instance.forbidden, solution.k + 1)
    return np.abs(solution.excess).sum(axis=1) + far[:-1]


def _cluster(solution: Partition, first: int, run: Run) -> Ints:
    """Territories around the first: as many as column generation can take, or else a few."""
    size, rng = np.bincount(solution.owner, minlength=solution.k), run.random
    few, servers = rng.integers(2, 5 if solution.valid else MAX_SERVERS), [first]
    borders = shared_borders(solution)
    while len(servers) < MAX_SERVERS:
        contact = np.asarray(borders[servers].sum(axis=0)).ravel() * rng.uniform(0.2, 1, solution.k)
        contact[servers] = 0.0
        points, other = size[servers].sum(), int(contact.argmax())
        enough = len(servers) >= (3 if points <= MAX_POINTS else few)
        if not contact[other] or (enough and points + size[other] > MAX_POINTS):
            break
        servers.append(other)
    return np.array(servers)


def _solved_anew(part: Partition, params: TerritoryParams, run: Run) -> Partition:
    if suits_column_generation(part) and (part.valid or run.random.random() < 0.7):
        budget = Budget(run, params.columns.subproblem_work)
        return column_generation(part, params.columns, budget, seeded=True) or part
    try:
        start = relocate(connect(_perturbed(part, run), run), run)
    except LocksCutOffError:
        return part
    return descend(rebalance(start, params.local, run), params.local, run, patience=3)


def _perturbed(part: Partition, run: Run) -> Partition:
    """Up to three servers on random sites, and territories grown from the roots at random speed."""
    instance, rng, sites = part.instance, run.random, part.sites.copy()
    anchored = instance.fixed[sites] | np.isin(part.territory, instance.current[instance.locked])
    owner = np.full(instance.n, -1)
    if instance.move_cost.any() or np.isfinite(instance.max_moved):
        # Good realignments lie near today's map, so start from that.
        anchored |= part.territory >= 0
        for server in np.flatnonzero(part.territory >= 0):
            owner[instance.current == part.territory[server]] = server
    usable = instance.free & (instance.home >= 0) & ~instance.locked[instance.home]
    for server in rng.permutation(np.flatnonzero(~anchored))[: rng.integers(1, 4)]:
        taken = np.isin(instance.home, np.append(instance.home[sites], part.homes[anchored]))
        odds = (usable & ~taken) * instance.volume[instance.home]
        if odds.any():
            sites[server] = rng.choice(len(odds), p=odds / odds.sum())
    if instance.graph is not None:
        homes = np.where(instance.detached[sites], part.homes, instance.home[sites])
        owner[homes[homes >= 0]] = np.flatnonzero(homes >= 0)
        owner = flood(instance, owner, part.k, rng.lognormal(0, 0.5, len(instance.edge_lengths)))
    return replace(part, sites=sites, owner=owner, duals=np.zeros_like(part.duals))
