"""Joins a run's points and sites to the roads, and tells of those that join badly."""

from __future__ import annotations

from copy import copy

import numpy as np

from ...core import Coordinates, Costs, Matrix, Network
from ...core.errors import counted, listing
from ...core.travel import Remark, Roads, far_from_roads
from ..call import Call
from .ends import Ends, followed
from .islands import leaving_out, stranded

_DIVERTED = (
    "nearest to a road that is cut off from the rest, and joined to the nearest connected one "
    "instead"
)
_CUT_OFF = "on an island of the network, or behind a one-way line"
# The next run often differs only in its servers or limits. A table takes 48 MB at most.
_last_table: dict[bytes, Costs] = {}


def join_roads(call: Call, roads: Roads, ends: Ends) -> tuple[Costs, Network]:
    network = followed(call, lambda _: roads.network(ends.straight))
    has_islands = network.islanders().any()
    crossing = stranded(call, ends.setups, ends.sites, network.islands) & bool(roads.mode)
    if crossing.any():
        network = followed(call, lambda _: roads.network(ends.straight, crossing))
    crossed = np.flatnonzero((crossing & network.diverted)[: len(ends.point_ids)])
    if len(crossed):
        longest = _length(ends.straight, network.leg_lengths[crossed].max())
        call.warn(
            f"{counted(len(crossed), 'point')} on small islands of the network, and joined to the "
            f"rest by a straight leg of up to {longest}, which may cross water: "
            f"{listing([ends.point_ids[row] for row in crossed])}. "
            f"To leave them out instead, {leaving_out(call)}."
        )
    _warn_of_far(call, network, ends)
    remarks = (
        Remark(network.diverted & ~crossing, _DIVERTED, is_warning=False),
        Remark(network.islanders(), _CUT_OFF, "A topology tolerance closes small gaps."),
    )
    ends.tell(call, remarks)
    if has_islands and roads.ferries_left_out:
        count = roads.ferries_left_out
        ferries = "A ferry was" if count == 1 else f"{count:,} ferries were"
        where = " in Prepare travel" * call.is_set("TRAVEL")
        call.suspect(
            f"{ferries} left out of the network, and may be the way to an island. To use ferries, "
            f"tick “Ferries” (FERRIES){where}."
        )
    return _costs(call, network), network


def _costs(call: Call, network: Network) -> Costs:
    key = followed(call, lambda _: network.fingerprint())
    costs = _last_table.get(key)
    if costs is None:
        _last_table.clear()
        costs = followed(call, lambda progress: network.costs(call.poll, progress=progress))
        if isinstance(costs, Matrix):
            _last_table[key] = costs
    # Each run gives its costs a unit.
    return copy(costs)


def _warn_of_far(call: Call, network: Network, ends: Ends) -> None:
    for word, start, ids in ends.groups():
        legs = network.leg_lengths[start : start + len(ids)]
        count = int((legs > far_from_roads(ends.straight)).sum())
        if count:
            call.warn(
                f"{counted(count, word)} far from the network, up to "
                f"{_length(ends.straight, legs.max())}: "
                f"{listing([ids[row] for row in np.argsort(-legs)[:count]])}."
            )


def _length(straight: Coordinates, length: float) -> str:
    return f"{length:,.0f} m" if straight.on_earth else f"{length:.4g} map units"
