"""From the layers and one set of options to the question of coverage."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core import Coverage, InputError
from ...core.errors import figure
from ...core.model import Option, declaration_of
from ..call import Call
from ..options import Objective, Options
from .inputs import Inputs
from .problems import build_problem


def coverage_question(call: Call, inputs: Inputs, options: Options) -> Coverage:
    declaration_of(Coverage).refuse_unsupported([Option.SIZES] * call.is_set("SIZES"))
    reach = options.target_distance if options.max_distance is None else options.max_distance
    own = replace(options, minimize=Objective.DISTANCE, allow_unserved=True, max_distance=reach)
    if reach is None:
        raise InputError(f"The question of coverage needs “{call.label('MAX_DISTANCE')}”.")
    # The dialog starts at 0, which would put a server on every point.
    if not reach:
        raise InputError(f"“{call.label('MAX_DISTANCE')}” is 0. Say how far a server reaches.")
    problem = build_problem(call, inputs, own, may_be_open=True)
    counted = options.server_count is not None or options.target_load is not None
    if counted and not call.has("SERVER_COUNTS") and options.target_percent != 100:
        call.warn(f"“{call.label('TARGET_PERCENT')}” has no effect with a number of servers.")
    cost = None
    if options.open_cost is not None or options.candidate_cost_field:
        cost = inputs.sites.cost
        if options.open_cost is not None:
            cost = np.where(np.isnan(cost), options.open_cost, cost)
    call.log(f"A server reaches {figure(reach)} {inputs.unit} {inputs.travel}.")
    return Coverage(problem, None if counted else options.target_percent, cost, options.budget)
