"""The parameters of each effort. More effort adds a phase to the search, so its plan is never
worse."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...model.settings import Effort
from ...search.exact import ExactParams
from ...search.instance import Instance
from ...search.operators import LoopParams
from .bound.multilevel import BoundParams

# Up to this many servers a gain is worth the same work; beyond, a larger problem may take longer.
USUAL_SERVERS = 25
# With fewer points every operator is quick, so smaller gains are worth waiting for.
USUAL_POINTS = 2000
# However many servers there are, a proof gets at most this many times the usual work.
MOST_BOUND_FACTOR = 3.0


@dataclass(frozen=True)
class SearchParams:
    """One phase of the search, for a problem of the usual size."""

    loop: LoopParams
    #: With few points, the loop's least gain rate shrinks, down to this share of it.
    small_rate: float
    #: How the work may grow with the number of servers: not at all at 0, in proportion at 1.
    growth: float
    bound: BoundParams
    exact: ExactParams

    def scaled_to(self, instance: Instance) -> SearchParams:
        small = max(min(1.0, instance.n / USUAL_POINTS), self.small_rate)
        large = max(1.0, instance.k / USUAL_SERVERS)
        rate = self.loop.min_gain_rate * small / large**self.growth
        work = self.bound.work * min(large ** min(self.growth, 0.6), MOST_BOUND_FACTOR)
        loop, bound = replace(self.loop, min_gain_rate=rate), replace(self.bound, work=work)
        if not instance.limited:
            # The relaxation is then nearly exact, and its steps need no sort.
            bound = replace(bound, enough=bound.enough / 5)
        return replace(self, loop=loop, bound=bound)


PARAMS = {
    # A solver process takes half a second to start, so one attempt is under way at a time.
    Effort.QUICK: SearchParams(
        loop=LoopParams(min_gain_rate=1.5e-2, patience=0.4, concurrent=1),
        small_rate=0.6,
        growth=0.3,
        bound=BoundParams(
            cut_rounds=0, steps=60, work=0.3, enough=0.02, max_pairs=250_000, max_rough_work=5.0
        ),
        exact=ExactParams(finish_pairs=0),
    ),
    Effort.NORMAL: SearchParams(
        loop=LoopParams(min_gain_rate=1.5e-3, patience=0.6, concurrent=3),
        small_rate=0.22,
        growth=0.8,
        bound=BoundParams(
            cut_rounds=24,
            steps=200,
            work=2.0,
            enough=0.005,
            min_gain_rate=0.01,
            tree_work=1.1,
            leaves_work=1.6,
            tree_gap=0.06,
            max_pairs=2.5e8,
        ),
        exact=ExactParams(finish_pairs=1_000),
    ),
    Effort.THOROUGH: SearchParams(
        loop=LoopParams(min_gain_rate=1.2e-4, patience=1.0, concurrent=3),
        small_rate=0.5,
        growth=0.9,
        bound=BoundParams(
            cut_rounds=80,
            steps=600,
            work=12.0,
            enough=0.0,
            tree_work=14.0,
            leaves_work=20.0,
        ),
        exact=ExactParams(finish_pairs=5_000),
    ),
}
