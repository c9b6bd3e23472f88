"""From the layers and one set of options to the question of the least cost."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core import InputError, LeastCost, Problem
from ...core.errors import figure
from ..call import Call
from ..options import Objective, Options
from .inputs import Inputs
from .problems import build_problem
from .sizes import read_sizes

#: For the units of measured costs: what `TRAVEL_COST` pays for, and how many of the unit that is.
PAID_UNITS = {"m": ("1 km", 1000.0), "s": ("1 hour", 3600.0), "min": ("1 hour", 60.0)}


def cost_question(call: Call, inputs: Inputs, options: Options) -> LeastCost:
    plain = replace(options, minimize=Objective.DISTANCE)
    problem = build_problem(call, inputs, plain, may_be_open=True)
    counted = options.server_count is not None or options.target_load is not None
    sizes = read_sizes(call)
    if options.open_cost is None and not any(size.cost for size in sizes):
        _mind_free_sites(call, inputs, problem, counted)
    paid, amount = f"one of the {inputs.unit}", 1.0
    if inputs.unit in PAID_UNITS and not call.is_set("MATRIX"):
        paid, amount = PAID_UNITS[inputs.unit]
    rate = options.travel_cost
    call.log(f"Travel costs {figure(rate)} for a unit of workload and {paid}, {inputs.travel}.")
    open_cost = inputs.sites.open_costs(options.open_cost)
    return LeastCost(problem, open_cost, rate / amount, counted, options.budget, sizes)


def _mind_free_sites(call: Call, inputs: Inputs, problem: Problem, counted: bool) -> None:
    """An unset cost is not a cost of 0, which would put a server on every site."""
    new = ~problem.is_existing
    free = new & np.isnan(inputs.sites.cost)
    if not free.any():
        return
    if not counted and (free == new).all():
        raise InputError(
            f"Nothing says what a new server costs, so every site would get one. Set "
            f"“{call.label('OPEN_COST')}”, a candidate cost field, or sizes with a cost."
        )
    call.warn(
        f"“{call.label('OPEN_COST')}” is not set, so a server costs nothing at these sites: "
        f"{problem.name_sites(free)}."
    )
