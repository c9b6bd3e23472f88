"""`pack:choosebycost`"""

from __future__ import annotations

from ...core import LeastCost, Question
from ..call import Call
from ..options import Options
from ..parameters import ROADS, Dialog
from ..reading.costs import cost_question
from ..reading.inputs import Inputs
from ..writing.records import own_numbers
from .plan import PlanAlgorithm


class ChooseByCost(PlanAlgorithm):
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
    IN_PANEL = "How many servers, and where, cost least?"
    IN_SCENARIOS = "Cost: the least"
    FINDS_COUNT = True
    QUESTION = LeastCost
    NUMBERS = own_numbers("SERVERS OPENING_COST TRANSPORT_COST")
    DIALOG = Dialog(
        f"INPUT WORKLOAD_FIELD OPEN_COST TRAVEL_COST MAX_LOAD SIZES CANDIDATES EXISTING {ROADS}",
        "EFFORT BUDGET CANDIDATE_COST_FIELD EXISTING_COST_FIELD SERVER_COUNT",
        without="MINIMIZE AVERSION TARGET_LOAD",
    )

    @classmethod
    def ask(cls, call: Call, inputs: Inputs, options: Options) -> Question:
        return cost_question(call, inputs, options)
