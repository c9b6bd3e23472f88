"""What the steps of a search share: the best solution on one level, and what guides them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....arrays import Floats, Ints
from ....search.descent import LARGE_CLUSTER
from ....search.nearby import nearest_points, nearest_sites
from ....search.solution import Solution
from ..bound.payments import first_payments
from ..bound.proof import Proof, Rung, payments_on
from ..levels import Level
from .clusters import Pool


@dataclass(frozen=True, eq=False)
class Guide:
    """What the relaxation thinks of the level's points and sites."""

    #: (n,) and (m,)
    payments: Floats
    openness: Floats
    #: What opening a site costs.
    threshold: float


class Board:
    def __init__(
        self, best: Solution, level: Level, proof: Proof, promise: float, luck: float = 0.0
    ) -> None:
        """The shares of the cost that a sweep is expected to gain, and that new seeds may."""
        self.best, self.level, self.proof = best, level, proof
        self.promise, self.luck = promise, luck
        self.instance, self.pool = best.instance, Pool(best.instance)
        #: 1 where single points shape the clusters, and less where these are large.
        self.grain = min(1.0, LARGE_CLUSTER * self.instance.k / self.instance.n)
        #: (k,) how often each server has been in a neighbourhood, less its successes.
        self.visits = np.zeros(self.instance.k)
        self._guided: tuple[Rung | None, Guide] | None = None

    @property
    def closed(self) -> bool:
        return self.level is self.proof.levels.top and self.proof.closes(self.best)

    @property
    def gap(self) -> float:
        """No step can gain more than this share of the cost."""
        best = self.best
        if self.level is not self.proof.levels.top or not best.valid or best.missing.any():
            return math.inf
        return 1 - self.proof.bound / (best.cost or 1.0)

    @property
    def guide(self) -> Guide:
        rung = self.proof.latest
        if self._guided is None or self._guided[0] is not rung:
            self._guided = rung, self._guide_from(rung)
        return self._guided[1]

    @cached_property
    def anchors(self) -> tuple[Ints, Ints]:
        """(m,) a point near each site, and (n,) a site near each point."""
        return nearest_points(self.instance, np.arange(self.instance.m)), nearest_sites(
            self.instance
        )

    def _guide_from(self, rung: Rung | None) -> Guide:
        if rung is None:
            opened = np.bincount(self.best.sites, minlength=self.instance.m).astype(float)
            return Guide(first_payments(self.best), opened, 0.0)
        openness = np.zeros(self.proof.levels.instance.m)
        openness[rung.level.sites] = rung.relaxation.mended_openness(rung.solution.instance)
        payments = payments_on(rung, self.level)
        return Guide(payments, openness[self.level.sites], rung.relaxation.threshold)
