import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from support.enumeration import best
from support.problems import PAPER_OPTIONS, random_problem, unserved

from pack_qgis.core import (
    Effort,
    InfeasibleError,
    LeastCost,
    Method,
    Settings,
    Size,
    WithSizes,
    answer,
)
from pack_qgis.core.questions.costs import params
from pack_qgis.core.search.exact import ExactParams

OPTIONS = [options for options in PAPER_OPTIONS if not options[2]]


def random_question(seed):
    rng = np.random.default_rng([seed, 7])
    options = OPTIONS[seed * 37 % len(OPTIONS)]
    problem, case = random_problem(seed, options, ground=True, n=5, k=3)
    cost = rng.choice([0.0, 20, 60, 150, 400], 4)
    cost[problem.existing] = np.where(
        rng.random(len(problem.existing)) < 0.4, np.nan, cost[problem.existing]
    )
    sizes, load = (), float(problem.workload @ problem.copies)
    if problem.servers_per_site == 1 and rng.random() < 0.6:
        sizes = (
            Size("small", round(load * rng.uniform(0.2, 0.5), 1), cost=rng.choice([0, 10])),
            Size("large", load, round(load * rng.choice([0, 0.4])), 50, rng.choice([None, 1])),
        )
    exact = problem.balance is not None or rng.random() < 0.25
    budget = float(rng.choice([100, 250, 500])) if rng.random() < 0.35 else None
    return LeastCost(problem, cost, rng.choice([0.3, 1, 4]), exact, budget, sizes), case


def every_choice(case, sizes, counts, staying):
    """The sites, the sizes of the new ones, and the best shares, of each set of servers."""
    lots = [site for site, room in enumerate(case.room) for _ in range(room)]
    for count in counts:
        for sites in sorted(set(itertools.combinations(lots, count))):
            new = [site for site in sites if site not in case.existing]
            if not set(staying) <= set(sites) or len(new) > case.k - len(staying):
                continue
            for kinds in itertools.product(sizes, repeat=len(new) * bool(sizes)):
                lower, upper = case.lower.astype(float), case.upper.astype(float)
                for site, size in zip(new, kinds):
                    lower[site] = max(lower[site], size.min_load)
                    upper[site] = min(upper[site], size.max_load)
                if any(s.count is not None and kinds.count(s) > s.count for s in sizes):
                    continue
                found = best(replace(case, k=count, existing=sites, lower=lower, upper=upper))
                if found is not None:
                    yield list(sites), kinds, found


def least(values):
    return min(values, key=lambda v: (round(v[0], 5), round(v[1], 5), v[2]), default=None)


def least_cost(question, case):
    counts = [case.k] if question.exact_count else range(1, case.k + 1)
    staying = [site for site in case.existing if math.isnan(question.open_cost[site])]
    totals = []
    for sites, kinds, (*left, travel) in every_choice(case, question.sizes, counts, staying):
        opening = np.nansum(question.open_cost[sites]) + sum(size.cost for size in kinds)
        if question.budget is None or opening <= question.budget:
            totals.append((*left, opening + question.travel_cost * travel))
    return least(totals)


@pytest.mark.parametrize("seed", range(75))
def test_the_least_cost_agrees_with_enumeration(seed, workers, monkeypatch):
    question, case = random_question(seed)
    truth = least_cost(question, case)
    settings = [Settings(), Settings(Method.EXACT), Settings(effort=Effort.QUICK)][seed % 3]
    # Without the exact program's last word, the search and its own bound are on trial.
    unaided = replace(params.PARAMS[Effort.QUICK], exact=ExactParams())
    monkeypatch.setitem(params.PARAMS, Effort.QUICK, unaided)
    if truth is None:
        with pytest.raises(InfeasibleError):
            answer(question, settings, workers=workers)
        return
    found = answer(question, settings, workers=workers)
    reached = (*unserved(case, found.plan), found.objective)
    if settings.effort != Effort.QUICK:
        assert reached == pytest.approx(truth, rel=2e-5, abs=1e-3)
        assert any(truth[:2]) or found.gap == pytest.approx(0, abs=1e-5)
    else:
        assert found.lower_bound - 1e-4 <= truth[2]
        if reached[:2] == pytest.approx(truth[:2], abs=1e-4):
            assert truth[2] <= found.objective + 1e-3
        else:
            assert any(reached[:2])


@pytest.mark.parametrize("seed", [s for s in range(40, 100) if random_question(s)[0].sizes])
def test_the_least_distance_with_sizes_agrees_with_enumeration(seed, workers):
    costed, case = random_question(seed)
    question = WithSizes(costed.problem, costed.sizes)
    truth = least(v for *_, v in every_choice(case, costed.sizes, [case.k], case.existing))
    if truth is None:
        with pytest.raises(InfeasibleError):
            answer(question, workers=workers)
        return
    found = answer(question, workers=workers)
    reached = (*unserved(case, found.plan), found.objective)
    assert reached == pytest.approx(truth, rel=2e-5, abs=1e-3)
