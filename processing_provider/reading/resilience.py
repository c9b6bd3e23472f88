"""Turns a question into one whose limits hold in every period, or after a failure."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core import Coverage, InputError, Question, Resilient
from ..call import Call
from ..options import Options, field_names
from .inputs import Inputs
from .places import read_places


@dataclass(frozen=True)
class _ResilienceOptions:
    period_fields: str | None = None
    survive_failure: bool = False
    failover_distance: float | None = None


def with_resilience(call: Call, inputs: Inputs, options: Options, question: Question) -> Question:
    own = options.own(_ResilienceOptions)
    names, problem = field_names(own.period_fields), question.problem
    if own.failover_distance is not None and not own.survive_failure:
        labels = call.label("FAILOVER_DISTANCE"), call.label("SURVIVE_FAILURE")
        call.warn("“{}” has no effect without “{}”.".format(*labels))
    if not names and not own.survive_failure:
        return question
    name = "PERIOD_FIELDS" if names else "SURVIVE_FAILURE"
    fewest = (
        isinstance(question, Coverage)
        and question.target_percent == 100
        and question.site_cost is None
    )
    if type(question) is not Question and not fewest:
        raise InputError(
            f"“{call.label(name)}” ({name}) goes with the least distance on sites, plain or "
            "squared, and with the fewest servers that cover all of the workload. It does not go "
            "with other aims, sizes or costs."
        )
    problem, periods = replace(problem, allow_unserved=False) if fewest else problem, None
    if names:
        table = read_places(call, "INPUT", inputs.ground, None, names).table
        periods = np.column_stack([table.amounts(each, call.warn) for each in call.each(names)])
        if not periods.any():
            raise InputError(f"In “{table.name}”, every load is zero or empty in every period.")
        if not options.workload_field and options.target_load is not None:
            raise InputError(f"With periods, “{call.label('TARGET_LOAD')}” needs a workload field.")
        if not options.workload_field:
            problem = replace(problem, workload=periods.mean(axis=1))
    found = Resilient(
        problem, periods, names or None, own.survive_failure, own.failover_distance, fewest
    )
    if names and np.isinf(found.capacity).all():
        call.warn(f"Without “{call.label('MAX_LOAD')}”, the periods limit nothing.")
    return found
