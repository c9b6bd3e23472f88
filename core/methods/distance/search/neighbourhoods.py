"""Solves groups of adjacent servers again, several at a time, and keeps what is better."""

from __future__ import annotations

from collections import deque

import numpy as np

from ....arrays import Arrays, Floats, Ints, totals
from ....engine.bound.ascent import Relaxation
from ....engine.draft import Draft
from ....engine.nearby import apart
from ....engine.run import Run
from ....programs.workers import Job
from .clusters import Pool
from .efforts import Sweep
from .local import neighbourhood_in_process, neighbourhood_job, solve_neighbourhood
from .parts import Part, cut_part, merge_part

# Jobs under way. Fixed, and merged in order, so that the plan does not depend on the cores.
UNDER_WAY = 3
# The most servers in a neighbourhood, with fractional shares and with whole ones.
MOST_SERVERS = (25, 60)
# With few servers, neighbourhoods overlap so much that a round of visits needs this many.
LEAST_PER_VISIT = 5
# This share of the neighbourhoods join two distant districts, so that a server can migrate.
DISTANT_SHARE = 0.25


def search_neighbourhoods(
    best: Draft, relaxation: Relaxation, run: Run, sweep: Sweep, pool: Pool
) -> Draft:
    """The best draft after one stage. The clusters of every neighbourhood go to the pool."""
    model = best.model
    k = model.k
    size = min(k, max(sweep.servers, round(sweep.points * k / model.n)), MOST_SERVERS[model.whole])
    per_visit = max(k / size, LEAST_PER_VISIT) if k > 2 else 1.0
    count, last_gain = round(sweep.visits * per_visit), 0
    versions, visits = np.zeros(k, int), np.zeros(k)
    pending: deque[tuple[Part, Job | Arrays]] = deque()
    for number in range(count + UNDER_WAY):
        run.advance(number / (count + UNDER_WAY))
        if relaxation.closes(best) or run.expired():
            break
        more = number < count and number - last_gain < sweep.patience * per_visit
        if more:
            busy = np.zeros(k)
            for other, _ in pending:
                busy[other.servers] += 1
            servers = _choose(best, relaxation, visits + 2 * busy, size, run)
            visits[servers] += np.linspace(1.0, 0.2, len(servers))
            part = cut_part(best, relaxation, servers, versions[servers], run)
            if part is not None:
                pending.append((part, _start(part, relaxation.payments, sweep, run)))
        if pending and (len(pending) >= UNDER_WAY or not more):
            part, job = pending.popleft()
            answer = _finish(job, run)
            if answer is not None:
                pool.add_arrays(answer, part.points, part.sites)
            if answer is None or "sites" not in answer:
                continue
            merged = merge_part(best, part, Draft.from_arrays(part.draft.model, answer), versions)
            if merged is not None and merged[0].beats(best):
                best, last_gain = merged[0], number
                versions[merged[1]] += 1
                visits[merged[1]] -= 0.5
                run.announce(best)
    return best


def _start(part: Part, payments: Floats, sweep: Sweep, run: Run) -> Job | Arrays:
    seed = int(run.random.integers(2**31))
    request = neighbourhood_job(part.draft, payments[part.points] * part.portion, sweep.work, seed)
    if run.workers is None or not sweep.parallel:
        return request
    return run.workers.submit(neighbourhood_in_process, request, run)


def _finish(job: Job | Arrays, run: Run) -> Arrays | None:
    if isinstance(job, Job) and run.workers is not None:
        return run.workers.result(job, run)
    request = job.arrays if isinstance(job, Job) else job
    return solve_neighbourhood(request, run.branch(int(request["seed"])))


def _choose(best: Draft, relaxation: Relaxation, visits: Floats, size: int, run: Run) -> Ints:
    """Servers around a seldom visited one, nearest first."""
    model, chance = best.model, run.random
    # How much more each cluster costs than the relaxation thinks it should.
    paid = totals(best.server, relaxation.payments[best.point] * best.share, model.k)
    regret = totals(best.server, best.costs, model.k) - paid - relaxation.threshold
    regret = np.where(model.fixed[best.sites], 0.0, np.maximum(regret, 0))
    regret /= regret.mean() + 1e-300
    urge = np.log(regret + 0.3) - 1.5 * visits + 0.5 * chance.gumbel(size=model.k)
    centres = [best.sites[urge.argmax()]]
    if chance.random() < DISTANT_SHARE and size >= 6:
        centres.append(_other_district(best, relaxation, centres[0], size, run))
    distance = apart(model, np.array(centres), best.sites) * chance.uniform(1, 1.5, model.k)
    rank = np.argsort(np.argsort(distance, axis=1), axis=1).min(axis=0)
    return np.argsort(rank, kind="stable")[: max(2, round(size * chance.uniform(0.8, 1.2)))]


def _other_district(best: Draft, relaxation: Relaxation, centre: int, size: int, run: Run) -> int:
    """A site whose district lacks servers if the centre's has too many, or the reverse."""
    model = best.model
    surplus = np.bincount(best.sites, minlength=model.m) - relaxation.openness
    sites = np.flatnonzero(np.abs(surplus) > 0.02)
    if not len(sites):
        return centre
    others = np.append(centre, run.random.choice(best.sites, 12))
    distance = apart(model, others, sites)
    reach = np.sort(apart(model, others, best.sites), axis=1)[:, min(size // 2, model.k - 1)]
    balance = np.exp(-((distance / (reach[:, None] + 1e-300)).clip(max=9) ** 2)) @ surplus[sites]
    return int(others[1 + (balance[1:] * np.sign(balance[0])).argmin()])
