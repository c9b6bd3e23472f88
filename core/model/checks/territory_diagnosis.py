"""Explains why no plan can keep the territory rules, and names the points that are in the way."""

from __future__ import annotations

import numpy as np

from ...arrays import Bools, Ints, first_of_each, pair_keys, totals
from ...errors import InfeasibleError, NoPlanError, counted, figure
from ..groups import Groups
from ..problem import Problem
from ..rules import TerritoryRules
from .territories import detached_sites, extras_of, locked_points, pieces

# This many of the heaviest points are tested for room around them.
HEAVIEST = 8


def refuse_impossible_rules(problem: Problem) -> None:
    """Raise `InfeasibleError` for what a look at the map shows to be impossible."""
    rules = problem.rules or TerritoryRules()
    checks = [_groups, _locked_territories, _extra_upper_limits]
    if rules.neighbours is not None:
        checks += [_homes, _cut_off_parts, _cut_off_locks, _hemmed_in]
    for check in checks:
        if reason := check(problem, rules):
            # A detached server might serve another part than that of its home.
            unproved = check is _cut_off_parts and detached_sites(problem).any()
            raise (NoPlanError if unproved else InfeasibleError)(reason)


def parts_of(problem: Problem) -> Groups:
    """The groups, split where no chain of neighbours joins them, and each part's servers."""
    groups = problem.groups
    if problem.rules is None or problem.rules.neighbours is None:
        return groups
    part = pieces(problem.rules.neighbours, groups.point)
    site, group = part[problem.home], groups.point[first_of_each(part)]
    load, servers = problem.workload * problem.copies, np.zeros(len(group), int)
    if len(group) == len(groups.servers):
        return groups
    slots = np.minimum(problem.viable_slots, 1)
    for number in np.unique(group):
        own = np.flatnonzero(group == number)
        points, sites = group[part] == number, group[site] == number
        servers[own] = Groups.dealt(
            int(groups.servers[number]),
            np.searchsorted(own, part[points]),
            np.searchsorted(own, site[sites]),
            load[points],
            slots[sites],
            np.flatnonzero(problem.is_existing[sites]),
            problem.max_load,
            problem.min_load,
        ).servers
    parts = Groups(part, site, totals(part, load, len(group)), servers)
    bare = totals(site, problem.viable_slots, len(servers)) < servers
    # Parts that cannot each have a server are no obstacle where points may go unserved.
    lacking = bare.any() or servers.sum() > problem.server_count
    return groups if lacking and problem.allow_unserved else parts


def _groups(problem: Problem, rules: TerritoryRules) -> str | None:
    if rules.groups is None:
        return None
    groups, k = problem.groups, problem.server_count
    present = np.flatnonzero(groups.servers)
    if len(present) > k:
        return (
            f"There are {len(present)} groups but only {counted(k, 'server')}, and each group "
            f"needs one of its own: {rules.name_groups(present)}. Ask for at least {len(present)}."
        )
    bare = present[totals(groups.site, problem.slots, len(groups.servers))[present] == 0]
    if len(bare):
        return (
            f"No site for a server lies in these groups: {rules.name_groups(bare)}. A site is in "
            "the group of the point nearest to it. Add sites or servers there, or merge the groups."
        )
    if groups.servers.sum() > k:
        lacking = np.setdiff1d(present, groups.site[problem.existing])
        return (
            f"These groups have no existing server, and each needs one: "
            f"{rules.name_groups(lacking)}. Ask for at least {groups.servers.sum()} servers."
        )
    return None


def _extra_upper_limits(problem: Problem, rules: TerritoryRules) -> str | None:
    if problem.soft_limits or problem.allow_unserved:
        return None
    for quantity, values in enumerate(extras_of(problem).T):
        most, name = rules.extra_limit(quantity)[0], rules.name_extras(np.array([quantity]))
        least = max(values.max(), problem.groups.even_share(values).max())
        if most is not None and least > most * (1 + 1e-9):
            alone = values > most
            cause = f"these points alone are above it: {problem.name_points(alone)}"
            return (
                f"No plan keeps {name} within its limit of {figure(most)}, because "
                f"{cause if alone.any() else 'its even share is above it'}. Raise the limit to "
                f"{figure(least)} or more, or make the limits soft."
            )
    return None


def _anchors(problem: Problem, rules: TerritoryRules) -> Ints:
    """(n,) the territory that a point must be in, by a lock or as an existing server's; or -1."""
    anchor = np.full(len(problem.workload), -1)
    if rules.neighbours is not None and rules.home_inside and not problem.allow_unserved:
        anchor[problem.home[problem.existing]] = np.arange(len(problem.existing))
    return np.where(locked_points(problem), -1 if rules.current is None else rules.current, anchor)


