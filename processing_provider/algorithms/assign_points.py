"""`pack:assignpoints`"""

from __future__ import annotations

from ...core import Question
from ..call import Call
from ..options import Options
from ..parameters import ROADS, Dialog
from ..reading.inputs import Inputs
from ..reading.questions import distance_question
from .plan import PlanAlgorithm


class AssignPoints(PlanAlgorithm):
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
    IN_PANEL = "Which existing server should serve each point?"
    QUESTION = Question
    DIALOG = Dialog(
        f"INPUT EXISTING WORKLOAD_FIELD BALANCE MIN_LOAD MAX_LOAD MEMBERSHIP {ROADS}",
        "EFFORT PERIOD_FIELDS SURVIVE_FAILURE FAILOVER_DISTANCE "
        "MINIMIZE MAX_DISTANCE ID_FIELD EXISTING_ID_FIELD",
        without="SERVER CANDIDATE STARTS TARGET",
        changes={"EXISTING": {"optional": False}},
    )

    @classmethod
    def ask(cls, call: Call, inputs: Inputs, options: Options) -> Question:
        return distance_question(call, inputs, options)
