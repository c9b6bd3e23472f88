"""How a method has a simpler problem solved without knowing by which other method."""

from __future__ import annotations

from collections.abc import Callable

from ..model.plan import Plan
from ..model.problem import Problem
from ..model.settings import Settings
from .run import Run

#: Gives a plan with its bounds, or raises `InfeasibleError` or `NoPlanError`.
Planner = Callable[[Problem, Settings, Run], Plan]
