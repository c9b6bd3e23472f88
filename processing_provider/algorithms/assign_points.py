"""`pack:assignpoints`"""

from __future__ import annotations

from typing import Any

from .. import parameters
from ..writing.results import add_plan_outputs
from .place_servers import PlaceServers


class AssignPoints(PlaceServers):
    """Placement in which the existing servers are the only sites."""

    NAME = "assignpoints"
    TITLE = "Assign points to servers"
    GUIDE = "Equal territories around fixed depots"
    TAGS = "allocation,assign,territory,balance,capacity,depot,catchment,district"
    HELP = (
        "Shares points among servers that already stand, so that distances are short and every "
        "server's load stays within its limits.",
        "For equal shares, give the points, the servers and a balance of 0. Without a balance or "
        "limits, each point goes to its nearest server.",
    )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        parameters.add(self, parameters.ASSIGNMENT, required=["EXISTING"])
        add_plan_outputs(self)
