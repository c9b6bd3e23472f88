"""Finds the cheapest choices for fractional shares: relax, round, search, and prove a bound."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...arrays import Ints
from ...search.run import Run
from .efforts import Recipe
from .layout import Layout, centred
from .mending import mended
from .menu import Menu
from .pricing import Priced, priced
from .relaxation import Relaxation, first_payments, relax
from .shortlists import OPEN, homes, shortlist
from .starts import rounded_choice, roundings
from .sweeps import MOST_WHOLE, search_regions, search_whole
from .table import Verdict

# A pass over the map that gains less than this share of the cost is the last.
LEAST_GAIN = 2e-4
# One that gains more than this does not count, for the choice is still far from a good one.
GREAT_GAIN = 5e-3
# An ascent gets its full number of steps up to this many points, and fewer beyond.
FULL_POINTS = 15_000
# A table's verdicts are this exact, so the choices within it of the best are worked out in full.
EXACTNESS, MOST_CHECKED = 2e-4, 3


def relaxed(menu: Menu, choice: Ints, recipe: Recipe, run: Run) -> Relaxation:
    """The relaxation on a shortlist. Its `reduced` is known, or guessed, for every option."""
    everything = np.arange(len(menu))
    load = menu.all_load / len(choice)
    dislike = menu.cost / np.maximum(np.minimum(menu.upper, 1.5 * load), 1e-9)
    kept = np.union1d(choice, np.flatnonzero(menu.fixed))
    options = shortlist(menu, everything, homes(menu, choice), kept, dislike, run)
    renewals = recipe.renewals if len(options) < len(menu) else 0
    steps = int(recipe.steps * max(min(1.0, math.sqrt(FULL_POINTS / menu.instance.n)), 0.3))
    share = 1 / (1 + renewals / 2)
    with run.stage(0, share):
        found = relax(menu, options, first_payments(menu, choice), steps, run)
    for renewal in range(renewals):
        others = _priced(menu, found, recipe, run)
        if others is None:
            break
        dislike, missed = others.reduced, others.missed[: len(options) // 2]
        kept = np.concatenate([choice, missed, np.flatnonzero(found.openness > OPEN)])
        options = shortlist(menu, everything, homes(menu, choice), kept, dislike, run)
        with run.stage(share * (1 + renewal / 2), share * (1.5 + renewal / 2)):
            found = relax(menu, options, found.payments, steps // 2, run, warm=True)
    if len(options) == len(menu):
        return found
    return replace(found, bound=-math.inf, reduced=dislike)


def proved(menu: Menu, relaxation: Relaxation, recipe: Recipe, run: Run) -> float | None:
    """A bound that is true for all options, if one is within the effort's reach."""
    if math.isfinite(relaxation.bound):
        return relaxation.bound
    found = _priced(menu, relaxation, recipe, run)
    return None if found is None else found.bound


def _priced(menu: Menu, relaxation: Relaxation, recipe: Recipe, run: Run) -> Priced | None:
    affordable = len(menu) * relaxation.pairs_each <= recipe.bound_pairs
    return priced(menu, relaxation, run) if affordable else None


def searched(
    menu: Menu, relaxation: Relaxation, choice: Ints, recipe: Recipe, run: Run, afresh: bool = True
) -> tuple[Layout, list[Verdict]]:
    """The best layout, and other good choices, best first. `choice` keeps the rules."""
    rounded = _rounded(menu, relaxation, run) if afresh and not run.expired() else None
    starts = [(c, relaxation.prices[c]) for c in (rounded, choice) if c is not None]
    others: list[Verdict] = []
    if len(starts[0][0]) > MOST_WHOLE:
        best = Layout.of(menu, *starts[0], run)
    else:
        with run.stage(0.0, 0.2):
            others = search_whole(menu, relaxation, starts, recipe.first, run)
        best = _checked(menu, others, run)
    best = centred(menu, best, run)
    sweep = 0
    while sweep < recipe.sweeps:
        if best.value - relaxation.bound <= 1e-6 * best.cost or run.expired():
            break
        with run.stage(*(0.2 + 0.8 * at / recipe.sweeps for at in (sweep, sweep + 1))):
            if len(best.choice) > MOST_WHOLE:
                layout = Layout.of(
                    menu, *search_regions(menu, relaxation, best, recipe.region, run), run
                )
            else:
                starts = [(best.choice, best.solution.prices)]
                ceiling = best.value + recipe.whole.window / 4 * best.cost
                verdicts = search_whole(menu, relaxation, starts, recipe.whole, run, ceiling)
                layout, others = _checked(menu, verdicts, run), verdicts + others
        layout = centred(menu, layout, run)
        gain = best.value - layout.value
        best = layout if layout.beats(best) else best
        if gain < LEAST_GAIN * best.cost:
            break
        sweep += gain <= GREAT_GAIN * best.cost
    return best, sorted(others, key=lambda verdict: verdict.value)


def _rounded(menu: Menu, relaxation: Relaxation, run: Run) -> Ints | None:
    options, servers = roundings(menu, relaxation.openness, 1, 0.0, run)
    choice = rounded_choice(menu, options, servers[0])
    return mended(menu, choice, relaxation.reduced, run)


def _checked(menu: Menu, verdicts: list[Verdict], run: Run) -> Layout:
    best = Layout.of(menu, verdicts[0].choice, verdicts[0].prices, run)
    for verdict in verdicts[1:MOST_CHECKED]:
        ceiling = min(best.value, verdicts[0].value + EXACTNESS * best.cost)
        if verdict.value > ceiling and best.solution.valid:
            break
        layout = Layout.of(menu, verdict.choice, verdict.prices, run)
        best = layout if layout.beats(best) else best
    return best
