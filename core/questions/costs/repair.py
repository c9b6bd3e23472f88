"""Feasible choices: by greedy repair of an infeasible one, or by an integer program."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Ints, smallest
from ...programs.program import Builder
from ...search.run import Run
from .facilities import Facilities

# Repair weighs this many options against this many servers in each step.
ENTERING, LEAVING = 300, 100
# Nodes for the integer program that finds a choice when repair has failed.
NODES = 2000


def repaired(facilities: Facilities, choice: Ints, reduced: Floats, run: Run) -> Ints | None:
    """A feasible choice near this one, which avoids options of a high `reduced` cost."""
    uses, allowed = facilities.counted_constraints
    uses = np.column_stack([uses, np.zeros(len(uses))])
    finite = reduced[np.isfinite(reduced)]
    floor = 1e-2 * float(np.abs(finite).mean()) + 1e-12
    reduced = np.append(np.minimum(reduced, finite.max() + floor), 0.0)
    site = np.append(facilities.site, -1)
    while True:
        run.poll()
        excess = uses[:, choice].sum(axis=1) - allowed
        if (excess <= 0).all():
            return choice
        # What helps with the broken constraints, and what is good anyway.
        harm, room = uses[excess > 0].sum(axis=0), np.append(facilities.has_room(choice), True)
        free, out = np.flatnonzero(room), np.flatnonzero(~facilities.fixed[choice])
        out = out[np.argsort(-harm[choice[out]] + 1e-9 * run.random.random(len(out)))[:LEAVING]]
        leaving = np.append(choice[out], -1)
        into = np.concatenate(
            [
                *(free[smallest(merit[free], ENTERING // 2)] for merit in (reduced, harm)),
                np.flatnonzero(np.isin(facilities.site, site[leaving])),
                [-1],
            ]
        )
        after = excess[:, None, None] - uses[:, leaving, None] + uses[:, None, into]
        relief = np.maximum(excess, 0).sum() - np.maximum(after, 0).sum(axis=0)
        same_site = site[leaving, None] == site[into]
        relief[~(room[into] | same_site)] = 0.0
        if relief.max() <= 1e-13:
            return None
        price = np.maximum(reduced[into] - reduced[leaving, None], 0) + floor * (1.1 - same_site)
        row, column = np.unravel_index((relief / price).argmax(), relief.shape)
        choice = np.append(np.delete(choice, out[row : row + 1]), into[column])
        choice = np.sort(choice[(choice >= 0) & (choice < len(facilities))])


def any_choice(facilities: Facilities, cost: Floats, run: Run) -> tuple[Ints | None, bool]:
    """The choice of least `cost` that keeps the constraints, and whether that is proved.

    Sites that are alike in all but position count as one, so that the program stays small.
    """
    uses, allowed = facilities.counted_constraints
    counts = np.diff(facilities.starts, append=len(facilities))
    traits = np.column_stack([uses.T, cost, facilities.slots, facilities.fixed])
    alike: dict[bytes, list[int]] = {}
    for start, count in zip(facilities.starts.tolist(), counts.tolist()):
        alike.setdefault(traits[start : start + count].tobytes(), []).append(start)
    builder, kinds = Builder(), []
    rules = builder.rows(len(allowed), -np.inf, allowed * 1e3)
    for key, members in alike.items():
        options = members[0] + np.arange(len(key) // traits[0].nbytes)
        room = float(facilities.slots[members].sum())
        servers = builder.variables(cost[options] / (cost.max() or 1.0), room, True)
        builder.put(builder.rows(1, room * facilities.fixed[members[0]], room), servers, 1.0)
        builder.put(
            np.repeat(rules, len(servers)),
            np.tile(servers, len(rules)),
            uses[:, options].ravel() * 1e3,
        )
        kinds.append((np.array(members), servers))
    outcome = run.solve(builder.program(NODES))
    if outcome.values is None:
        return None, outcome.proved
    choice = []
    for firsts, servers in kinds:
        size = np.repeat(np.arange(len(servers)), np.round(outcome.values[servers]).astype(int))
        choice.append(
            run.random.permutation(np.repeat(firsts, facilities.slots[firsts]))[: len(size)] + size
        )
    found = np.sort(np.concatenate(choice))
    return (found, outcome.proved) if facilities.admits(found) else (None, False)
