"""Solves groups of adjacent servers again, several at a time, and keeps what is better."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Arrays, Floats, Ints, smallest, totals
from ..draft import Draft
from ..programs.workers import Job
from ..run import Run
from ..steps.nearby import apart
from .bound import Relaxation
from .clusters import Pool
from .efforts import Sweep
from .local import neighbourhood_job, solve_neighbourhood

# Jobs under way. Fixed, and merged in order, so that the plan does not depend on the cores.
UNDER_WAY = 3
# The most servers in a neighbourhood, with fractional shares and with whole ones.
MOST_SERVERS = (25, 60)
# With few servers, neighbourhoods overlap so much that a round of visits needs this many.
LEAST_PER_VISIT = 5
# Sites offered to a neighbourhood, for each of its servers.
SITES_PER_SERVER = 10
# This share of the neighbourhoods join two distant districts, so that a server can migrate.
DISTANT_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class _Part:
    """Some servers of a draft, as a draft of a model of their own."""

    servers: Ints
    #: The servers' versions when the part was cut, and its points and sites in the whole model.
    versions: Ints
    points: Ints
    sites: Ints
    #: How much of each point is here.
    portion: Floats
    draft: Draft


def search_neighbourhoods(
    best: Draft, relaxation: Relaxation, run: Run, sweep: Sweep, pool: Pool
) -> Draft:
    model = best.model
    k = model.k
    size = min(k, max(sweep.servers, round(sweep.points * k / model.n)), MOST_SERVERS[model.whole])
    per_visit = max(k / size, LEAST_PER_VISIT) if k > 2 else 1.0
    count, last_gain = round(sweep.visits * per_visit), 0
    versions, visits = np.zeros(k, int), np.zeros(k)
    pending: deque[tuple[_Part, Job | Arrays]] = deque()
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
            part = _cut(best, relaxation, servers, versions[servers], run)
            if part is not None:
                pending.append((part, _start(part, relaxation.payments, sweep, run)))
        if pending and (len(pending) >= UNDER_WAY or not more):
            part, job = pending.popleft()
            answer = _finish(job, run)
            if answer is not None:
                pool.add_arrays(answer, part.points, part.sites)
            if answer is None or "sites" not in answer:
                continue
            merged = _merge(best, part, Draft.from_arrays(part.draft.model, answer), versions)
            if merged is not None and merged[0].beats(best):
                best, last_gain = merged[0], number
                versions[merged[1]] += 1
                visits[merged[1]] -= 0.5
                run.announce(best)
    return best


def _start(part: _Part, payments: Floats, sweep: Sweep, run: Run) -> Job | Arrays:
    seed = int(run.random.integers(2**31))
    request = neighbourhood_job(part.draft, payments[part.points] * part.portion, sweep.work, seed)
    if run.workers is None or not sweep.parallel:
        return request
    return run.workers.submit("neighbourhood", {**request, **run.job_settings()})


def _finish(job: Job | Arrays, run: Run) -> Arrays | None:
    if isinstance(job, Job) and run.workers is not None:
        return run.workers.result(job, run)
    request = job.request if isinstance(job, Job) else job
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


def _cut(
    best: Draft, relaxation: Relaxation, servers: Ints, versions: Ints, run: Run
) -> _Part | None:
    model = best.model
    local = np.full(model.k, -1)
    local[servers] = np.arange(len(servers))
    inside = local[best.server] >= 0
    copies = totals(best.point[inside], best.share[inside], model.n)
    lacking = np.flatnonzero(best.missing)
    if len(lacking):
        nearness = model.block(lacking, best.sites[servers]).min(axis=1) / model.weight[lacking]
        nearness = np.minimum(nearness, 1e200) * run.random.uniform(1, 2, len(lacking))
        lacking = lacking[smallest(nearness, int(inside.sum()) // 2 + 5)]
        copies[lacking] += best.missing[lacking]
    points = np.flatnonzero(copies > 1e-9)
    if not len(points):
        return None
    slots = model.slots - np.bincount(best.sites[local < 0], minlength=model.m)
    sites = _offered_sites(best, relaxation, points, servers, slots, run)
    trips = model.block(points, sites) / model.weight[points, None]
    # A critical point's copy may not join one that stays outside.
    outside = ~inside & (model.copies[best.point] > 1) & (copies[best.point] > 1e-9)
    for point, site in zip(best.point[outside], best.sites[best.server[outside]]):
        trips[np.searchsorted(points, point), model.place[sites] == model.place[site]] = np.inf
    # A point that is only partly here becomes a smaller, whole one.
    portion = np.minimum(copies[points], 1.0)
    scaled = {
        name: getattr(model, name)[points] * portion for name in ("weight", "workload", "worth")
    }
    part = model.subset(
        points,
        sites,
        k=len(servers),
        slots=np.minimum(slots[sites], len(servers)),
        copies=np.round(np.maximum(copies[points], 1.0), 9),
        **scaled,
    ).tabulated(trips)
    point = np.searchsorted(points, best.point[inside])
    draft = Draft(
        part,
        np.searchsorted(sites, best.sites[servers]),
        point,
        local[best.server[inside]],
        np.minimum(best.share[inside] / portion[point], 1.0),
        best.prices[servers],
    )
    return (
        _Part(servers, versions, points, sites, portion, draft) if np.isfinite(draft.cost) else None
    )


def _offered_sites(
    best: Draft, relaxation: Relaxation, points: Ints, servers: Ints, slots: Ints, run: Run
) -> Ints:
    """The servers' own sites, and the free ones that earn most from these points."""
    model, pairs = best.model, relaxation.pairs
    here = np.zeros(model.n, bool)
    here[points] = True
    at = np.flatnonzero(here[pairs.point])
    site = pairs.site[at]
    lean = pairs.cost[at] - relaxation.payments[pairs.point[at]]
    lean -= relaxation.packing.margin[site] * pairs.workload[at]
    earned = totals(site, np.maximum(-lean, 0) + 1e-9 * np.abs(lean), model.m)
    whole = totals(pairs.site, relaxation.packing.taken * pairs.workload, model.m)
    own = totals(site, relaxation.packing.taken[at] * pairs.workload[at], model.m)
    free = np.flatnonzero((slots > 0) & (earned > 0))
    excess = np.maximum(relaxation.packing.value[free] - relaxation.threshold, 0)
    usual = np.median(excess) + 1e-300 if len(free) else 1.0
    merit = 2 * own[free] / (whole[free] + 1e-9) - np.minimum(excess, 2 * usual) / usual * 0.5
    merit += 3 * relaxation.openness[free].clip(max=0.2) + 0.15 * run.random.gumbel(size=len(free))
    return np.union1d(free[smallest(-merit, SITES_PER_SERVER * len(servers))], best.sites[servers])


