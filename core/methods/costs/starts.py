"""First choices: by drawing far points, or by rounding a relaxation. Both then mend the rules."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats, Ints, chunks, ranks, smallest
from ...engine.nearby import cheapest
from ...engine.run import Run
from ...programs.program import Builder
from .menu import Menu
from .opening import Opener

# A draw adds this share to the servers so far.
GROWTH = 0.3
# Mending weighs this many options against this many servers in each step.
MENDERS, MENDED = 300, 100
# Nodes for the integer program that finds a choice when mending has failed.
RULE_NODES = 2000


def drawn_choice(menu: Menu, run: Run) -> Ints:
    """Points are drawn by their cost so far, and get a server, for as long as that pays."""
    model, fewest = menu.model, Opener(menu).fewest
    choice, best, least = np.flatnonzero(menu.fixed), np.zeros(0, int), np.inf
    load = float((model.workload * model.copies).sum())
    while True:
        run.poll()
        cost = _trips(menu, choice)
        short = np.minimum(menu.upper[choice], load).sum() < load
        total = float(cost.sum() + menu.cost[choice].sum())
        if len(choice) >= fewest:
            if total < least or short:
                best, least = choice, np.inf if short else total
            elif total > 1.05 * least or len(choice) > 2 * len(best):
                return best
        goal = fewest if len(choice) < fewest else menu.most
        count = min(max(1, int(GROWTH * len(choice))), goal - len(choice))
        chance = cost / (cost.sum() or 1.0) + short * model.workload / model.workload.sum() + 1e-15
        points = run.random.choice(model.n, max(count, 0), p=chance / chance.sum())
        wider = _with_servers_for(menu, choice, points, load / max(fewest, len(choice) + count))
        if len(wider) == len(choice):
            return best if len(best) else choice
        choice = wider


def _trips(menu: Menu, choice: Ints) -> Floats:
    """(n,) the cost of each point's nearest servers, with a penalty for those that it lacks."""
    model = menu.model
    trips = np.full((model.n, model.most_copies), np.inf)
    if len(choice):
        found = cheapest(model, menu.site[choice], np.zeros(len(choice)), model.most_copies)[1]
        trips[:, : found.shape[1]] = found
    wanted = np.clip(model.copies[:, None] - np.arange(model.most_copies), 0, 1)
    return (np.minimum(trips, model.first_penalty[:, None]) * wanted).sum(axis=1)


def _with_servers_for(menu: Menu, choice: Ints, points: Ints, usual_load: float) -> Ints:
    model = menu.model
    taken = np.bincount(menu.site[choice], minlength=model.m)
    # What a server costs for each unit of the load that it is likely to get.
    rate = menu.cost / np.maximum(np.minimum(menu.upper, usual_load), 1e-9)
    new = []
    for some in chunks(points, model.m):
        for trips in model.block(some, np.arange(model.m)) / model.weight[some, None]:
            dislike = np.where(np.isfinite(trips), trips / 2, 1e200)[menu.site] + rate
            dislike[taken[menu.site] >= menu.slots] = np.inf
            if np.isfinite(dislike.min()):
                new.append(int(dislike.argmin()))
                taken[menu.site[new[-1]]] += 1
    return np.sort(np.concatenate([choice, np.array(new, int)]))


def roundings(
    menu: Menu, openness: Floats, count: int, noise: float, run: Run
) -> tuple[Ints, Floats]:
    """Some options, and (count, options) their servers in each of some random roundings.

    An option is drawn about as often as it is open, and each district gets its own number.
    """
    options = np.flatnonzero((openness > min(1e-3, 0.5 / len(menu))) | menu.fixed)
    positions = menu.model.site_positions
    if positions is not None and len(options):
        at = positions[menu.site[options]]
        turn = np.linalg.qr(run.random.normal(size=(at.shape[1], at.shape[1])))[0]
        options = options[cKDTree(at @ turn, leafsize=1).indices]
    part, whole = np.modf(np.where(menu.fixed, 1.0, openness)[options])
    odds = part / (1 - part) * np.exp(noise * run.random.normal(size=(count, len(options))))
    chance, start = odds / (1 + odds), run.random.random((count, 1))
    drawn = chance.sum(axis=1, keepdims=True) + 1e-12
    chance *= (
        np.maximum(np.clip(drawn, *(np.array([menu.fewest, menu.most]) - whole.sum())), 0) / drawn
    )
    passed = np.floor(np.hstack([start, start + np.cumsum(chance, axis=1)]))
    return options, whole + np.diff(passed, axis=1)


