"""How a method has a simpler problem solved, without knowing the method that solves it."""

from __future__ import annotations

from collections.abc import Callable

from ..model.plan import Plan
from ..model.problem import Problem
from ..model.settings import Settings
from .run import Run

#: Returns the best plan found, with its bound. Raises `InfeasibleError` or `NoPlanError`.
Planner = Callable[[Problem, Settings, Run], Plan]
