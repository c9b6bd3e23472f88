"""A plan as the overlay draws it and the panel's table lists it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...core import Plan, Problem
from ...core.analysis import colour_numbers
from ...core.arrays import Bools, Floats, Ints, first_of_each, totals
from ...core.editing import GONE, Measure, Version, automatic_names, measures_of
from ...core.model import owners, pieces
from ..link import Scene
from ..palette import COLOURS


@dataclass(frozen=True, eq=False)
class PlanDisplay:
    problem: Problem
    plan: Plan
    #: (k,)
    colours: list[str]
    names: list[str | None]
    locks: Ints
    #: The connected pieces of each territory; 1 where that is not asked.
    parts: Ints
    #: The workload first.
    measures: list[Measure]
    #: (n,) the primary server or -1; it is locked; it is cut off from its territory, or too far.
    owner: Ints
    held: Bools
    misplaced: Bools

    @property
    def breach(self) -> Floats:
        return self.measures[0].breach

    def label(self, server: int) -> str:
        return self.names[server] or f"#{server + 1}"


def version_display(
    version: Version, scene: Scene, palette: list[str], own_names: Mapping[int, str]
) -> PlanDisplay:
    keys, locks = version.keys.tolist(), version.whole.locks[version.keys]
    colours, names = [palette[key] for key in keys], [own_names.get(key) for key in keys]
    return _display(version.problem, version.plan, scene, colours, names, locks, version.held)


def interim_display(problem: Problem, plan: Plan, scene: Scene) -> PlanDisplay:
    automatic = colour_numbers(scene.site_places[plan.sites], np.zeros((0, 2), int), len(COLOURS))
    unlocked = np.zeros(len(plan.sites), int), np.zeros(len(problem.workload), bool)
    colours = [COLOURS[number] for number in automatic]
    return _display(problem, plan, scene, colours, [None] * len(colours), *unlocked)


def with_colours(palette: list[str], version: Version, scene: Scene) -> list[str]:
    """The palette, with a colour for each key that has none: that whose nearest use is furthest."""
    sites = version.whole.sites
    palette = palette + [""] * (len(sites) - len(palette))
    for key in [key for key in range(len(sites)) if not palette[key]]:
        site = sites[key]
        gaps = np.linalg.norm(scene.site_places[sites] - scene.site_places[site], axis=1)
        nearest = dict.fromkeys(COLOURS, np.inf)
        for colour, gap, other in zip(palette, gaps.tolist(), sites.tolist()):
            if other != GONE and colour in nearest:
                nearest[colour] = min(nearest[colour], gap)
        palette[key] = max(nearest, key=nearest.__getitem__)
    return palette


def _display(
    problem: Problem,
    plan: Plan,
    scene: Scene,
    colours: list[str],
    own_names: list[str | None],
    locks: Ints,
    held: Bools,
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
    names = [
        own or other
        for own, other in zip(own_names, automatic_names(problem, plan, scene.site_names))
    ]
    measures = measures_of(problem, plan, scene.summed)
    return PlanDisplay(
        problem, plan, colours, names, locks, parts, measures, owner, held, misplaced
    )