def rounded_choice(menu: Menu, options: Ints, servers: Floats) -> Ints:
    """One of the `roundings` as a choice, without the servers that their sites have no room for."""
    choice = np.sort(np.repeat(options, servers.astype(int)))
    return choice[ranks(menu.site[choice]) < menu.slots[choice]]


def mended(menu: Menu, choice: Ints, reduced: Floats, run: Run) -> Ints | None:
    """A choice near this one that keeps the rules. `reduced` says how bad each option is."""
    uses, allowed = menu.counted_rules
    uses = np.column_stack([uses, np.zeros(len(uses))])
    finite = reduced[np.isfinite(reduced)]
    toll = 1e-2 * float(np.abs(finite).mean()) + 1e-12
    reduced = np.append(np.minimum(reduced, finite.max() + toll), 0.0)
    site = np.append(menu.site, -1)
    while True:
        run.poll()
        excess = uses[:, choice].sum(axis=1) - allowed
        if (excess <= 0).all():
            return choice
        # What helps with the broken rules, and what is good anyway.
        harm, room = uses[excess > 0].sum(axis=0), np.append(menu.has_room(choice), True)
        free, out = np.flatnonzero(room), np.flatnonzero(~menu.fixed[choice])
        out = out[np.argsort(-harm[choice[out]] + 1e-9 * run.random.random(len(out)))[:MENDED]]
        leaving = np.append(choice[out], -1)
        into = np.concatenate(
            [
                *(free[smallest(merit[free], MENDERS // 2)] for merit in (reduced, harm)),
                np.flatnonzero(np.isin(menu.site, site[leaving])),
                [-1],
            ]
        )
        after = excess[:, None, None] - uses[:, leaving, None] + uses[:, None, into]
        relief = np.maximum(excess, 0).sum() - np.maximum(after, 0).sum(axis=0)
        same_site = site[leaving, None] == site[into]
        relief[~(room[into] | same_site)] = 0.0
        if relief.max() <= 1e-13:
            return None
        price = np.maximum(reduced[into] - reduced[leaving, None], 0) + toll * (1.1 - same_site)
        row, column = np.unravel_index((relief / price).argmax(), relief.shape)
        choice = np.append(np.delete(choice, out[row : row + 1]), into[column])
        choice = np.sort(choice[(choice >= 0) & (choice < len(menu))])


def any_choice(menu: Menu, cost: Floats, run: Run) -> tuple[Ints | None, bool]:
    """The choice of least `cost` that keeps the rules, and whether that is proved.

    Sites that are alike in all but position count as one, so that the program stays small.
    """
    uses, allowed = menu.counted_rules
    starts = np.flatnonzero(np.diff(menu.site, prepend=-1))
    counts = np.diff(starts, append=len(menu))
    traits = np.column_stack([uses.T, cost, menu.slots, menu.fixed])
    alike: dict[bytes, list[int]] = {}
    for start, count in zip(starts.tolist(), counts.tolist()):
        alike.setdefault(traits[start : start + count].tobytes(), []).append(start)
    builder, kinds = Builder(), []
    rules = builder.rows(len(allowed), -np.inf, allowed * 1e3)
    for key, members in alike.items():
        options = members[0] + np.arange(len(key) // traits[0].nbytes)
        room = float(menu.slots[members].sum())
        servers = builder.variables(cost[options] / (cost.max() or 1.0), room, True)
        builder.put(builder.rows(1, room * menu.fixed[members[0]], room), servers, 1.0)
        builder.put(
            np.repeat(rules, len(servers)),
            np.tile(servers, len(rules)),
            uses[:, options].ravel() * 1e3,
        )
        kinds.append((np.array(members), servers))
    outcome = run.solve(builder.program(RULE_NODES))
    if outcome.values is None:
        return None, outcome.proved
    choice = []
    for firsts, servers in kinds:
        size = np.repeat(np.arange(len(servers)), np.round(outcome.values[servers]).astype(int))
        choice.append(
            run.random.permutation(np.repeat(firsts, menu.slots[firsts]))[: len(size)] + size
        )
    found = np.sort(np.concatenate(choice))
    return (found, outcome.proved) if menu.admits(found) else (None, False)
