"""Joins a run's points and sites to the roads, and tells of those that join badly."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, field

import numpy as np

from ...core import Coordinates, Costs, Matrix, Network
from ...core.arrays import Bools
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
# What a run has worked out is kept for the next, unless the roads have more vertices than this.
MOST_KEPT_VERTICES = 500_000


@dataclass(eq=False)
class _Worked:
    """For one network and its points and sites, by which of those cross from an island."""

    networks: dict[bytes, Network] = field(default_factory=dict)
    tables: dict[Network, Matrix] = field(default_factory=dict)


# The next run often differs only in its servers or limits. By fingerprint, and at most one.
_last: dict[bytes, _Worked] = {}


def join_roads(call: Call, roads: Roads, ends: Ends) -> tuple[Costs, Network]:
    key = roads.fingerprint(ends.straight)
    worked = _last.get(key, _Worked())
    _last.clear()
    if len(roads.lines.vertices) <= MOST_KEPT_VERTICES:
        _last[key] = worked

    def joined(crossing: Bools) -> Network:
        if crossing.tobytes() not in worked.networks:
            found = followed(call, lambda _: roads.network(ends.straight, crossing))
            followed(call, lambda _: found.islands)
            worked.networks[crossing.tobytes()] = found
        return worked.networks[crossing.tobytes()]

    network = joined(np.zeros(sum(ends.straight.shape), bool))
    has_islands = network.islanders().any()
    crossing = stranded(call, ends.setups, ends.sites, network.islands) & bool(roads.mode)
    network = joined(crossing)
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
    costs = worked.tables.get(network) or followed(
        call, lambda progress: network.costs(call.poll, progress=progress)
    )
    if isinstance(costs, Matrix):
        worked.tables = {network: costs}
    # Each run gives its costs a unit.
    return copy(costs), network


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
