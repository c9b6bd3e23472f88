"""`pack:coverpoints`"""

from __future__ import annotations

from typing import Any

from ...core import Coverage, Question
from ..call import Call
from ..options import Options
from ..parameters import ROADS, Dialog
from ..parameters.definitions import number
from ..reading.coverage import coverage_question
from ..reading.inputs import Inputs
from ..writing.records import own_numbers
from .plan import PlanAlgorithm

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


class CoverPoints(PlanAlgorithm):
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
    IN_PANEL = "Which sites bring the most within reach?"
    IN_SCENARIOS = "Coverage: the most in reach"
    FINDS_COUNT = True
    QUESTION = Coverage
    NUMBERS = own_numbers("SERVERS SERVERS_BOUND OPENING_COST")
    DIALOG = Dialog(
        "INPUT WORKLOAD_FIELD MAX_DISTANCE SERVER_COUNT TARGET_PERCENT MAX_LOAD CANDIDATES "
        f"EXISTING {ROADS}",
        "EFFORT PERIOD_FIELDS SURVIVE_FAILURE FAILOVER_DISTANCE "
        "BUDGET OPEN_COST CANDIDATE_COST_FIELD",
        without="MINIMIZE AVERSION ALLOW_UNSERVED TARGET_LOAD",
        changes=OWN,
    )

    @classmethod
    def ask(cls, call: Call, inputs: Inputs, options: Options) -> Question:
        return coverage_question(call, inputs, options)
