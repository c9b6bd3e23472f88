"""What each effort may spend on a covering problem."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...errors import InputError
from ...model.settings import Effort, Method, Settings
from ..exact import ExactParams
from .instance import CoveringInstance

# A program with shares is as hard as one without that has this many times the pairs.
SHARES_HARDNESS = 3


@dataclass(frozen=True)
class CoveringParams:
    #: The pairs within reach that are held at once. With more, points and sites are aggregated.
    pairs: int
    #: The most work for a search. A small problem needs less.
    work: float
    #: Steps towards the linear relaxation.
    steps: int
    #: Choices that anneal side by side, how often they are crossed, and the most work for that.
    population: int
    generations: int
    population_work: float
    exact: ExactParams
    #: The exact method: its program runs until it has a proof.
    must_prove: bool = False

    @classmethod
    def of(cls, settings: Settings) -> CoveringParams:
        return replace(PARAMS[settings.effort], must_prove=settings.method == Method.EXACT)

    def share(self, part: float) -> CoveringParams:
        """With this part of the work."""
        return replace(self, work=self.work * part, population_work=self.population_work * part)

    def node_limit(self, cover: CoveringInstance) -> int | None:
        """For its integer program: 0 for no limit, and None if the program is too large."""
        size = int((cover.reach.getnnz(axis=0) * cover.sites.slots).sum())
        size *= SHARES_HARDNESS if cover.limited or cover.stacked else 1
        if size > self.exact.max_pairs:
            self.forgo_program()
        return 0 if self.must_prove else self.exact.node_limit(size, True)

    def forgo_program(self) -> None:
        """The search goes on without it, but the exact method cannot."""
        if self.must_prove:
            raise InputError(
                "This problem has too many pairs of a point and a site within reach for the exact "
                "method. Use the search, which also proves how good its plan is, or fewer sites."
            )


PARAMS = {
    Effort.QUICK: CoveringParams(
        pairs=1_200_000,
        work=1.5,
        steps=240,
        population=4,
        generations=1,
        population_work=1.5,
        exact=ExactParams(finish_pairs=1_000, max_pairs=200_000, nodes=100),
    ),
    Effort.NORMAL: CoveringParams(
        pairs=4_000_000,
        work=10.0,
        steps=1_200,
        population=20,
        generations=8,
        population_work=32.0,
        exact=ExactParams(finish_pairs=4_000, max_pairs=200_000, nodes=300),
    ),
    Effort.THOROUGH: CoveringParams(
        pairs=12_000_000,
        work=50.0,
        steps=4_000,
        population=40,
        generations=16,
        population_work=140.0,
        exact=ExactParams(finish_pairs=20_000, max_pairs=200_000, nodes=2_000),
    ),
}
