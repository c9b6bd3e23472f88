"""`pack:evaluateplan`"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core import given_plan
from ...core.model import Option
from ..call import Call
from ..parameters import ROADS, Dialog
from ..parameters.running import SOLVING
from ..reading.inputs import read_inputs
from ..reading.options import read_options
from ..reading.problems import assigned_servers
from ..reading.questions import distance_question
from ..reading.resilience import with_resilience
from ..writing.destinations import prepare_destinations
from ..writing.results import add_plan_outputs, write_plan
from .base import Group, PackAlgorithm


class EvaluatePlan(PackAlgorithm):
    NAME = "evaluateplan"
    TITLE = "Evaluate a plan"
    GROUP = Group.MEASURE
    GUIDE = "Compare with today's plan"
    TAGS = "evaluate,baseline,current,assignment,nearest,metrics,report,catchment"
    HELP = (
        "Gives today's assignment the same layers, metrics and report as an optimised plan, so "
        "that the two can be compared.",
        "Without a field that names each point's server, each point goes to its nearest one. "
        "Limits that the assignment breaks are reported, not enforced.",
    )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        Dialog(
            "INPUT EXISTING SERVER_FIELD EXISTING_ID_FIELD WORKLOAD_FIELD MAX_DISTANCE MAX_LOAD "
            f"BALANCE {ROADS}",
            "PERIOD_FIELDS SURVIVE_FAILURE FAILOVER_DISTANCE",
            without="SERVER CANDIDATE ALLOW_UNSERVED SOFT_LIMITS TARGET "
            + " ".join(parameter.name for parameter in SOLVING),
            changes={"EXISTING": {"optional": False}},
        ).add_to(self, set(Option))
        add_plan_outputs(self)

    def work(self, call: Call) -> dict[str, Any]:
        options = read_options(call)
        prepare_destinations(call)
        inputs = read_inputs(call, [options])
        question = with_resilience(call, inputs, options, distance_question(call, inputs, options))
        problem = question.problem
        server = assigned_servers(call, inputs, options)
        plan = given_plan(problem, server)
        unassigned = np.zeros(len(problem.workload), bool) if server is None else server < 0
        stranded = ~unassigned & (np.bincount(plan.point, minlength=len(unassigned)) == 0)
        if stranded.any():
            call.warn(
                "These points have no cost or route to their server, and count as unserved: "
                f"{problem.name_points(stranded)}."
            )
        return write_plan(call, inputs, options, question.judge(plan), unassigned)
