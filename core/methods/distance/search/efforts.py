"""How much work each effort stands for. All of it is counted, none timed, so a seed repeats."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ....model.settings import Effort
from .local import Pass


@dataclass(frozen=True)
class Sweep:
    """A stage of neighbourhood search."""

    #: A neighbourhood has about this many points, but at least this many servers.
    points: int
    servers: int
    work: Pass
    #: The stage ends after every server has been in about this many neighbourhoods, or in
    #: `patience` of them since the last gain.
    visits: float
    patience: float
    #: The stage is for problems with at least this many points a server, and at most so many.
    least_cluster: int = 0
    most_points: float = math.inf
    #: Solver processes take half a second to start, which a short stage would not win back.
    parallel: bool = True


@dataclass(frozen=True)
class Recipe:
    #: The pass over the whole problem.
    work: Pass
    sweeps: tuple[Sweep, ...]
    #: The bound is skipped where points x sites / servers is larger: its work grows with that.
    bound_size: int
    #: Merged points for each server when a large problem is laid out, and the descent's rounds
    #: on the middle level and on the points themselves.
    groups: int
    rounds: tuple[int, int]
    #: Branch-and-bound nodes of the integer programs over the whole problem; 0 for none.
    nodes: int
    #: Up to this many pairs, an open gap is closed by the exact integer program.
    exact_pairs: int


_LIGHT = Pass(steps=60, core=6, seeds=2, packed=1, restarts=1, clusters=8, dives=8)
_BRIEF = Pass(steps=40, core=8, seeds=2, packed=1, restarts=0, clusters=15, dives=10)
# Large clusters gain from many seeds over many servers, and little from listing clusters.
_WIDE = Pass(steps=40, core=6, seeds=8, packed=4, restarts=0, clusters=0, dives=0)
_FULL = Pass(steps=80, core=6, seeds=4, packed=2, restarts=2, clusters=12, dives=8, nodes=50)
_DEEP = Pass(steps=150, core=8, seeds=6, packed=3, restarts=4, clusters=15, dives=30, nodes=200)

RECIPES = {
    Effort.QUICK: Recipe(
        work=Pass(steps=130, core=6, seeds=4, packed=2, restarts=2, clusters=8, dives=10),
        # A small problem has time to spare.
        sweeps=(Sweep(70, 7, _BRIEF, 2, 1.5, most_points=250, parallel=False),),
        bound_size=250_000,
        groups=8,
        rounds=(12, 3),
        nodes=0,
        exact_pairs=0,
    ),
    Effort.NORMAL: Recipe(
        work=Pass(steps=250, core=8, seeds=10, packed=4, restarts=1, clusters=8, dives=5),
        sweeps=(
            Sweep(70, 6, _LIGHT, 2, 1.5),
            Sweep(400, 16, _WIDE, 3, 3, 15),
            Sweep(110, 8, _FULL, 6, 3.5),
        ),
        bound_size=1_000_000,
        groups=14,
        rounds=(30, 10),
        nodes=200,
        exact_pairs=1_000,
    ),
    Effort.THOROUGH: Recipe(
        work=Pass(steps=800, core=8, seeds=30, packed=8, restarts=6, clusters=12, dives=40),
        sweeps=(
            Sweep(70, 6, _LIGHT, 3, 1.5),
            Sweep(400, 16, _WIDE, 8, 6, 15),
            Sweep(110, 8, _FULL, 12, 5),
            Sweep(180, 12, _DEEP, 12, 6),
        ),
        bound_size=3_500_000,
        groups=24,
        rounds=(60, 30),
        nodes=2_000,
        exact_pairs=5_000,
    ),
}
