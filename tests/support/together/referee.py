"""Judges plans by the manual's statement of each question, many plans at a time."""

import itertools
from collections import Counter

import numpy as np

#: Of a share, or of the mean workload.
SLACK = 2e-6


def faults(case, proposal):
    """What is wrong with one plan, in words."""
    lineup = lineup_faults(case, proposal.sites, proposal.sizes)
    return lineup or [name for name, bad in judged(case, proposal)[0].items() if bad.any()]


def lineup_faults(case, sites, sizes):
    standing = [site for site in sites if site in case.existing]
    used, room = Counter(sizes), case.room(standing)
    found = {
        "number of servers": len(sites) > case.k or (len(sites) < case.k and not case.open_count),
        "existing server gone": not set(case.staying) <= set(sites),
        "site too full": any(times > room[site] for site, times in Counter(sites).items()),
        "size missing": [size >= 0 for size in sizes]
        != [bool(case.sizes) and site not in case.existing for site in sites],
        "size out of stock": any(
            size.stock is not None and used[at] > size.stock for at, size in enumerate(case.sizes)
        ),
        "over budget": case.budget is not None
        and opening_cost(case, sites, sizes) > case.budget * (1 + 1e-9),
        "servers of a group": case.groups is not None
        and Counter(case.site_group[sites].tolist())
        not in [dict(enumerate(deal.tolist())) for deal in case.deals],
    }
    return [name for name, bad in found.items() if bad]


def opening_cost(case, sites, sizes):
    own = 0.0 if case.open_cost is None else np.nansum(case.open_cost[sites])
    return own + sum(case.sizes[size].cost for size in sizes if size >= 0)


def limits_of(case, sites, sizes):
    """(k,) the tighter of each server's site's limits and its size's."""
    least, most = np.array([*((s.least, s.most) for s in case.sizes), (0, np.inf)])[sizes].T
    return np.maximum(case.limits[0][sites], least), np.minimum(case.limits[1][sites], most)


def open_pairs(case, sites):
    """(n, k)"""
    return case.allowed[:, sites] & (case.point_group[:, None] == case.site_group[sites])


def pair_costs(case, sites):
    """(n, k) what a whole share adds to the objective."""
    cost = np.where(case.allowed, case.cost, 0)[:, sites] ** (2 if case.squared else 1)
    return (case.weight + case.priority)[:, None] * cost


def judged(case, proposal, strict=False):
    """For each plan: the rules that it breaks, and its figures.

    Where the statement can be read in two ways, a `strict` plan keeps both.
    """
    sites, sizes, shares = proposal
    held, loads = shares.sum(axis=2), case.workload @ shares
    lower, upper = limits_of(case, sites, sizes)
    slack = SLACK * np.maximum(loads, case.workload.mean())
    under = np.where(loads < lower - slack, lower - loads, 0)
    over = np.where(loads > upper + slack, loads - upper, 0)
    pairs, worth = open_pairs(case, sites), case.workload + case.priority
    broken = {
        "negative share": shares < 0,
        "split point": (shares % 1 != 0) & (not case.fractional),
        "forbidden pair": (shares > 0) & ~pairs,
        "copies at one place": shares @ case.same_place[sites][:, sites] > 1 + SLACK,
        "served too often": held > case.copies + SLACK,
        "not served": (held < case.copies - SLACK) & (not case.unserved),
        "below a limit": (under > 0) & (not case.soft),
        "above a limit": (over > 0) & (case.unserved or not case.soft),
    }
    if case.touching is None and case.extra is None and case.current is None:
        free = (case.workload == 0) & pairs.any(axis=1)
        broken["unserved though it needs no room"] = free & (held < 1 - SLACK)
    if case.target == 100:
        broken["target missed"] = (held < case.copies - SLACK) & (case.workload > 0)
    elif case.target:
        covered = np.minimum(held, 1) @ case.workload / case.workload.sum()
        broken["target missed"] = covered < case.target / 100 - SLACK * (not strict)
    total = (shares * pair_costs(case, sites)).sum(axis=(1, 2))
    weighty = (shares > 0) & (case.weight + case.priority > 0)[:, None]
    figures = {
        "breach": (under + over).sum(axis=1),
        "unserved": np.maximum(1 - held, 0) @ worth,
        "no backup": (case.copies - np.maximum(held, 1)) @ worth,
        "objective": {
            "cost": opening_cost(case, sites, sizes) + case.travel_cost * total,
            "longest": np.where(weighty, case.cost[:, sites], 0).max(axis=(1, 2)),
        }.get(case.question, total),
        "servers": np.full(len(shares), len(sites)),
        "loads": loads,
        # A plan keeps the limits that are widened to these loads.
        "lightest short": np.where(under > 0, loads, np.inf).min(axis=1),
        "heaviest over": np.where(over > 0, loads, 0).max(axis=1),
    }
    _judge_territories(case, proposal, strict, broken, figures)
    return {name: bad.reshape(len(shares), -1).any(axis=1) for name, bad in broken.items()}, figures


