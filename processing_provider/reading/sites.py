"""Where servers may stand: the candidates or the points, and then the existing servers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Floats, Ints
from ..call import Call
from ..options import Asked, Options
from .ground import Ground
from .places import Places, read_places

# An existing server this near a site stands on it: layers in different CRSs never agree exactly.
SAME_PLACE_METRES = 0.05


@dataclass(frozen=True, eq=False)
class Sites:
    ids: Sequence[str]
    id_type: type
    #: (m, 2) on the ground, and in the CRS of the outputs.
    ground: Floats
    xy: Floats
    #: (m,) own limits, NaN for none.
    min_load: Floats
    max_load: Floats
    existing: Ints
    #: The first sites are the points themselves.
    are_points: bool
    #: (m,) own costs, NaN for none.
    cost: Floats
    #: (m,) names for people, with None for none. It may be empty.
    names: Sequence[str | None] = ()

    def ids_of(self, sites: Ints) -> list[str | None]:
        """None for a server that stands on no site."""
        return [self.ids[site] if site < len(self.ids) else None for site in sites.tolist()]

    def names_of(self, sites: Ints) -> list[str | None]:
        return [self.names[site] if site < len(self.names) else None for site in sites.tolist()]

    def open_costs(self, general: float | None) -> Floats:
        """(m,) what a server costs at each site. NaN at an existing server that must stay."""
        costs = np.where(np.isnan(self.cost), general or 0.0, self.cost)
        costs[self.existing] = self.cost[self.existing]
        return costs


def read_sites(call: Call, ground: Ground, points: Places, setups: Sequence[Options]) -> Sites:
    options = setups[0]
    layers: list[tuple[Places, str | None]] = []
    for parameter, prefix in (("CANDIDATES", "CANDIDATE"), ("EXISTING", "EXISTING")):
        if call.is_set(parameter):
            own = [options[f"{prefix}_{kind}_FIELD"] for kind in ("MIN", "MAX", "COST", "NAME")]
            id_field = options[f"{prefix}_ID_FIELD"]
            layers.append((read_places(call, parameter, ground, id_field, own), prefix))
    # An algorithm that takes existing servers and no candidates places none.
    places_new = call.has("CANDIDATES") or not call.has("EXISTING")
    are_points = places_new and not call.is_set("CANDIDATES")
    if are_points and all(_only_closes(call, setup) for setup in setups):
        are_points = False
        call.log("No cost is given for a new server, so the choice is among the existing ones.")

    def names(places: Places, prefix: str | None) -> list[str | None]:
        field = options[f"{prefix}_NAME_FIELD" if prefix else "NAME_FIELD"]
        return places.table.texts(field) if field else [None] * len(places.ids)

    if are_points and not layers:
        # Nothing is copied, for the sake of millions of points.
        none = np.broadcast_to(np.nan, len(points.ids))
        return Sites(
            points.ids,
            points.id_type,
            points.ground,
            points.xy,
            none,
            none,
            np.arange(0),
            True,
            none,
            points.details.names,
        )
    if are_points:
        layers.insert(0, (points, None))

    def numbers(kind: str) -> Floats:
        fields = [(p, prefix and options[f"{prefix}_{kind}_FIELD"]) for p, prefix in layers]
        return np.concatenate(
            [p.table.numbers(f, call.warn) if f else np.full(len(p.ids), np.nan) for p, f in fields]
        )

    where = np.vstack([places.ground for places, _ in layers])
    existing = np.arange(0)
    if call.is_set("EXISTING"):
        existing = np.arange(len(where) - len(layers[-1][0].ids), len(where))
        if existing[0] and ground.on_earth:
            positions = ground.positions(where)
            gap, site = cKDTree(positions[: existing[0]]).query(positions[existing])
            where[existing[gap <= SAME_PLACE_METRES]] = where[site[gap <= SAME_PLACE_METRES]]
    return Sites(
        [name for places, _ in layers for name in places.ids],
        int if all(places.id_type is int for places, _ in layers) else str,
        where,
        np.vstack([places.xy for places, _ in layers]),
        numbers("MIN"),
        numbers("MAX"),
        existing,
        are_points,
        numbers("COST"),
        [name for layer in layers for name in names(*layer)],
    )


def _only_closes(call: Call, options: Options) -> bool:
    asked = options.question == Asked.COST and options.existing_cost_field
    new = options.open_cost is not None or call.is_set("SIZES")
    return bool(asked) and call.is_set("EXISTING") and not new
