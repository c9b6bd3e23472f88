"""The bound and the fractional solution, by column generation on a shortlist of the options."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Ints
from ...search.aggregation import group_points, merged
from ...search.run import Run
from .construction import rounded_choice
from .facilities import Facilities
from .params import RelaxationParams
from .pricing import priced
from .relaxation import DualSolution, first_duals, relax
from .repair import repaired
from .shortlists import OPEN, homes, shortlist
from .transport import Estimate, row_count

# The largest change of a multiplier in a step, as a share of its size: at the very first step, at
# the first on a new shortlist, and at the last before the real points.
FIRST_RATE, WARM_RATE, FINE_RATE = 0.2, 0.1, 0.05
# Pricing for a new shortlist looks at this share of the pairs that pricing for the bound may.
ROUGH_PRICING = 0.1
# Rounding: the concavity that drives the fractions apart, and the least that then counts as open.
# A small fraction usually carries load that no other server has room for.
CONCAVITY, ROUNDED_UP = 0.06, 0.2


def relaxed(
    facilities: Facilities, choice: Ints, params: RelaxationParams, run: Run
) -> tuple[DualSolution, list[Estimate]]:
    """The relaxation, and choices to start from: its rounding if that is feasible, and this one.

    The shortlist and the rounding take merged points. The last steps and the bound take real ones.
    """
    instance, everything = facilities.instance, np.arange(len(facilities))
    coarse, group, home = facilities, np.arange(instance.n), homes(facilities, choice)
    if instance.n > 2 * row_count(len(choice)):
        group = group_points(instance, row_count(len(choice)), run)
        coarse = replace(facilities, instance=merged(instance, group))
    dual, kept = first_duals(coarse, choice), np.union1d(choice, np.flatnonzero(facilities.fixed))
    options = shortlist(coarse, everything, home, kept, dual.reduced, run)
    with run.stage(0.0, 0.2):
        dual = relax(coarse, options, dual, np.geomspace(FIRST_RATE, FINE_RATE, params.steps), run)
    for number in range(params.renewals if len(options) < len(facilities) else 0):
        dual, missed = priced(coarse, dual, ROUGH_PRICING * params.priced_pairs, run)
        good = np.concatenate([kept, missed, np.flatnonzero(dual.primal > OPEN)])
        options = shortlist(coarse, everything, home, good, dual.reduced, run)
        rates = np.geomspace(WARM_RATE, FINE_RATE, params.steps // 2)
        with run.stage(*(0.2 + 0.2 * at / params.renewals for at in (number, number + 1))):
            dual = relax(coarse, options, dual, rates, run)
    with run.stage(0.4, 0.5):
        rates = np.full(params.rounding_steps, WARM_RATE)
        whole = relax(coarse, options, dual, rates, run, CONCAVITY)
    choices = [choice]
    # Without a single step, for lack of time or of memory, there is nothing to round.
    if whole.multipliers is not dual.multipliers:
        rounded = rounded_choice(facilities, options, np.ceil(whole.primal[options] - ROUNDED_UP))
        feasible = repaired(facilities, rounded, dual.reduced, run)
        choices = choices if feasible is None else [feasible, choice]
    starts = [Estimate(each, 0.0, whole.prices[each]) for each in choices]
    multipliers = (dual.multipliers / coarse.instance.weight)[group] * instance.weight
    dual = replace(dual, multipliers=np.minimum(multipliers, instance.first_penalty))
    with run.stage(0.5, 0.7):
        rates = np.geomspace(FINE_RATE, params.last_rate, params.last_steps)
        dual = relax(facilities, options, dual, rates, run)
    return priced(facilities, dual, params.priced_pairs, run)[0], starts
