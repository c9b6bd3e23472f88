"""The tuning of the search for territories, with one set for each effort."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...model.settings import Effort
from ...search.exact import ExactParams
from ...search.forest import ForestParams
from ...search.operators import LoopParams


@dataclass(frozen=True)
class LocalSearchParams:
    #: Rounds of exchanges without a gain after which a descent ends.
    patience: int
    #: A round gains if it saves this share of the cost.
    min_gain: float = 2e-4
    #: While a limit is broken, patience and budgets are this many times the usual.
    repair_factor: int = 3
    #: After each run of this many rounds without a gain, moves are drawn more at random.
    diversify_after: int = 15
    #: The states that the dynamic program of an exchange keeps.
    forest: ForestParams = field(
        default_factory=lambda: ForestParams(best_states=12, spread_states=12, cheapest=192)
    )


@dataclass(frozen=True)
class ColumnParams:
    #: The smoothing of the duals, as a share of a territory's cost.
    temperature: float = 0.02
    #: Rounds of pricing before the first dive.
    root_rounds: int = 12
    #: Rounds of pricing after each column that a dive fixes.
    dive_rounds: int = 2
    #: Columns of the pool that a round of pricing varies.
    pool_parents: int = 16
    #: Columns that it builds greedily, to vary them too.
    greedy_parents: int = 8
    #: The best variations of each that join the pool.
    children: int = 60
    #: The columns of least reduced cost that set the duals.
    dual_columns: int = 2_500
    #: Those that the beam search combines.
    beam_columns: int = 12_000
    #: The partial plans that it keeps.
    beam_width: int = 400
    #: A pool is dropped after this much work without a better plan.
    idle_work: float = 0.8
    #: The work on a subproblem of a larger map.
    subproblem_work: float = 0.4
    #: A map that fits into one pool gets up to this many times the usual budget.
    whole_map_factor: float = 6.0
    #: How far a dual may move in a node's first step, as a share of a point's mean cost.
    box: float = 0.2
    #: The penalty for moving it: the master may leave this share of a point uncovered.
    friction: float = 0.05
    #: A node branches once a step gains less than this share of its gap to the incumbent.
    tailing_off: float = 0.15
    #: The states that exact pricing keeps, until they prove too few.
    pricing_width: int = 1_000


@dataclass(frozen=True)
class TerritoryParams:
    #: The budget of the operator loop, in about seconds.
    work: float
    #: The search ends within this share of the cost of the plan without the rules.
    target_gap: float
    local: LocalSearchParams
    exact: ExactParams
    loop: LoopParams
    columns: ColumnParams = field(default_factory=ColumnParams)


_LOOP = LoopParams(min_gain_rate=1e-4, patience=1.5)
_EXACT = ExactParams(finish_pairs=200, rescue_pairs=450, max_pairs=5_000, nodes=2_000)

PARAMS = {
    Effort.QUICK: TerritoryParams(
        work=0.4,
        target_gap=1e-2,
        local=LocalSearchParams(patience=2),
        exact=ExactParams(finish_pairs=0, rescue_pairs=450, max_pairs=5_000, nodes=2_000),
        loop=_LOOP,
    ),
    Effort.NORMAL: TerritoryParams(
        work=2.5,
        target_gap=3e-4,
        local=LocalSearchParams(patience=5),
        exact=_EXACT,
        loop=_LOOP,
    ),
    Effort.THOROUGH: TerritoryParams(
        work=20.0,
        target_gap=0.0,
        local=LocalSearchParams(patience=15),
        exact=_EXACT,
        loop=LoopParams(min_gain_rate=1e-5, patience=1.5),
    ),
}
