"""The search for territories: connect a start, settle it, then redraw it part by part."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import totals
from ...model.settings import Effort
from ...search.run import Run
from .layout import Layout, better
from .redrawing import mend, redraw
from .settling import level, polish, relocate

# With soft limits, the last share of the even load that is not worth a longer distance ...
NOT_WORTH = 1e-3
# ... unless it adds no more than this share to the cost.
WORTH = 5e-3
# A start that breaks the limits by less than this share of all load is first mended by trades.
SMALL_BREACH = 0.03


@dataclass(frozen=True)
class Recipe:
    #: Idle rounds after which trading ends.
    patience: int
    #: The counted work for redrawing, whose rest goes to trading: about seconds.
    work: float
    #: Within this share of the plan without the rules, there is nothing left to gain.
    close: float


RECIPES = {
    Effort.QUICK: Recipe(2, 0.4, 1e-2),
    Effort.NORMAL: Recipe(5, 2.5, 3e-4),
    Effort.THOROUGH: Recipe(15, 20.0, 0.0),
}


def search(
    starts: list[Layout], recipe: Recipe, run: Run, floor: float, show: Callable[[Layout], None]
) -> Layout:
    """The best layout found. `floor` is the cost of the plan without the rules, or 0."""

    def enough(layout: Layout) -> bool:
        unmoved = bool(layout.ground.moving.any()) and not layout.moved and layout is starts[0]
        return layout.valid and (unmoved or layout.cost <= floor * (1 + recipe.close))

    best = first = _eased(starts[0])
    with run.stage(0.0, 0.5):
        for start in starts:
            found = _settled(_eased(start), recipe, run, enough)
            if found.beats(best) or best is first:
                best, first = better(found, best), _eased(start)
            show(best)
    with run.stage(0.5, 0.95):
        changed = totals(best.owner, best.costs * (0.1 + (best.owner != first.owner)), best.k + 1)
        end = run.work + recipe.work
        found = redraw(best, run, recipe.work, changed[:-1] + 1e-12, enough, show)
        best = best if found is best else polish(found, run, recipe.patience // 2)
        if best.valid and run.work < end and not enough(best):
            # Each round draws a few points of each border, so a good trade can be long in coming.
            best = polish(best, run, best.ground.n // 4, end - run.work)
        show(best)
    strict = replace(best, ground=starts[0].ground)
    if best.valid and not strict.valid:
        found = polish(strict, run, recipe.patience)
        return found if found.valid and found.cost <= strict.cost * (1 + WORTH) else strict
    return strict


def _settled(layout: Layout, recipe: Recipe, run: Run, enough: Callable[[Layout], bool]) -> Layout:
    best = layout = better(layout, relocate(layout, run))
    if np.abs(layout.excess).sum() < SMALL_BREACH * layout.ground.n:
        best = polish(layout, run, recipe.patience)
        if enough(best) or (best.valid and run.expired()):
            return best
    run.advance(0.4)
    best = better(best, polish(level(best, run), run, recipe.patience))
    if (mended := mend(best, run, recipe.work * max(1, best.k / 10))).beats(best):
        best = polish(mended, run, recipe.patience)
    return best


def _eased(layout: Layout) -> Layout:
    """Soft limits that are closer together than is worth meeting, set apart."""
    ground = layout.ground
    if not ground.problem.soft_limits or ground.problem.allow_unserved:
        return layout
    middle = (ground.lower + np.minimum(ground.upper, 1e300)) / 2
    narrow = ground.upper - ground.lower < 2 * NOT_WORTH * middle
    narrow &= np.isfinite(ground.upper)
    if not narrow.any():
        return layout
    lower = np.where(narrow, middle * (1 - NOT_WORTH), ground.lower)
    upper = np.where(narrow, middle * (1 + NOT_WORTH), ground.upper)
    return replace(layout, ground=replace(ground, lower=lower, upper=upper))
