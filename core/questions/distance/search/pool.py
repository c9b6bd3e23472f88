"""A pool of whole clusters: a site and its points, with a load within the site's limits."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ....arrays import Arrays, Floats, Ints, first_of_each, ranks, smallest, subsets, totals
from ....search.instance import Instance
from ....search.solution import Solution
from ..bound.ascent import Relaxation


class Pool:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._sites: list[Ints] = []
        self._members: list[sparse.csr_matrix] = []

    def add(self, solution: Solution) -> None:
        """Keep the solution's clusters that are whole and within their limits."""
        shape = (len(solution.sites), self.instance.n)
        members = sparse.csr_matrix(
            (np.ones(len(solution.point)), (solution.server, solution.point)), shape
        )
        split = totals(solution.server, (solution.share != 1).astype(float), shape[0])
        good = np.flatnonzero((split == 0) & (solution.breaches == 0))
        self._sites.append(solution.sites[good])
        self._members.append(members[good])

    def to_arrays(self) -> Arrays:
        members = sparse.vstack([sparse.csr_matrix((0, self.instance.n)), *self._members], "csr")
        sites = np.concatenate([np.zeros(0, int), *self._sites])
        return {"pool_sites": sites, "pool_points": members.indices, "pool_starts": members.indptr}

    def add_arrays(self, arrays: Arrays, points: Ints, sites: Ints) -> None:
        """Keep the clusters of a pool on these points and sites of the instance."""
        members, shape = points[arrays["pool_points"]], (len(arrays["pool_sites"]), self.instance.n)
        self._sites.append(sites[arrays["pool_sites"]])
        self._members.append(
            sparse.csr_matrix((np.ones(len(members)), members, arrays["pool_starts"]), shape)
        )

    def copy(self) -> Pool:
        other = Pool(self.instance)
        other._sites, other._members = list(self._sites), list(self._members)
        return other

    def add_promising(self, relaxation: Relaxation, slack: float, count: int, core: int) -> None:
        """Keep the `count` clusters that the relaxation finds least costly, within `slack`.

        At each site, the `core` points that are nearest to a tie are tried in every combination.
        """
        instance = self.instance.with_sites(relaxation.sites)
        pairs, knapsacks = relaxation.pairs, relaxation.knapsacks
        level = np.where(instance.fixed, knapsacks.value, relaxation.threshold)
        sites = smallest(knapsacks.value - level, 8 * instance.k)
        sites = np.sort(sites[knapsacks.value[sites] - level[sites] <= slack])
        at = np.flatnonzero(np.isin(pairs.site, sites))
        site, point = np.searchsorted(sites, pairs.site[at]), pairs.point[at]
        reduced = pairs.cost[at] - relaxation.multipliers[point]
        reduced_cost = reduced - knapsacks.margin[pairs.site[at]] * pairs.workload[at]
        order = np.lexsort((np.abs(reduced_cost), site))
        site, point, reduced, reduced_cost = (
            site[order],
            point[order],
            reduced[order],
            reduced_cost[order],
        )
        rank = ranks(site)
        tied, sure = rank < core, (rank >= core) & (reduced_cost < 0)
        free = np.full((len(sites), core), -1)
        free[site[tied], rank[tied]] = point[tied]
        free_cost = np.full(free.shape, 1e30)
        free_cost[site[tied], rank[tied]] = reduced[tied]
        base_cost = totals(site[sure], reduced[sure], len(sites)) - level[sites]
        base_load = totals(site[sure], instance.workload[point[sure]], len(sites))
        cost = free_cost @ subsets(core) + base_cost[:, None]
        load = instance.workload[free] @ subsets(core) + base_load[:, None]
        fits = (load <= instance.upper[sites, None] * (1 + 1e-10)) & (cost <= slack)
        fits &= load >= instance.lower[sites, None] * (1 - 1e-10)
        row, subset = np.nonzero(fits)
        # No site may crowd out the others with its many near-equal clusters.
        order = np.lexsort((cost[row, subset], row))
        order = order[ranks(row[order]) < max(8, 4 * count // max(len(sites), 1))]
        best = order[smallest(cost[row[order], subset[order]], count)]
        row, subset = row[best], subset[best]
        cluster, position = np.nonzero(subsets(core).T[subset])
        chosen = (np.ones(len(cluster)), (cluster, free[row[cluster], position]))
        base = (np.ones(sure.sum()), (site[sure], point[sure]))
        members = sparse.csr_matrix(base, (len(sites), instance.n))[row]
        self._sites.append(relaxation.sites[sites[row]])
        self._members.append(members + sparse.csr_matrix(chosen, (len(row), instance.n)))

    def distinct(self, solution: Solution) -> tuple[Ints, sparse.csr_matrix, Floats, Ints]:
        """Sites, (clusters, n) members and costs without repeats, and which are the solution's."""
        instance = self.instance
        self.add(solution)
        sites, members = np.concatenate(self._sites), sparse.vstack(self._members, "csr")
        cluster = np.repeat(np.arange(len(sites)), np.diff(members.indptr))
        cost = totals(cluster, instance.pairs(members.indices, sites[cluster]), len(sites))
        own = np.arange(len(sites)) >= len(sites) - len(self._sites[-1])
        # Equal sums of whole random numbers mark equal clusters.
        marks = np.random.default_rng(0).integers(2**36, size=instance.n + instance.m).astype(float)
        key = members @ marks[: instance.n]
        # Where sites are plenty, only a cluster's cheapest site is worth keeping.
        tied_to_site = instance.fixed[sites] | own | (instance.m < 2 * instance.k)
        key += tied_to_site * marks[instance.n + sites]
        keep = np.sort(first_of_each(key, ~own, cost))
        self._sites, self._members = [sites[keep]], [members[keep]]
        return sites[keep], members[keep], cost[keep], np.flatnonzero(own[keep])
