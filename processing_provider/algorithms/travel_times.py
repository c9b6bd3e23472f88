"""`pack:traveltimes`"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np
from qgis.core import QgsProcessing

from ...core import Costs, InputError
from ...core.arrays import Floats, Ints, chunks
from ...core.errors import counted, figure
from ..call import Call
from ..parameters import ROADS
from ..parameters.model import MODEL, POINTS, SITES
from ..parameters.travel import TRAVEL
from ..reading.inputs import Inputs, read_inputs
from ..reading.options import read_options
from ..reading.tables import MOST_ROWS
from ..writing.destinations import prepare_destinations
from ..writing.sinks import BATCH_FEATURES, Columns, add_sink, fields_of, write_features
from .base import Group, PackAlgorithm

#: Shared parameters, in this dialog's words.
OWN: dict[str, dict[str, Any]] = {
    "INPUT": {"label": "Points (origins)", "help": "Where trips start."},
    "ID_FIELD": {"help": "Gives origin_id. Without it, the feature ids do."},
    "CANDIDATES": {
        "label": "Sites (destinations)",
        "help": "Where trips end. Without them, the points are the sites.",
    },
    "CANDIDATE_ID_FIELD": {
        "label": "Site id field",
        "help": "Gives destination_id. Without it, the feature ids do.",
    },
    "MAX_DISTANCE": {"help": "Pairs that cost more have no row. In the unit of the costs."},
}


class TravelTimes(PackAlgorithm):
    NAME = "traveltimes"
    TITLE = "Travel times"
    GROUP = Group.PREPARE
    GUIDE = "travel.md#Travel times"
    TAGS = "matrix,origin,destination,od,skim,distance,time,cost,network,routing,export"
    HELP = (
        "Writes the cost from each point to each site as a table: in a straight line, along roads, "
        "or by prepared travel.",
        "A pair that is out of reach has no row. The other algorithms read the table as a cost "
        "matrix.",
    )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        shared, plain = (
            {p.name: p for p in (*POINTS, *SITES, *MODEL, *TRAVEL)},
            [*OWN, *ROADS.split()],
        )
        for name in dict.fromkeys([*plain, *(p.name for p in TRAVEL), "X_FIELD", "Y_FIELD"]):
            parameter = replace(shared[name], advanced=name not in plain, **OWN.get(name, {}))
            self.addParameter(parameter.definition())
        about = "One row a pair: origin_id, destination_id and total_cost."
        add_sink(self, "OUTPUT", "Travel times", QgsProcessing.SourceType.TypeVector, about)

    def work(self, call: Call) -> dict[str, Any]:
        prepare_destinations(call)
        options = read_options(call)
        inputs = read_inputs(call, [options])
        reach = np.inf if options.max_distance is None else options.max_distance
        with call.stage(0.1, 0.3):
            point, site, cost = _pairs_within(call, inputs.costs, reach)
        n, m = inputs.costs.shape
        highest = f" The highest is {figure(round(cost.max(), 2))}." if len(cost) else ""
        call.log(
            f"{len(cost):,} of {counted(n * m, 'pair')} within reach. Costs are in {inputs.unit}, "
            f"{inputs.travel}.{highest}"
        )
        columns: Columns = {
            "origin_id": (inputs.points.id_type, ()),
            "destination_id": (inputs.sites.id_type, ()),
            "total_cost": (float, ()),
        }
        with call.stage(0.3, 1.0):
            rows = zip(repeat(None), _rows(call, inputs, point, site, cost))
            return write_features(call, "OUTPUT", fields_of(columns), rows)


def _pairs_within(call: Call, costs: Costs, reach: float) -> tuple[Ints, Ints, Floats]:
    """In the order of the points, and then of the sites."""
    points, sites = (np.arange(count, dtype=np.int32) for count in costs.shape)
    # Where costs take a search, there is one for each of the fewer.
    blocks = [(points, some) for some in chunks(sites, len(points))]
    if len(points) < len(sites):
        blocks = [(some, sites) for some in chunks(points, len(sites))]
    found, count = [], len(points) * len(sites) * costs.all_within(reach)
    for done, (rows, columns) in enumerate(blocks):
        _refuse_many(call, count)
        call.stop_if_cancelled()
        call.progress(done / len(blocks))
        block = costs.block_within(rows, columns, reach * (1 + 1e-9))
        row, column = np.nonzero(np.isfinite(block) & (block <= reach * (1 + 1e-12)))
        found.append((rows[row], columns[column], block[row, column]))
        count = sum(len(part[0]) for part in found)
    _refuse_many(call, count)
    point, site, cost = map(np.concatenate, zip(*found))
    order = np.argsort(point, kind="stable")
    return point[order], site[order], cost[order]


def _refuse_many(call: Call, count: int) -> None:
    if count > MOST_ROWS:
        raise InputError(
            f"The table would have more than the limit of {MOST_ROWS:,} rows. Set a lower "
            f"“{call.label('MAX_DISTANCE')}”, or use fewer points or sites."
        )


def _rows(
    call: Call, inputs: Inputs, point: Ints, site: Ints, cost: Floats
) -> Iterator[tuple[Any, ...]]:
    origins, destinations = (
        np.array([each.id_type(name) for name in each.ids], object)
        for each in (inputs.points, inputs.sites)
    )
    for start in range(0, len(cost), BATCH_FEATURES):
        call.progress(start / len(cost))
        part = slice(start, start + BATCH_FEATURES)
        yield from zip(origins[point[part]], destinations[site[part]], cost[part].tolist())
