"""`pack:buildterritories`"""

from __future__ import annotations

from typing import Any

from ...core import MostServers, Question
from ..call import Call
from ..options import Options
from ..parameters import Dialog
from ..parameters.definitions import choice, number, ticked
from ..parameters.territories import TERRITORIES
from ..reading.inputs import Inputs
from ..reading.problems import build_problem
from ..reading.questions import distance_question
from ..reading.territories import asks_for_the_most
from .plan import PlanAlgorithm

#: Where a shared parameter has other words or another default here.
OWN: dict[str, dict[str, Any]] = {
    "INPUT": {"label": "Points or polygons"},
    "SERVER_COUNT": {"label": "Number of territories"},
    "TARGET_LOAD": {"label": "Or their target size (workload)"},
    "BALANCE": {"make": number(5.0)},
    "EXISTING": {"label": "Existing servers, such as depots"},
    "MINIMIZE": {
        "make": choice("Squared distance", "Distance"),
        "help": "Squared distance gives rounder territories, and plain distance a shorter mean.",
    },
    "CONTIGUOUS": {"make": ticked},
    "SOFT_LIMITS": {"make": ticked},
}


class BuildTerritories(PlanAlgorithm):
    """Placement whose defaults ask for even territories in one piece."""

    NAME = "buildterritories"
    TITLE = "Build territories"
    GUIDE = "Build territories"
    TAGS = "territory,district,redistricting,sales,zone,region,contiguous,balance,realign,cluster"
    #: Without a number of servers, there are as many as today.
    COUNTS_TODAY = True
    HELP = (
        "Divides points or polygons into compact territories of even workload, each in one piece.",
        "Give a layer, a workload, and either the number of territories or their target size. If "
        "the balance cannot be met, you get the nearest plan and a warning. With only a lower "
        "limit, you get as many territories as fit.",
        "To realign, name the field with today's territories: as little as possible then moves, "
        "and the report says what went where. Without a number or a size, there are as many "
        "territories as existing servers, or as there are today.",
        "Each territory has a server: its centre, or a depot of yours.",
    )
    IN_PANEL = "How do I divide the map into territories?"
    QUESTION = Question
    FIRST_OUTPUT = "OUTPUT_REGIONS"
    DIALOG = Dialog(
        "INPUT WORKLOAD_FIELD SERVER_COUNT TARGET_LOAD BALANCE EXTRA_FIELDS GROUP_FIELD "
        "CURRENT_FIELD EXISTING",
        " ".join(["EFFORT", "ID_FIELD", *(parameter.name for parameter in TERRITORIES)]),
        without="AVERSION SERVERS_PER_SITE MEMBERSHIP PRIORITY CRITICAL REPLICAS STARTS",
        changes=OWN,
    )

    @classmethod
    def ask(cls, call: Call, inputs: Inputs, options: Options) -> Question:
        if asks_for_the_most(call, inputs, options):
            return MostServers(build_problem(call, inputs, options))
        return distance_question(call, inputs, options)