def _locked_territories(problem: Problem, rules: TerritoryRules) -> str | None:
    locked, groups, fixed = locked_points(problem), problem.groups, len(problem.existing)
    if rules.current is None or not locked.any():
        return None
    name = np.append(np.arange(fixed), rules.current[locked])
    group = np.append(groups.site[problem.existing], groups.point[locked])
    name, group = np.divmod(
        np.unique(pair_keys(name, group, len(groups.servers))), len(groups.servers)
    )
    if len(torn := np.flatnonzero(np.bincount(name) > 1)):
        points = problem.name_points(locked & np.isin(rules.current, torn))
        return (
            f"The locks hold {rules.name_territories(torn)} in more than one group: {points}. "
            "Lift some of them."
        )
    crowded = np.bincount(group, minlength=len(groups.servers)) > groups.servers
    if crowded.any():
        kept = name[crowded[group]]
        points = problem.name_points(locked & np.isin(rules.current, kept))
        return (
            f"The locks keep {len(kept)} territories, {rules.name_territories(kept)}, where there "
            f"are servers for {groups.servers[crowded].sum()}. Ask for more, or lift the locks of "
            f"some of these points: {points}."
        )
    return None


def _homes(problem: Problem, rules: TerritoryRules) -> str | None:
    home, housed = problem.home, ~detached_sites(problem)
    existing = problem.existing[housed[problem.existing]]
    shared = problem.is_existing & housed
    shared &= np.bincount(home[existing], minlength=len(problem.workload))[home] > 1
    if shared.any():
        return (
            "A territory holds the point nearest to its server, and these existing servers have "
            f"the same one: {problem.name_sites(shared)}. Merge them, use smaller units, or let "
            "servers lie outside their territories (HOME_INSIDE)."
        )
    room = len(np.unique(home[housed & (problem.slots > 0)])) + int((~housed).sum())
    if room < problem.server_count:
        return (
            f"A territory holds the point nearest to its server, and the sites have only {room} "
            f"different such points. Ask for at most {counted(room, 'server')}."
        )
    held = _anchors(problem, rules)[home[existing]]
    if len(taken := existing[(held >= 0) & (held != np.arange(len(existing)))]):
        return (
            "These points are the nearest to an existing server, but locked in another's "
            f"territory: {problem.name_points(_marked(problem, home[taken]))}. Lift their locks."
        )
    return None


def _cut_off_parts(problem: Problem, rules: TerritoryRules) -> str | None:
    parts = parts_of(problem)
    bare = totals(parts.site, problem.viable_slots, len(parts.servers)) < parts.servers
    if not bare.any() and parts.servers.sum() <= problem.server_count:
        return None
    size = np.bincount(parts.point, minlength=len(bare))
    apart = bare if bare.any() else np.arange(len(size)) != size.argmax()
    remedy = "Add sites there" if bare.any() else f"Ask for at least {parts.servers.sum()} servers"
    return (
        f"No chain of neighbours leads from these points to the rest, so they need servers of "
        f"their own: {problem.name_points(apart[parts.point])}. {remedy}, or give them neighbours."
    )


def _cut_off_locks(problem: Problem, rules: TerritoryRules) -> str | None:
    anchor = _anchors(problem, rules)
    if rules.neighbours is None or rules.current is None or not locked_points(problem).any():
        return None
    # Most territories' anchors hang together by themselves, or through today's map.
    today = np.where(anchor >= 0, anchor, rules.current)
    piece = pieces(rules.neighbours, today)
    spread = np.unique(pair_keys(anchor, piece, len(piece))[anchor >= 0]) // len(piece)
    for name in np.flatnonzero(np.bincount(spread) > 1):
        passable = (anchor < 0) | (anchor == name)
        piece = pieces(rules.neighbours, np.where(passable, problem.groups.point, -1))
        main = np.bincount(piece[anchor == name]).argmax()
        if name < len(problem.existing) and rules.home_inside:
            main = piece[problem.home[problem.existing[name]]]
        if (cut_off := (anchor == name) & (piece != main)).any():
            return (
                f"These locked points cannot be connected to the rest of "
                f"{rules.name_territories(np.array([name]))}, because other territories' locks or "
                f"a gap lie between: {problem.name_points(cut_off)}. Lift some locks, or drop the "
                "contiguity."
            )
    return None


def _hemmed_in(problem: Problem, rules: TerritoryRules) -> str | None:
    """A heavy point among heavy neighbours can neither stay alone nor take any of them."""
    usable, load = problem.slots > 0, problem.workload
    lower, upper = problem.limits.lower[usable].min(), problem.limits.upper[usable].max()
    if (
        rules.neighbours is None
        or problem.soft_limits
        or problem.allow_unserved
        or (problem.copies > 1).any()
    ):
        return None
    for point in np.argsort(-load)[:HEAVIEST]:
        if load[point] + load.max() <= upper:
            break
        fits = (load + load[point] <= upper * (1 + 1e-12)) | _marked(problem, point)
        piece = pieces(rules.neighbours, fits)
        if (most := load[piece == piece[point]].sum()) < lower * (1 - 1e-12):
            name = problem.name_points(_marked(problem, point))
            return (
                f"No territory in one piece can hold the point {name}. "
                f"It can gather a load of {figure(most)} at most, which is below the lower limit "
                f"of {figure(lower)}; any other neighbour takes it above the upper limit of "
                f"{figure(upper)}. Use smaller units, or widen the limits or make them soft."
            )
    return None


def _marked(problem: Problem, points: Ints) -> Bools:
    return np.isin(np.arange(len(problem.workload)), points)
