"""How much work each effort puts into each step."""

from __future__ import annotations

from dataclasses import dataclass

from ...model.settings import Effort
from .best_first import BestFirstParams


@dataclass(frozen=True)
class CostParams:
    #: Steps of the first ascent of the bound.
    steps: int
    #: The most pairs, over all sites, that one evaluation of the bound may look at.
    bound_pairs: float
    #: How often the sites outside the shortlist are priced, to bring in the best of them.
    renewals: int
    #: Passes of the search over the whole map, besides those that gain much.
    sweeps: int
    #: Where one table holds all servers: the first search, and that of each pass. Otherwise, the
    #: search in each region.
    first: BestFirstParams
    whole: BestFirstParams
    region: BestFirstParams
    #: The best choices that get whole points, and those of them that get territories.
    rounded: int
    planned: int
    #: Up to this many pairs of a point and a possible server, the exact program has the last word.
    exact_pairs: int
    #: On a network, the most sites whose routes are worked out.
    routed_sites: int


PARAMS = {
    Effort.QUICK: CostParams(
        steps=80,
        bound_pairs=5e7,
        renewals=0,
        sweeps=1,
        first=BestFirstParams(1, 6, 0.0, 1e8),
        whole=BestFirstParams(4, 8, 1e-3, 1e8, restarts=2),
        region=BestFirstParams(1, 5, 0.0, 2e7),
        rounded=3,
        planned=1,
        exact_pairs=300,
        routed_sites=400,
    ),
    Effort.NORMAL: CostParams(
        steps=200,
        bound_pairs=2.5e8,
        renewals=1,
        sweeps=3,
        first=BestFirstParams(1, 8, 0.0, 2e8),
        whole=BestFirstParams(40, 12, 3e-3, 7e8, restarts=12),
        region=BestFirstParams(2, 8, 1e-3, 6e7),
        rounded=12,
        planned=4,
        exact_pairs=1_000,
        routed_sites=1_500,
    ),
    Effort.THOROUGH: CostParams(
        steps=500,
        bound_pairs=1e9,
        renewals=3,
        sweeps=10,
        first=BestFirstParams(2, 12, 0.0, 5e8),
        whole=BestFirstParams(250, 20, 5e-3, 6e9, restarts=80),
        region=BestFirstParams(12, 12, 3e-3, 3e8, restarts=3),
        rounded=40,
        planned=12,
        exact_pairs=5_000,
        routed_sites=5_000,
    ),
}
