"""How much work each effort puts into each step."""

from __future__ import annotations

from dataclasses import dataclass

from ...model.settings import Effort
from ...search.exact import ExactParams
from ...search.operators import LoopParams


@dataclass(frozen=True)
class RelaxationParams:
    #: Steps on the first shortlist. Each later one gets half as many.
    steps: int
    #: How often the other sites are priced, to bring the best of them into the shortlist.
    renewals: int
    #: Steps that drive the fractions to whole numbers.
    rounding_steps: int
    #: Steps on the real points, and the largest relative change of a multiplier in the last.
    last_steps: int
    last_rate: float
    #: About the most pairs that pricing looks at. With more, it takes nearby sites in groups.
    priced_pairs: float


@dataclass(frozen=True)
class BestFirstParams:
    #: Choices whose neighbours are looked at without a gain, before the search ends.
    patience: int
    #: The neighbours of each that are evaluated.
    breadth: int
    #: The most work.
    work: float
    #: Choices that cost this share more than the best are still of interest.
    window: float = 0.0
    #: Fresh roundings of the relaxation that are tried within the patience.
    restarts: int = 0


@dataclass(frozen=True)
class CostParams:
    relaxation: RelaxationParams
    #: Where one table holds all servers: the first search, and each later one.
    first: BestFirstParams
    whole: BestFirstParams
    #: With more servers: the search in each region.
    region: BestFirstParams
    #: How long those searches are repeated.
    loop: LoopParams
    #: The best choices that get whole points, and those of them that get territories.
    rounded: int
    planned: int
    exact: ExactParams
    #: On a network, the most work for the routes of the sites that servers may stand on.
    routing_work: float


PARAMS = {
    Effort.QUICK: CostParams(
        RelaxationParams(
            steps=40, renewals=1, rounding_steps=60, last_steps=20, last_rate=0.02, priced_pairs=5e7
        ),
        first=BestFirstParams(patience=1, breadth=6, work=0.33),
        whole=BestFirstParams(patience=4, breadth=8, work=0.33, window=1e-3, restarts=2),
        region=BestFirstParams(patience=1, breadth=5, work=0.07),
        loop=LoopParams(min_gain_rate=4e-3, patience=0.1),
        rounded=3,
        planned=1,
        exact=ExactParams(finish_pairs=300),
        routing_work=2.0,
    ),
    Effort.NORMAL: CostParams(
        RelaxationParams(
            steps=80,
            renewals=2,
            rounding_steps=100,
            last_steps=100,
            last_rate=4e-3,
            priced_pairs=2.5e8,
        ),
        first=BestFirstParams(patience=1, breadth=8, work=0.7),
        whole=BestFirstParams(patience=40, breadth=12, work=2.3, window=3e-3, restarts=12),
        region=BestFirstParams(patience=2, breadth=8, work=0.2, window=1e-3),
        loop=LoopParams(min_gain_rate=1e-4, patience=0.1),
        rounded=12,
        planned=4,
        exact=ExactParams(finish_pairs=1_000),
        routing_work=7.5,
    ),
    Effort.THOROUGH: CostParams(
        RelaxationParams(
            steps=160,
            renewals=4,
            rounding_steps=200,
            last_steps=400,
            last_rate=1e-3,
            priced_pairs=1e9,
        ),
        first=BestFirstParams(patience=2, breadth=12, work=1.7),
        whole=BestFirstParams(patience=250, breadth=20, work=20.0, window=5e-3, restarts=80),
        region=BestFirstParams(patience=12, breadth=12, work=1.0, window=3e-3, restarts=3),
        loop=LoopParams(min_gain_rate=1e-5, patience=0.1),
        rounded=40,
        planned=12,
        exact=ExactParams(finish_pairs=5_000),
        routing_work=25.0,
    ),
}
