"""What each effort may spend on a covering problem."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...errors import InputError
from ...model.settings import Effort, Method, Settings
from .instance import CoveringInstance

# A program with shares is as hard as one without that has this many times the pairs.
SHARES_HARDNESS = 3
# The largest program of the exact method. Beyond, free solvers take hours.
MOST_EXACT_SIZE = 200_000


@dataclass(frozen=True)
class CoveringParams:
    #: The pairs within reach that are held at once. With more, points and sites are aggregated.
    pairs: int
    #: The most work for a search. A small problem needs less.
    work: float
    #: Steps towards the linear relaxation.
    steps: int
    #: Choices that anneal side by side, how often they are crossed, and the most work for that.
    replicas: int
    generations: int
    population_work: float
    #: The largest integer program, in pairs, and its nodes; 0 for as many as a proof takes.
    program_size: int
    nodes: int

    @classmethod
    def of(cls, settings: Settings) -> CoveringParams:
        own = PARAMS[settings.effort]
        if settings.method == Method.EXACT:
            return replace(own, program_size=MOST_EXACT_SIZE, nodes=0)
        return own

    def share(self, part: float) -> CoveringParams:
        """With this part of the work."""
        return replace(self, work=self.work * part, population_work=self.population_work * part)

    def admits(self, cover: CoveringInstance) -> bool:
        """Its integer program is small enough. The exact method refuses one that is not."""
        size = int((cover.reach.getnnz(axis=0) * cover.sites.slots).sum())
        size *= SHARES_HARDNESS if cover.limited or cover.stacked else 1
        if size > self.program_size:
            self.forgo_program()
        return size <= self.program_size

    def forgo_program(self) -> None:
        """The search goes on without it, but the exact method cannot."""
        if not self.nodes:
            raise InputError(
                "This problem has too many pairs of a point and a site within reach for the exact "
                "method. Use the search, which also proves how good its plan is, or fewer sites."
            )


PARAMS = {
    Effort.QUICK: CoveringParams(1_200_000, 1.5, 240, 4, 1, 1.5, 1_000, 100),
    Effort.NORMAL: CoveringParams(4_000_000, 10.0, 1_200, 20, 8, 32.0, 4_000, 300),
    Effort.THOROUGH: CoveringParams(12_000_000, 50.0, 4_000, 40, 16, 140.0, 20_000, 2_000),
}
