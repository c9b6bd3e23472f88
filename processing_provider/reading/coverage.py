"""From the layers and one set of options to the question of coverage."""

from __future__ import annotations

import numpy as np

from ...core import Coverage, InputError
from ...core.errors import figure
from ..call import Call
from .inputs import Inputs
from .options import Options
from .problems import build_problem


def coverage_question(call: Call, inputs: Inputs, options: Options) -> Coverage:
    for name, given in (("MINIMIZE", options["MINIMIZE"] == 2), ("SIZES", call.is_set("SIZES"))):
        if given:
            raise InputError(
                "The question of coverage is about the workload within reach of servers that are "
                f"alike. Reset “{call.label(name)}” ({name})."
            )
    own = options.copy()
    own.update(MINIMIZE=1, ALLOW_UNSERVED=True)
    if own["MAX_DISTANCE"] is None:
        own["MAX_DISTANCE"] = options["TARGET_DISTANCE"]
    if own["MAX_DISTANCE"] is None:
        raise InputError(f"The question of coverage needs “{call.label('MAX_DISTANCE')}”.")
    # The dialog starts at 0, which would put a server on every point.
    if not own["MAX_DISTANCE"]:
        raise InputError(f"“{call.label('MAX_DISTANCE')}” is 0. Say how far a server reaches.")
    problem = build_problem(call, inputs, own, may_be_open=True)
    counted = options["SERVER_COUNT"] is not None or options["TARGET_LOAD"] is not None
    if counted and not call.has("SERVER_COUNTS") and options["TARGET_PERCENT"] != 100:
        call.warn(f"“{call.label('TARGET_PERCENT')}” has no effect with a number of servers.")
    cost = None
    if options["OPEN_COST"] is not None or options["CANDIDATE_COST_FIELD"]:
        cost = inputs.sites.cost
        if options["OPEN_COST"] is not None:
            cost = np.where(np.isnan(cost), options["OPEN_COST"], cost)
    call.log(f"A server reaches {figure(own['MAX_DISTANCE'])} {inputs.unit} {inputs.travel}.")
    return Coverage(
        problem, None if counted else options["TARGET_PERCENT"], cost, options["BUDGET"]
    )
