"""From the best choices for fractional shares to the best for whole points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...search.exchange import exchange_points
from ...search.fixing import fix_heavy_points
from ...search.rounding import round_shares
from ...search.run import Run
from ...search.subset_sum import fill_exactly
from .choosing import searched
from .efforts import Recipe
from .layout import Layout
from .mending import mended
from .menu import Menu
from .relaxation import Relaxation
from .sweeps import MOST_WHOLE
from .table import Verdict

# Where whole points cost this share more than split ones, the servers are probably packed too
# tightly. The search then runs again, leaving each server room for these shares of a usual point.
DEAR, MARGINS = 0.004, (0.05, 0.15, 0.4, 1.0)
# Up to this many servers, rounding looks at more pairs and starts over a few times.
FEW_SERVERS, RESTARTS = 60, 3
# With more points a server, rounding has this little patience, and trades along borders finish it.
FEW_POINTS, BRIEF = 30, 15


def whole_layouts(
    menu: Menu,
    relaxation: Relaxation,
    best: Layout,
    others: Sequence[Verdict],
    recipe: Recipe,
    run: Run,
) -> list[Layout]:
    """Layouts of whole points, best first. They may still break limits."""
    seen: set[bytes] = set()
    found = _rounded(menu, best, others, recipe.rounded, seen, run)
    workload, choice = menu.instance.workload, best.choice
    usual = float(workload @ workload / workload.sum())
    brief = replace(recipe, sweeps=int(len(choice) > MOST_WHOLE))
    for margin in MARGINS if best.solution.valid else ():
        before = found[0]
        if before.solution.valid and (
            before.value - best.value < DEAR * best.cost or run.expired()
        ):
            break
        tight = menu.tightened(margin * usual)
        start = mended(tight, choice, relaxation.reduced, run)
        if start is None:
            break
        with run.stage(1.0, 1.0):
            roomy, more = searched(tight, relaxation, start, brief, run, afresh=False)
        choice = roomy.choice
        layout = Layout.of(menu, choice, roomy.solution.prices, run)
        if before.beats(layout):
            break
        found = _ranked(found + _rounded(menu, layout, more, 1 + recipe.rounded // 3, seen, run))
    return found


def _rounded(
    menu: Menu, best: Layout, others: Sequence[Verdict], count: int, seen: set[bytes], run: Run
) -> list[Layout]:
    found = [_whole(best, run)]
    seen.add(best.choice.tobytes())
    for verdict in others:
        least = min(layout.value for layout in found)
        if len(found) >= count or run.expired():
            break
        if verdict.choice.tobytes() not in seen and verdict.value < least:
            seen.add(verdict.choice.tobytes())
            found.append(_whole(Layout.of(menu, verdict.choice, verdict.prices, run), run))
            run.advance(len(found) / count)
    return _ranked(found)


def _whole(layout: Layout, run: Run) -> Layout:
    solution, k = layout.solution, len(layout.choice)
    if not solution.instance.single_source:
        return layout
    few, start = k <= FEW_SERVERS, fix_heavy_points(solution, run)
    if solution.instance.n <= FEW_POINTS * k:
        return replace(layout, solution=round_shares(start, run, RESTARTS * few, 1 + few))
    whole = exchange_points(round_shares(start, run, patience=BRIEF), run, 1, DEAR / 20)
    return replace(layout, solution=whole if whole.valid else fill_exactly(whole, run))


def _ranked(layouts: list[Layout]) -> list[Layout]:
    return sorted(layouts, key=lambda one: (*np.round(one.solution.rank[:3], 6), one.cost))
