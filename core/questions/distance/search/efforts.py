"""The phases of a search. More effort adds a phase, so its plan is never worse.

All work is counted, none timed, so a seed repeats. One unit of work takes about a second.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ....model.settings import Effort
from ....search.instance import Instance
from ..bound.proof import Toil

# Up to this many servers a gain is worth the same work; beyond, a larger problem may take longer.
USUAL_SERVERS = 25
# With fewer points every step is short, so smaller gains are worth waiting for.
USUAL_POINTS = 2000
# However many servers there are, a proof gets at most this many times the usual work.
MOST_TOIL = 3.0


@dataclass(frozen=True)
class Phase:
    #: A step is taken while a unit of its work is expected to gain this share of the cost.
    least_rate: float
    #: The rate of a problem with few points is never below this share of that.
    least_size: float
    #: How the work may grow with the number of servers: not at all at 0, in proportion at 1.
    growth: float
    #: A step's hope falls to a third in this many sweeps without a gain.
    patience: float
    #: Attempts under way at once. Processes take half a second to start, so quick has none.
    under_way: int
    toil: Toil
    #: A bound is proved up to this many points, and points x sites / servers.
    bound_points: float
    bound_size: float
    #: Up to this many pairs, an open gap is closed by the exact integer program.
    exact_pairs: int

    def worth(self, instance: Instance) -> float:
        """The least rate for this instance."""
        small = max(min(1.0, instance.n / USUAL_POINTS), self.least_size)
        return self.least_rate * small / max(1.0, instance.k / USUAL_SERVERS) ** self.growth

    def toil_for(self, servers: int) -> Toil:
        more = min(max(1.0, servers / USUAL_SERVERS) ** min(self.growth, 0.6), MOST_TOIL)
        return replace(self.toil, work=self.toil.work * more)

    def proves(self, instance: Instance) -> bool:
        size = instance.n * instance.m * float(instance.copies.mean()) / instance.k
        return instance.n <= self.bound_points and size <= self.bound_size


PHASES = {
    Effort.QUICK: Phase(1.5e-2, 0.6, 0.3, 0.4, 1, Toil(0, 60, 0.3, 0.02), math.inf, 250_000, 0),
    Effort.NORMAL: Phase(
        1.5e-3, 0.22, 0.8, 0.6, 3, Toil(24, 200, 2.0, 0.005, 0.01), 50_000, math.inf, 1_000
    ),
    Effort.THOROUGH: Phase(
        1.2e-4, 0.5, 0.9, 1.0, 3, Toil(80, 600, 12.0, 0.0), math.inf, math.inf, 5_000
    ),
}
