"""`pack:coverpoints`"""

from __future__ import annotations

from typing import Any

from .. import parameters
from ..options import Asked
from ..parameters.definitions import number
from ..writing.results import add_plan_outputs
from .place_servers import PlaceServers

#: Where a shared parameter has other words or another default here.
OWN: dict[str, dict[str, Any]] = {
    "MAX_DISTANCE": {
        "label": "Reach of a server (m, or the unit of the cost)",
        "help": "A point is covered by a server within this distance. In metres, or in the unit "
        "of the network or matrix cost.",
        "optional": False,
    },
    "SERVER_COUNT": {
        "help": "These servers, existing ones included, cover as much as they can. Leave it unset "
        "to find the fewest for the target.",
    },
    "TARGET_PERCENT": {
        "label": "Or the share of the workload to cover (%)",
        "help": "Without a number of servers, the fewest that cover this much. 100 includes every "
        "backup or, with a budget, means as much as the budget buys.",
        "make": number(100.0),
    },
}


class CoverPoints(PlaceServers):
    NAME = "coverpoints"
    TITLE = "Cover points"
    GUIDE = "Cover as many as possible"
    TAGS = "coverage,maximal covering,set covering,MCLP,LSCP,reach,response time,fewest,location"
    HELP = (
        "Chooses the sites that bring the most workload within reach, or the fewest sites that "
        "bring a target share within reach.",
        "Give a layer and a reach: metres, or minutes on a road network. With a number of servers "
        "you get the most that they can cover. Without one, you get the fewest servers for the "
        "target.",
        "Each covered point then goes to the nearest server that has room. The report shows "
        "coverage against distance, and says how much better any plan could be at most.",
    )
    QUESTION = Asked.COVERAGE

    def initAlgorithm(self, _configuration: Any = None) -> None:
        parameters.add_own(self, parameters.COVERING, "TRAVEL", OWN)
        add_plan_outputs(self, "SERVERS SERVERS_BOUND COVERED_PERCENT OPENING_COST")