def _merge(best: Draft, part: _Part, found: Draft, versions: Ints) -> tuple[Draft, Ints] | None:
    """The draft with the part's changed clusters, and their servers. None if they have moved on."""
    kept_old, kept_new = _unchanged(part.draft, found)
    gone, come = np.flatnonzero(~kept_old), np.flatnonzero(~kept_new)
    servers = part.servers[gone]
    if (versions[servers] != part.versions[gone]).any():
        return None
    server_of = np.full(len(part.servers), -1)
    server_of[come] = servers
    sites, prices = best.sites.copy(), best.prices.copy()
    sites[servers], prices[servers] = part.sites[found.sites[come]], found.prices[come]
    stay, new = ~np.isin(best.server, servers), server_of[found.server] >= 0
    share = found.share[new] * part.portion[found.point[new]]
    merged = replace(
        best,
        sites=sites,
        prices=prices,
        point=np.concatenate([best.point[stay], part.points[found.point[new]]]),
        server=np.concatenate([best.server[stay], server_of[found.server[new]]]),
        share=np.concatenate([best.share[stay], share]),
    )
    return (merged, servers) if merged.consistent else None


def _unchanged(old: Draft, new: Draft) -> tuple[np.ndarray, np.ndarray]:
    """Which clusters of each draft are in the other one too."""
    marks = np.random.default_rng(0).random(old.model.n + old.model.m)
    keys = [
        np.round(totals(d.server, marks[d.point] * d.share, len(d.sites)) + marks[-1 - d.sites], 10)
        for d in (old, new)
    ]
    if min(len(np.unique(key)) for key in keys) < len(old.sites):
        return np.zeros(len(old.sites), bool), np.zeros(len(old.sites), bool)
    return np.isin(keys[0], keys[1]), np.isin(keys[1], keys[0])
