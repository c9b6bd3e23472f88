"""Cuts some servers out of a draft as a small problem, and merges its answer back."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....arrays import Floats, Ints, smallest, totals
from ....engine.bound.ascent import Relaxation
from ....engine.draft import Draft
from ....engine.run import Run

# Sites offered to a neighbourhood, for each of its servers.
SITES_PER_SERVER = 10


@dataclass(frozen=True, eq=False)
class Part:
    """Some servers of a draft, as a draft of a model of their own."""

    servers: Ints
    #: The servers' versions when the part was cut, and its points and sites in the whole model.
    versions: Ints
    points: Ints
    sites: Ints
    #: How much of each point is here.
    portion: Floats
    draft: Draft


def cut_part(
    best: Draft, relaxation: Relaxation, servers: Ints, versions: Ints, run: Run
) -> Part | None:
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
        Part(servers, versions, points, sites, portion, draft) if np.isfinite(draft.cost) else None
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


def merge_part(best: Draft, part: Part, found: Draft, versions: Ints) -> tuple[Draft, Ints] | None:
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
