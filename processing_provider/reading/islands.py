"""Small pieces of a network that are cut off from the rest, and would each take a server."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core import Network, Problem
from ...core.arrays import Bools, Floats, Ints, totals
from ...core.errors import counted, figure
from ..call import Call
from ..options import Options
from .sites import Sites

# With less than this share of one server's points or load, an island is no place for a server.
SMALL_ISLAND = 0.1


def stranded(call: Call, setups: Sequence[Options], sites: Sites, label: Ints) -> Bools:
    """For each point and then each site: it had better cross to the rest by a straight leg.

    That is so on a small island, if everyone must be served and any point may get
    a server. Otherwise a handful of cells in a river would take most of a city's clinics.
    `label` is equal on one island, and -1 for the rest.
    """
    count = len(label) - len(sites.ids)
    may_skip = any(setup.allow_unserved for setup in setups)
    if may_skip or not (_must_serve_islands(call) and sites.are_points):
        return np.zeros(len(label), bool)
    servers = max(setup.server_count or 1 for setup in setups)
    islands, size = _sizes(label[:count], np.ones(count))
    small = np.setdiff1d(
        islands[size < SMALL_ISLAND * count / servers], label[count + sites.existing]
    )
    return np.isin(label, small)


def warn_of_island_servers(call: Call, network: Network | None, problem: Problem) -> None:
    if network is None or not _must_serve_islands(call):
        return
    count = len(problem.workload)
    islands, load = _sizes(network.islands[:count], problem.workload)
    site = network.islands[count:]
    costly = np.isin(islands, site) & ~np.isin(islands, site[problem.existing])
    costly &= (load >= problem.general_limits[0]) & ((load > 0) | (not problem.allow_unserved))
    costly &= load < SMALL_ISLAND * problem.workload.sum() / problem.server_count
    if costly.any():
        call.warn(
            f"An island needs a server of its own, and there is a workload of only "
            f"{figure(load[costly].sum())} on {counted(int(costly.sum()), 'island')}. "
            f"To place every server elsewhere, {leaving_out(call)} above "
            f"{figure(load[costly].max())}."
        )


def leaving_out(call: Call) -> str:
    """What keeps servers off small islands, and leaves their points unserved."""
    return f"tick “{call.label('ALLOW_UNSERVED')}” and set “{call.label('MIN_LOAD')}”"


def _must_serve_islands(call: Call) -> bool:
    """The algorithm places servers, and serves whom it can before it looks at distance."""
    return all(map(call.has, ("SERVER_COUNT", "ALLOW_UNSERVED", "MIN_LOAD")))


def _sizes(label: Ints, values: Floats) -> tuple[Ints, Floats]:
    """The islands that have points, and the sum of the values on each."""
    islands, island = np.unique(label[label >= 0], return_inverse=True)
    return islands, totals(island, values[label >= 0], len(islands))
