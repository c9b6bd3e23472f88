"""What the operators on one level share: the guidance of the relaxation, and their records."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....arrays import Floats, Ints
from ....search.descent import LARGE_CLUSTER
from ....search.instance import Instance
from ....search.nearby import nearest_points, nearest_sites
from ....search.solution import Solution
from ..bound.multilevel import Node, multipliers_on
from ..bound.multipliers import first_multipliers
from ..bound.proof import Proof
from ..levels import Level
from .pool import Pool


@dataclass(frozen=True, eq=False)
class Guide:
    """The latest relaxation, for the level's points and sites."""

    #: (n,) and (m,)
    multipliers: Floats
    openness: Floats
    #: The dual of the number of servers.
    threshold: float


class SearchState:
    def __init__(
        self, instance: Instance, level: Level, proof: Proof, expected_gain: float
    ) -> None:
        self.instance, self.level, self.proof = instance, level, proof
        #: The share of the cost that a first sweep is expected to gain.
        self.expected_gain = expected_gain
        self.pool = Pool(instance)
        #: 1 where single points shape the clusters, and less where these are large.
        self.granularity = min(1.0, LARGE_CLUSTER * instance.k / instance.n)
        #: (k,) how often each server has been in a neighbourhood, less its successes.
        self.visits = np.zeros(instance.k)
        self._guided: tuple[Node | None, Guide] | None = None

    def gap(self, best: Solution) -> float:
        """No operator can gain more than this share of the cost."""
        if self.level is not self.proof.levels.top:
            return math.inf
        if self.proof.closes(best):
            return 0.0
        if not best.valid or best.missing.any():
            return math.inf
        return 1 - self.proof.bound / (best.cost or 1.0)

    def guide(self, best: Solution) -> Guide:
        node = self.proof.latest
        if self._guided is None or self._guided[0] is not node:
            self._guided = node, self._guide_from(node, best)
        return self._guided[1]

    @cached_property
    def anchors(self) -> tuple[Ints, Ints]:
        """(m,) a point near each site, and (n,) a site near each point."""
        instance = self.instance
        return nearest_points(instance, np.arange(instance.m)), nearest_sites(instance)

    def _guide_from(self, node: Node | None, best: Solution) -> Guide:
        if node is None:
            opened = np.bincount(best.sites, minlength=self.instance.m).astype(float)
            return Guide(first_multipliers(best), opened, 0.0)
        openness = np.zeros(self.proof.levels.instance.m)
        openness[node.level.sites] = node.relaxation.feasible_openness(node.solution.instance)
        multipliers = multipliers_on(node, self.level)
        return Guide(multipliers, openness[self.level.sites], node.relaxation.threshold)
