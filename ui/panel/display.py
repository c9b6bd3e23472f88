"""A plan as the overlay draws it and the panel's table lists it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core import Plan, Problem
from ...core.analysis import colour_numbers
from ...core.arrays import Bools, Floats, Ints, first_of_each, totals
from ...core.editing import GONE, Version
from ...core.model import breach, owners, pieces
from ..link import Scene
from ..palette import COLOURS


@dataclass(frozen=True, eq=False)
class PlanDisplay:
    problem: Problem
    plan: Plan
    #: (k,)
    colours: list[str]
    locks: Ints
    breach: Floats
    #: The connected pieces of each territory; 1 where that is not asked.
    parts: Ints
    #: (n,) the primary server or -1; it is locked; it is cut off from its territory, or too far.
    owner: Ints
    held: Bools
    misplaced: Bools


def version_display(version: Version, palette: list[str]) -> PlanDisplay:
    colours = [palette[key] for key in version.keys.tolist()]
    locks = version.whole.locks[version.keys]
    return _display(version.problem, version.plan, colours, locks, version.held)


def interim_display(problem: Problem, plan: Plan, scene: Scene) -> PlanDisplay:
    automatic = colour_numbers(scene.site_places[plan.sites], np.zeros((0, 2), int), len(COLOURS))
    unlocked = np.zeros(len(plan.sites), int), np.zeros(len(problem.workload), bool)
    return _display(problem, plan, [COLOURS[number] for number in automatic], *unlocked)


def with_colours(palette: list[str], version: Version, scene: Scene) -> list[str]:
    """The palette, with a colour for each new server: the one whose nearest use is furthest."""
    sites, palette = version.whole.sites, list(palette)
    for site in sites[len(palette) :].tolist():
        gaps = np.linalg.norm(scene.site_places[sites] - scene.site_places[site], axis=1)
        nearest = dict.fromkeys(COLOURS, np.inf)
        for colour, gap, other in zip(palette, gaps.tolist(), sites.tolist()):
            if other != GONE and colour in nearest:
                nearest[colour] = min(nearest[colour], gap)
        palette.append(max(nearest, key=nearest.__getitem__))
    return palette


def _display(
    problem: Problem, plan: Plan, colours: list[str], locks: Ints, held: Bools
) -> PlanDisplay:
    owner, k = owners(problem, plan), len(plan.sites)
    misplaced, parts = np.zeros(len(owner), bool), np.ones(k, int)
    if problem.rules is not None and problem.rules.neighbours is not None:
        piece = pieces(problem.rules.neighbours, owner)
        of_piece = owner[first_of_each(piece)]
        parts = np.bincount(of_piece[of_piece >= 0], minlength=k)
        main = first_of_each(of_piece, -totals(piece, problem.workload, 0))
        misplaced = ~np.isin(piece, main) & (owner >= 0)
    misplaced[plan.point[plan.distance > problem.reach.max_distance * (1 + 1e-12)]] = True
    beyond = breach(problem, plan.sites, plan.loads)
    return PlanDisplay(problem, plan, colours, locks, beyond, parts, owner, held, misplaced)
