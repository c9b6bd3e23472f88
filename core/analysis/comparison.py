"""What differs between two plans, point by point. They need not come from one problem."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from ..arrays import Bools, Floats, Ints, row_labels
from ..errors import InputError
from ..model.plan import Plan
from ..model.problem import Problem

# Overlaps count in this many whole steps of their total: SciPy's matching can cycle on floats.
OVERLAP_STEPS = 10**9


@dataclass(frozen=True, eq=False)
class Assignment:
    """As much of a plan as a comparison needs. It outlives the layers that it was made from."""

    #: (n,) each point's id as text, its workload, its primary server or -1, and the cost or NaN.
    ids: np.ndarray
    workload: Floats
    server: Ints
    distance: Floats
    #: (k, 2) where the servers stand.
    places: Floats

    @classmethod
    def of(cls, problem: Problem, plan: Plan, site_places: Floats) -> Assignment:
        n = len(problem.workload)
        server, distance = plan.primary(n)
        names = range(n) if problem.point_names is None else problem.point_names
        ids = np.array([str(name) for name in names], object)
        return cls(ids, problem.workload, server, distance, site_places[plan.sites])

    def to_lists(self) -> dict[str, Any]:
        lists = {f.name: getattr(self, f.name).tolist() for f in fields(self)}
        return {**lists, "distance": [None if math.isnan(d) else d for d in lists["distance"]]}

    @classmethod
    def from_lists(cls, lists: dict[str, Any]) -> Assignment:
        kinds = {"ids": object, "server": int}
        return cls(*(np.array(lists[f.name], kinds.get(f.name, float)) for f in fields(cls)))


@dataclass(frozen=True, eq=False)
class Changes:
    """(n,) arrays for the points of the later plan."""

    #: The earlier plan has a point of this id.
    known: Bools
    #: Its server and cost there; -1 and NaN for none.
    server: Ints
    distance: Floats
    #: It has another server now, or has gained or lost its only one.
    switched: Bools


def changes(before: Assignment, after: Assignment) -> Changes:
    """Points are matched by id, and servers as `match_servers` does."""
    row_of = {name: row for row, name in enumerate(before.ids.tolist())}
    row = np.array([row_of.get(name, -1) for name in after.ids.tolist()], int)
    known = row >= 0
    if not known.any():
        raise InputError(
            "The two plans have no point id in common. Run both with the same point id field."
        )
    server = np.where(known, before.server[row], -1)
    place = row_labels(np.round(np.vstack([before.places, after.places]), 6))
    was = match_servers(
        server, after.server, after.workload, *np.split(place, [len(before.places)])
    )
    same = np.where(after.server < 0, server < 0, (was[after.server] == server) & (server >= 0))
    return Changes(known, server, np.where(known, before.distance[row], np.nan), known & ~same)


def match_servers(
    before: Ints, after: Ints, workload: Floats, places_before: Ints, places_after: Ints
) -> Ints:
    """For each later server, the earlier one that it continues, or -1.

    Each run numbers its servers anew. A server at the same place is the same
    one, and the others are paired so that the most workload keeps its server. `before` and
    `after` are each point's server, and the places are labels.
    """
    old, new = len(places_before), len(places_after)
    both = (before >= 0) & (after >= 0)
    # Weightless points count a little, so that they can decide a tie.
    weight = workload[both] + 1e-3 * (workload.mean() or 1.0)
    steps = np.ceil(weight / (weight.sum() or 1.0) * OVERLAP_STEPS)
    worth = sparse.csr_matrix((steps, (after[both], before[both])), (new, old))
    size = int(max(places_before.max(), places_after.max())) + 1

    def standing(places: Ints) -> sparse.csr_matrix:
        servers = np.arange(len(places))
        return sparse.csr_matrix((np.ones(len(places)), (servers, places)), (len(places), size))

    worth = worth + 4 * OVERLAP_STEPS * (standing(places_after) @ standing(places_before).T)
    # A dummy partner lets a server stay unmatched. Weights gain 1, as SciPy drops edges of 0.
    graph = sparse.hstack([worth, sparse.identity(new) * 1e-9], format="csr")
    graph.data = np.round(graph.data) + 1
    partner = min_weight_full_bipartite_matching(graph, maximize=True)[1]
    return np.where(partner < old, partner, -1).astype(int)
