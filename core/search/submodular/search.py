"""Greedy, then swaps, then ruin and recreate (Schrimpf et al. 2000), until the bound is met."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Ints
from ...model.plan import GAP_TOLERANCE
from ...model.settings import Effort
from ..budget import Budget
from ..operators import LoopParams, Operator, improve
from ..run import Run
from .bound import upper_bound
from .instance import SelectionLimits, UtilityInstance
from .selection import Selection


@dataclass(frozen=True)
class SubmodularParams:
    #: The most steps of the volume algorithm, and the most work for them.
    bound_steps: int
    bound_work: float
    #: The most work for swaps, and as much again for ruin and recreate.
    search_work: float
    loop: LoopParams


PARAMS = {
    Effort.QUICK: SubmodularParams(60, 1.0, 1.5, LoopParams(min_gain_rate=3e-3, patience=1)),
    Effort.NORMAL: SubmodularParams(200, 4.0, 6.0, LoopParams(min_gain_rate=3e-5, patience=1)),
    Effort.THOROUGH: SubmodularParams(1000, 30.0, 60.0, LoopParams(min_gain_rate=1e-6, patience=4)),
}
# After a change, this many competitors are tried again. A ruin takes at most so many sites.
COMPETITORS = 4
_NONE = np.arange(0)


@dataclass(frozen=True, eq=False)
class Maximum:
    #: Those that are not fixed. They may be fewer than the count, where further ones add nothing.
    sites: Ints
    value: float
    #: No allowed selection has a larger value.
    bound: float
    #: (m + 1,) no selection of 0, 1, ... sites has a larger value, prices aside.
    bound_by_count: Floats


def maximise(
    instance: UtilityInstance,
    limits: SelectionLimits,
    effort: Effort,
    run: Run,
    start: Ints = _NONE,
) -> Maximum:
    """`start` is an allowed selection to begin with."""
    params, best = PARAMS[effort], Selection(instance, limits, start, run)
    best.fill(_NONE, estimate=False)
    if instance.choices:
        instance = instance.without_weak_pairs(_weak_utilities(best))
    best = Selection(instance, limits, best.sites, run)
    best = _swapped(best, best.sites, Budget(run, params.search_work / 2))
    with run.stage(0.2, 0.6):
        oracle = upper_bound(best, params.bound_steps, Budget(run, params.bound_work))

    def gap(selection: Selection) -> float:
        return (oracle.bound - selection.value) / (abs(oracle.bound) or 1.0) - GAP_TOLERANCE

    if gap(best) > 0 and not run.expired():
        rounded = Selection(instance, limits, _rounded(oracle.usage, instance, limits), run)
        rounded.fill(_NONE)
        rounded = _swapped(rounded, rounded.sites, Budget(run, params.search_work / 2))
        best = rounded if rounded.beats(best) else best
    with run.stage(0.6, 1.0):
        budget = Budget(run, params.search_work)
        operators = [_RuinAndRecreate(len(best.sites), budget)] if len(best.sites) else []
        best = improve(best, operators, params.loop, budget, gap=gap)
    scores = np.sort(oracle.score * ~instance.fixed)[::-1]
    by_count = oracle.constant + np.append(0.0, np.cumsum(scores))
    return Maximum(best.sites, best.value, max(oracle.bound, best.value), by_count)


def fewest_sites(
    instance: UtilityInstance, limits: SelectionLimits, target: float, effort: Effort, run: Run
) -> tuple[Maximum, int]:
    """The smallest selection found whose value meets the target, and a lower bound on its size.

    Where none is found, the largest value within the limits.
    """
    greedy = Selection(instance, limits, _NONE, run)
    while greedy.value < target and (site := greedy.best_addition(_NONE)[0]) >= 0:
        greedy.toggle(site, estimate=False)
    count = len(greedy.sites) if greedy.value >= target else limits.count
    with run.stage(0.0, 0.5):
        best = maximise(instance, replace(limits, count=count), effort, run, greedy.sites)
    least = int(np.searchsorted(best.bound_by_count, target * (1 - 1e-9)))
    while best.value >= target and len(best.sites) > least and not run.expired():
        whole = Selection(instance, limits, best.sites, run)
        start = max((_without(whole, site) for site in best.sites), key=lambda rest: rest.value)
        with run.stage(0.5, 1.0):
            fewer = replace(limits, count=len(start.sites))
            found = maximise(instance, fewer, effort, run, start.sites)
        least = max(least, int(np.searchsorted(found.bound_by_count, target * (1 - 1e-9))))
        if found.value < target:
            break
        best = found
    return best, least


def _without(selection: Selection, site: int) -> Selection:
    other = selection.copy()
    other.toggle(site, estimate=False)
    return other


class _RuinAndRecreate(Operator[Selection]):
    """Gives up a site and its closest competitors, and chooses others greedily."""

    def __init__(self, count: int, budget: Budget) -> None:
        super().__init__(expected_gain=3e-3, expected_work=0.02, coverage=1 / count)
        self.budget = budget

    def apply(self, incumbent: Selection, run: Run) -> Selection | None:
        trial = incumbent.copy()
        if not len(trial.sites):
            return None
        first = int(run.random.choice(trial.sites))
        ruined = np.append(first, trial.competitors(first, int(run.random.integers(COMPETITORS))))
        for site in ruined.tolist():
            trial.toggle(site)
        added = trial.fill(ruined, cost_power=run.random.random())
        return _swapped(trial, [*trial.competitors(first, COMPETITORS), *added], self.budget)


def _swapped(selection: Selection, sites: Iterable[int], budget: Budget) -> Selection:
    """Replace each of these sites by the best others, and follow up on every change that pays."""
    waiting = dict.fromkeys(map(int, [*sites, *selection.fill(_NONE)]))
    while waiting and not budget.exhausted():
        site = next(iter(waiting))
        del waiting[site]
        if not selection.chosen[site]:
            continue
        trial, barred = selection.copy(), np.array([site])
        trial.toggle(site)
        # Without a budget one site makes room for one, so its gain tells whether the swap pays.
        gain = trial.best_addition(barred)[1]
        if trial.limits.budget == np.inf and trial.value + gain <= selection.value:
            continue
        added = trial.fill(barred)
        if trial.beats(selection):
            selection = trial
            for changed in (site, *added):
                waiting.update(dict.fromkeys(trial.competitors(changed, COMPETITORS).tolist()))
    return selection


def _weak_utilities(selection: Selection) -> Floats:
    """(n,) a utility that matters only if a point loses three of its best sites."""
    instance, sites = selection.instance, np.flatnonzero(selection.chosen)
    wider = replace(instance, choices=instance.choices + 3, columns=instance.columns[:, sites])
    every = replace(wider, fixed=np.ones(len(sites), bool))
    free = SelectionLimits(0, np.zeros(len(sites)))
    return (
        Selection(every, free, _NONE, selection.run).best[:, 0]
        if len(sites)
        else 0 * instance.weight
    )


def _rounded(usage: Floats, instance: UtilityInstance, limits: SelectionLimits) -> Ints:
    """The sites that the relaxation uses most, as far as the limits allow."""
    order = np.argsort(-usage * ~instance.fixed, kind="stable")
    order = order[~instance.fixed[order] & (usage[order] > 0.4)][: limits.count]
    return order[np.cumsum(limits.cost[order]) <= limits.budget]