def _judge_territories(case, proposal, strict, broken, figures):
    sites, _, shares = proposal
    cost = case.cost[:, sites]
    largest = (shares > 0) & (shares > shares.max(axis=2, keepdims=True) - 1e-9)
    owner = np.where(largest.any(axis=2), np.where(largest, cost, np.inf).argmin(axis=2), -1)
    own = owner[:, :, None] == np.arange(len(sites))
    figures["uneven"] = figures["moved"] = np.zeros(len(shares))
    if case.touching is not None:
        reached = own & (own.cumsum(axis=1) == 1)
        for _ in case.points:
            reached |= own & (case.touching @ reached)
        broken["in pieces"] = reached != own
        rivals = cost if strict else np.where((owner >= 0)[:, :, None], cost, np.inf)
        rivals = np.where(case.point_group[:, None] == case.site_group[sites], rivals, np.inf)
        nearest = rivals <= rivals.min(axis=-2, keepdims=True) * (1 + 1e-9)
        if strict:
            tied = largest & ~own & (cost <= np.where(own, cost, 0).sum(axis=2, keepdims=True))
            broken["homeless"] = (nearest & ~own) | tied
        else:
            needed = (nearest & case.allowed[:, sites] & np.isfinite(rivals)).any(axis=1)
            broken["homeless"] = needed & ~(nearest & own).any(axis=1)
    if case.extra is not None:
        sums, (lower, upper) = case.extra @ own, case.extra_limits
        beyond = abs(sums - np.clip(sums, lower[sites], upper[sites]))
        figures["uneven"] = (beyond * (beyond > 1e-9 * sums)).sum(axis=1)
        broken["extra out of balance"] = (figures["uneven"] > 0) & (not case.soft)
    if case.current is not None:
        figures["moved"] = _least_moved(case, sites, owner)
        cap = case.workload.sum() * (100 if case.max_moved is None else case.max_moved) / 100
        broken["a lock, or the cap on moves"] = figures["moved"] > cap * (1 + 1e-9)


def _least_moved(case, sites, owner):
    """Over all ways to give the new servers today's names. Infinite if a lock breaks."""
    names = np.array([*(case.existing.index(s) if s in case.existing else -1 for s in sites), -1])
    new = np.flatnonzero(names[:-1] < 0)
    spare = range(len(case.existing), max(case.current.max() + 1, len(sites)))
    mapped = case.current >= 0
    locked = mapped & (False if case.locked is None else case.locked)
    least = np.full(len(owner), np.inf)
    for chosen in itertools.permutations(spare, len(new)):
        names[new] = chosen
        elsewhere = names[owner] != case.current
        moved = (elsewhere & mapped & (owner >= 0)) @ case.workload
        least = np.minimum(least, np.where((elsewhere & locked).any(axis=1), np.inf, moved))
    return least
