"""All the layers of a run, read once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ...core import Costs, InputError, Network
from ...core.arrays import Floats
from ...core.model import refuse_if_too_large
from ..call import Call
from ..options import Options, field_names
from .ends import Ends
from .flat_map import FlatMap
from .ground import Ground
from .kept_roads import kept_roads
from .matrix import read_matrix
from .misplaced import warn_of_misplaced
from .network import warn_of_missing_network
from .places import Places, read_places
from .point_tables import open_places
from .presentation import Presentation
from .rivals import Rivals, read_rivals, split_costs, with_rivals
from .sites import Sites, read_sites
from .tables import Limit
from .travel import join_travel, open_travel

#: The fields of `INPUT`, which may differ between scenarios.
POINT_FIELDS = (
    "WORKLOAD_FIELD",
    "PRIORITY_FIELD",
    "CRITICAL_FIELD",
    "OBJECTIVE_WEIGHT_FIELD",
    "SERVER_FIELD",
    "GROUP_FIELD",
    "CURRENT_FIELD",
    "LOCK_FIELD",
)
_SOURCES = {"NETWORK": "a network", "TRAVEL": "prepared travel", "MATRIX": "a cost matrix"}
# Points times servers on a network: each server's costs to all points are kept at hand.
MOST_NETWORK_CELLS = 60_000_000
# Features of a boundary or of barriers. Uniting so many takes minutes.
MOST_SHAPES = 500_000


@dataclass(frozen=True, eq=False)
class Inputs:
    ground: Ground
    points: Places
    sites: Sites
    costs: Costs
    #: The unit of the costs, and what they are in a few words.
    unit: str
    travel: str
    network: Network | None = None
    rivals: Rivals | None = None

    def __post_init__(self) -> None:
        self.costs.unit = self.unit

    @cached_property
    def flat_map(self) -> FlatMap:
        return FlatMap(self.ground, self.points.ground)

    @cached_property
    def flat_points(self) -> Floats:
        """(n, 2) on the flat map. Only the very antipode of its centre has no place, and is NaN."""
        return self.flat_map.project(self.points.ground)


def read_inputs(call: Call, setups: Sequence[Options]) -> Inputs:
    """The setups differ at most in their point fields and numbers."""
    options = setups[0]
    sources = [what for name, what in _SOURCES.items() if call.is_set(name)]
    if len(sources) > 1:
        raise InputError(f"Both {sources[0]} and {sources[1]} are given. Choose one of them.")
    warn_of_missing_network(call, options)
    with call.stage(0.0, 0.04):
        refuse_if_too_large(0, min(setup.server_count or 1 for setup in setups))
        _refuse_many_shapes(call)
        open_places(call)
        ground = Ground(call, call.source("INPUT"))
        fields = [setup[name] for setup in setups for name in POINT_FIELDS]
        fields += [name for setup in setups for name in field_names(setup.extra_fields)]
        shown = options.own(Presentation)
        points = read_places(call, "INPUT", ground, options.id_field, fields + shown.point_fields)
        points = replace(points, details=shown.read(call, points.table))
        sites = read_sites(call, ground, points, setups)
        warn_of_misplaced(call, ground, points, sites)
        rivals = read_rivals(call, ground, options)
    if rivals is None:
        return _with_costs(call, setups, ground, points, sites)
    inputs = _with_costs(call, setups, ground, points, with_rivals(sites, rivals))
    costs, theirs = split_costs(inputs.costs, rivals)
    return replace(inputs, sites=sites, costs=costs, rivals=theirs)


def _with_costs(
    call: Call, setups: Sequence[Options], ground: Ground, points: Places, sites: Sites
) -> Inputs:
    options, servers = setups[0], max(setup.server_count or 1 for setup in setups)
    straight = ground.straight_costs(points.ground, sites.ground)
    with call.stage(0.04, 0.06):
        if call.is_set("MATRIX"):
            costs, unit = read_matrix(call, options, points, sites, straight)
            return Inputs(ground, points, sites, costs, unit, "from a cost matrix")
        if not any(map(call.is_set, _SOURCES)):
            return Inputs(ground, points, sites, straight, ground.unit, "in a straight line")
        if len(points.ids) * max(servers, len(sites.existing)) > MOST_NETWORK_CELLS:
            raise InputError(
                f"On a network, points times servers may be at most {MOST_NETWORK_CELLS:,}. "
                "Sum the points up on a grid first, or split the area."
            )
        is_prepared = call.is_set("TRAVEL")
        travel = open_travel(call, ground) if is_prepared else kept_roads(call, options, ground)
    with call.stage(0.06, 0.1):
        costs, network = join_travel(call, travel, Ends(straight, points.ids, sites, setups))
    return Inputs(ground, points, sites, costs, travel.unit, travel.manner, network)


def _refuse_many_shapes(call: Call) -> None:
    for source in map(call.source, ("BOUNDARY", "BARRIERS")):
        if source is not None and source.featureCount() > MOST_SHAPES:
            limit = Limit(MOST_SHAPES, "features", "Clip or dissolve it first.")
            raise limit.refusal(source.sourceName())
