"""`pack:placeservers`"""

from __future__ import annotations

from ...core import Question
from ..call import Call
from ..options import Options
from ..parameters import ROADS, Dialog
from ..reading.inputs import Inputs
from ..reading.questions import distance_question
from .plan import PlanAlgorithm


class PlaceServers(PlanAlgorithm):
    NAME = "placeservers"
    TITLE = "Place servers"
    GUIDE = "Place servers"
    TAGS = "location,allocation,facility,p-median,capacity,cluster,depot,clinic,territory,edge"
    HELP = (
        "Chooses where servers (or clinics, depots, schools) should stand and which points each "
        "serves, so that distances are short and every server's load stays within its limits.",
        "Give a layer and a number of servers. To even out the loads, set a balance or load "
        "limits. "
        "Distances are metres on the ground in any CRS, unless you give a network or a cost "
        "matrix.",
        "The report says how far from the best possible plan the result can be at most.",
        "The method is PACK (Lähderanta et al. 2021, doi:10.1016/j.jpdc.2021.03.007).",
    )
    IN_PANEL = "Where should the servers go?"
    IN_SCENARIOS = "Distance: the shortest trips"
    QUESTION = Question
    DIALOG = Dialog(
        f"INPUT SERVER_COUNT WORKLOAD_FIELD BALANCE MIN_LOAD MAX_LOAD CANDIDATES EXISTING {ROADS}",
        "EFFORT PERIOD_FIELDS SURVIVE_FAILURE FAILOVER_DISTANCE "
        "MINIMIZE MAX_DISTANCE MEMBERSHIP ID_FIELD PRIORITY_FIELD CRITICAL_FIELD SIZES "
        "PLACEMENT",
    )

    @classmethod
    def ask(cls, call: Call, inputs: Inputs, options: Options) -> Question:
        return distance_question(call, inputs, options)
