"""Rivals' stores. Their costs are read together with those of the sites, as further sites."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core import Costs
from ..call import Call
from ..options import Options
from .ground import Ground
from .places import Places, read_places
from .sites import Sites


@dataclass(frozen=True, eq=False)
class Rivals:
    places: Places
    costs: Costs


def read_rivals(call: Call, ground: Ground, options: Options) -> Places | None:
    if not call.is_set("RIVALS"):
        return None
    fields = [options["RIVAL_NAME_FIELD"]]
    return read_places(call, "RIVALS", ground, options["RIVAL_ID_FIELD"], fields)


def with_rivals(sites: Sites, rivals: Places) -> Sites:
    """For reading costs only."""
    none = np.full(len(rivals.ids), np.nan)
    return replace(
        sites,
        ids=[*sites.ids, *rivals.ids],
        ground=np.vstack([sites.ground, rivals.ground]),
        xy=np.vstack([sites.xy, rivals.xy]),
        min_load=np.append(sites.min_load, none),
        max_load=np.append(sites.max_load, none),
        cost=np.append(sites.cost, none),
    )


def split_costs(costs: Costs, rivals: Places) -> tuple[Costs, Rivals]:
    points, every = map(np.arange, costs.shape)
    own, theirs = (costs.subset(points, part) for part in np.split(every, [-len(rivals.ids)]))
    return own, Rivals(rivals, theirs)
