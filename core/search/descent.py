"""The paper's descent: allocate and relocate in turn until the sites stay."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..travel.costs import Matrix
from .allocation import allocate, dual_bound
from .draft import Draft, better
from .fringe import fringe_of
from .location import relocate
from .pinning import pin_heavy_points
from .rounding import Visit, round_shares
from .run import Run
from .topping import top_up
from .trading import trade

# A descent settles within a few dozen rounds; this only ends the slow tail on large inputs.
MOST_ROUNDS = 60
# From this many points a server, rounding pins heavy points first and looks at more pairs.
LARGE_CLUSTER = 12
# With more servers, the wider look would take most of a quick run's time; so would pinning.
MOST_WIDE_SERVERS, MOST_PINNED_SERVERS = 60, 1000
# Where trading follows, rounding gives up after this many steps without a valid assignment.
BRIEF = 40
# Whole assignments this near the cost of the shares are not worth more trading.
CLOSE = 3e-4


def descend(
    draft: Draft, run: Run, rounds: int = MOST_ROUNDS, least_gain: float = 0.0, exact: bool = True
) -> Draft:
    """Descend with fractional shares, while a round gains more than `least_gain` of the cost.

    With `exact`, the last allocation is optimal to within that gain too.
    """
    for _ in range(rounds):
        sites = relocate(draft)
        run.work += 1e-3 + 6e-7 * draft.model.n + 8 * draft.model.k * draft.model.costs.search_work
        run.work += 8e-9 * draft.model.n * draft.model.m * isinstance(draft.model.costs, Matrix)
        if np.array_equal(sites, draft.sites) or run.expired():
            break
        before, moved = draft, replace(draft, sites=sites)
        # One round of pricing is enough to point the servers the right way.
        draft = better(allocate(draft.model, sites, run, moved, rounds=1), moved)
        if before.value - draft.value < least_gain * draft.cost:
            break
    if not exact or not draft.model.limited:
        return draft
    tolerance = max(1e-7, least_gain)
    if draft.value - dual_bound(draft) <= tolerance * draft.cost:
        return draft
    return better(allocate(draft.model, draft.sites, run, draft, tolerance), draft)


def make_whole(draft: Draft, run: Run, restarts: int = 0, visit: Visit | None = None) -> Draft:
    """Whole assignments to the servers of a fractional draft."""
    fringe = fringe_of(draft, run)
    if fringe is not None:
        whole = fringe.merged(_packed(fringe.draft, draft.cost, run, restarts, None))
        if whole.valid and not whole.missing.any():
            return whole
    return _packed(draft, draft.cost, run, restarts, visit)


def _packed(draft: Draft, cost: float, run: Run, restarts: int, visit: Visit | None) -> Draft:
    """The draft is part of a plan of this `cost`."""
    model = draft.model
    if model.n < LARGE_CLUSTER * model.k:
        whole = round_shares(draft, run, restarts, 1, visit)
        return whole if whole.valid or not draft.valid else trade(whole, run, 0)
    width = 2 if model.k <= MOST_WIDE_SERVERS else 1
    pinned = pin_heavy_points(draft, run) if model.k <= MOST_PINNED_SERVERS else draft
    whole = round_shares(pinned, run, restarts, width, visit, BRIEF)
    close = whole.valid and whole.value - draft.value < CLOSE * cost
    gain = CLOSE * max(1.0, model.k / MOST_WIDE_SERVERS) ** 0.5 * cost / (draft.cost or 1.0)
    return whole if close else top_up(trade(whole, run, 1 + restarts, gain), run)


def whole_draft(relaxed: Draft, run: Run, restarts: int = 0) -> Draft:
    """Whole assignments where the model needs them, with ever more effort until they are valid."""
    if not relaxed.model.whole:
        return relaxed
    best = make_whole(relaxed, run, restarts)
    if relaxed.valid and not best.valid:
        best = better(best, round_shares(relaxed, run, width=3))
    return best


def descend_whole(draft: Draft, run: Run, restarts: int = 0, visit: Visit | None = None) -> Draft:
    """Descend with whole assignments from a fractional draft. A worse allocation is discarded."""
    if not draft.model.whole:
        return draft
    best = make_whole(draft, run, restarts, visit)
    for _ in range(MOST_ROUNDS):
        sites = relocate(best)
        if np.array_equal(sites, best.sites) or run.expired():
            break
        draft = allocate(draft.model, sites, run, replace(draft, sites=sites), 1e-5)
        before = best
        best = better(replace(best, sites=sites), make_whole(draft, run, restarts, visit))
        # Trading nearly always moves some server a little, so there is no natural end.
        traded = draft.model.n >= LARGE_CLUSTER * draft.model.k
        if traded and before.value - best.value < 2 * CLOSE * best.cost:
            break
    return best
