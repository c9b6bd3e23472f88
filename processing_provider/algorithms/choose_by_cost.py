"""`pack:choosebycost`"""

from __future__ import annotations

from typing import Any

from .. import parameters
from ..options import Asked
from ..writing.results import add_plan_outputs
from .place_servers import PlaceServers


class ChooseByCost(PlaceServers):
    NAME = "choosebycost"
    TITLE = "Choose by cost"
    GUIDE = "Choose depots by cost"
    TAGS = "facility,location,cost,budget,fixed charge,warehouse,depot,size,close,network design"
    HELP = (
        "Chooses how many servers to have, where and of what size, so that the servers and the "
        "travel cost least together.",
        "Give the cost of a server and the cost of travel, in one currency and for the same "
        "period. Leave the number of servers unset to have it chosen.",
        "To find which of today's servers should close, give them as existing servers, with a "
        "field for what closing each would save.",
        "The report splits the cost into opening and transport, and says how much any plan could "
        "save at most.",
    )
    QUESTION = Asked.COST

    def initAlgorithm(self, _configuration: Any = None) -> None:
        seldom = "SERVER_COUNT BALANCE MIN_LOAD MEMBERSHIP PRIORITY_FIELD CRITICAL_FIELD ID_FIELD"
        parameters.add(self, parameters.COSTING, optional=seldom.split(), plain=["SIZES"])
        add_plan_outputs(self, "SERVERS OPENING_COST TRANSPORT_COST")
