"""The output layers of a plan, as the layout reads them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

from qgis.core import QgsExpression, QgsVectorLayer

from ...core import InputError
from ...core.errors import listing

SERVER_FIELDS = ("server_id", "site_id", "existing", "load", "points", "mean_dist", "max_dist")
# Our field follows any of the input's with the same name, and a Shapefile may have cut its `_2`.
_SERVER_ID = re.compile(r"server_id(_\d*)?|server_i_\d+", re.IGNORECASE)


@dataclass(frozen=True)
class PlanLayers:
    servers: QgsVectorLayer
    points: QgsVectorLayer | None
    lines: QgsVectorLayer | None
    regions: QgsVectorLayer | None
    #: They belong to no server, so they are not among `top_down`.
    rivals: QgsVectorLayer | None

    @classmethod
    def of(cls, outputs: Mapping[str, QgsVectorLayer | None]) -> PlanLayers:
        """From layers by the name of their output. Raises InputError if they are no plan's."""
        servers = outputs.get("OUTPUT_SERVERS")
        if servers is None:
            raise InputError("A layout needs the plan's layer of servers. Run the plan again.")
        others = ("POINTS", "LINES", "REGIONS", "RIVALS")
        found = cls(servers, *(outputs.get(f"OUTPUT_{name}") for name in others))
        missing = [name for name in SERVER_FIELDS if servers.fields().lookupField(name) < 0]
        if missing:
            raise InputError(
                f"“{servers.name()}” lacks the fields {listing(missing)}. Choose the output "
                "“Servers” of a plan."
            )
        for layer in found.top_down:
            server_column(layer)
            if not layer.isSpatial():
                raise InputError(f"“{layer.name()}” has no geometry, so it cannot be on a map.")
        return found

    @property
    def top_down(self) -> list[QgsVectorLayer]:
        layers = (self.servers, self.points, self.lines, self.regions)
        return [layer for layer in layers if layer is not None]


def server_field(layer: QgsVectorLayer) -> str:
    names = [name for name in layer.fields().names() if _SERVER_ID.fullmatch(name)]
    if not names:
        raise InputError(f"“{layer.name()}” has no field server_id. Choose an output of a plan.")
    return str(names[-1])


def server_column(layer: QgsVectorLayer) -> str:
    """An expression for a feature's server, which a CSV file has as text."""
    name = server_field(layer)
    column = str(QgsExpression.quotedColumnRef(name))
    # A bare column lets the provider do the filtering.
    return column if layer.fields().field(name).isNumeric() else f"try(to_int({column}))"
