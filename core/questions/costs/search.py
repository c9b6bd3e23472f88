"""The cheapest choices with split demand: relax, round, search, and prove a bound."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...arrays import Ints
from ...search.run import Run
from .construction import rounded_choice, roundings
from .facilities import Facilities
from .params import CostParams
from .pricing import PricingResult, priced
from .regions import MOST_WHOLE, search_regions, search_whole
from .relaxation import DualSolution, first_multipliers, relax
from .repair import repaired
from .shortlists import OPEN, homes, shortlist
from .solution import CostSolution, centred
from .transport import Estimate

# A pass over the map that gains less than this share of the cost is the last.
LEAST_GAIN = 2e-4
# One that gains more than this does not count, for the choice is still far from a good one.
GREAT_GAIN = 5e-3
# An ascent gets its full number of steps up to this many points, and fewer beyond.
FULL_POINTS = 15_000
# A table's estimates are this exact, so the choices within it of the best are worked out in full.
EXACTNESS, MOST_CHECKED = 2e-4, 3


def relaxed(facilities: Facilities, choice: Ints, params: CostParams, run: Run) -> DualSolution:
    """The relaxation on a shortlist. Its `reduced` is known, or guessed, for every option."""
    everything = np.arange(len(facilities))
    load = facilities.all_load / len(choice)
    score = facilities.cost / np.maximum(np.minimum(facilities.upper, 1.5 * load), 1e-9)
    kept = np.union1d(choice, np.flatnonzero(facilities.fixed))
    options = shortlist(facilities, everything, homes(facilities, choice), kept, score, run)
    renewals = params.renewals if len(options) < len(facilities) else 0
    steps = int(params.steps * max(min(1.0, math.sqrt(FULL_POINTS / facilities.instance.n)), 0.3))
    share = 1 / (1 + renewals / 2)
    with run.stage(0, share):
        found = relax(facilities, options, first_multipliers(facilities, choice), steps, run)
    for renewal in range(renewals):
        others = _priced(facilities, found, params, run)
        if others is None:
            break
        score, missed = others.reduced, others.missed[: len(options) // 2]
        kept = np.concatenate([choice, missed, np.flatnonzero(found.primal > OPEN)])
        options = shortlist(facilities, everything, homes(facilities, choice), kept, score, run)
        with run.stage(share * (1 + renewal / 2), share * (1.5 + renewal / 2)):
            found = relax(facilities, options, found.multipliers, steps // 2, run, warm=True)
    if len(options) == len(facilities):
        return found
    return replace(found, bound=-math.inf, reduced=score)


def proved(
    facilities: Facilities, relaxation: DualSolution, params: CostParams, run: Run
) -> float | None:
    """A bound that is true for all options, if one is within the effort's reach."""
    if math.isfinite(relaxation.bound):
        return relaxation.bound
    found = _priced(facilities, relaxation, params, run)
    return None if found is None else found.bound


def _priced(
    facilities: Facilities, relaxation: DualSolution, params: CostParams, run: Run
) -> PricingResult | None:
    affordable = len(facilities) * relaxation.pairs_each <= params.bound_pairs
    return priced(facilities, relaxation, run) if affordable else None


def searched(
    facilities: Facilities,
    relaxation: DualSolution,
    choice: Ints,
    params: CostParams,
    run: Run,
    afresh: bool = True,
) -> tuple[CostSolution, list[Estimate]]:
    """The best solution, and other good choices, best first. `choice` keeps the constraints."""
    rounded = _rounded(facilities, relaxation, run) if afresh and not run.expired() else None
    starts = [(c, relaxation.prices[c]) for c in (rounded, choice) if c is not None]
    others: list[Estimate] = []
    if len(starts[0][0]) > MOST_WHOLE:
        best = CostSolution.of(facilities, *starts[0], run)
    else:
        with run.stage(0.0, 0.2):
            others = search_whole(facilities, relaxation, starts, params.first, run)
        best = _checked(facilities, others, run)
    best = centred(facilities, best, run)
    sweep = 0
    while sweep < params.sweeps:
        if best.value - relaxation.bound <= 1e-6 * best.cost or run.expired():
            break
        with run.stage(*(0.2 + 0.8 * at / params.sweeps for at in (sweep, sweep + 1))):
            if len(best.choice) > MOST_WHOLE:
                solution = CostSolution.of(
                    facilities,
                    *search_regions(facilities, relaxation, best, params.region, run),
                    run,
                )
            else:
                starts = [(best.choice, best.shares.prices)]
                ceiling = best.value + params.whole.window / 4 * best.cost
                estimates = search_whole(facilities, relaxation, starts, params.whole, run, ceiling)
                solution, others = _checked(facilities, estimates, run), estimates + others
        solution = centred(facilities, solution, run)
        gain = best.value - solution.value
        best = solution if solution.beats(best) else best
        if gain < LEAST_GAIN * best.cost:
            break
        sweep += gain <= GREAT_GAIN * best.cost
    return best, sorted(others, key=lambda estimate: estimate.value)


def _rounded(facilities: Facilities, relaxation: DualSolution, run: Run) -> Ints | None:
    options, servers = roundings(facilities, relaxation.primal, 1, 0.0, run)
    choice = rounded_choice(facilities, options, servers[0])
    return repaired(facilities, choice, relaxation.reduced, run)


def _checked(facilities: Facilities, estimates: list[Estimate], run: Run) -> CostSolution:
    best = CostSolution.of(facilities, estimates[0].choice, estimates[0].prices, run)
    for estimate in estimates[1:MOST_CHECKED]:
        ceiling = min(best.value, estimates[0].value + EXACTNESS * best.cost)
        if estimate.value > ceiling and best.shares.valid:
            break
        solution = CostSolution.of(facilities, estimate.choice, estimate.prices, run)
        best = solution if solution.beats(best) else best
    return best
