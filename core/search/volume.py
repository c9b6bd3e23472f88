"""The volume algorithm (Barahona and Anbil 2000), which maximises a Lagrangian dual.

It is a subgradient method whose direction is a running average of the subgradients. The same
average of the relaxed solutions approaches an optimum of the linear relaxation.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from ..arrays import Floats
from ..model.plan import GAP_TOLERANCE
from .budget import Budget


class Evaluation(Protocol):
    """The relaxed problem's optimum at some multipliers."""

    @property
    def value(self) -> float: ...

    @property
    def subgradient(self) -> Floats: ...


E = TypeVar("E", bound=Evaluation)


class Oracle(ABC, Generic[E]):
    """One question's Lagrangian relaxation. It counts its own work."""

    #: The box in which `evaluate` is valid. `refresh` may move it.
    lower: Floats
    upper: Floats
    #: A step is in proportion to each multiplier's magnitude, or to this if that is larger.
    least_scale: Floats

    @abstractmethod
    def evaluate(self, multipliers: Floats) -> E: ...

    @abstractmethod
    def average(self, found: E, weight: float) -> None:
        """Give a relaxed solution this weight in the primal average."""

    def refresh(self, multipliers: Floats, best: E) -> E:
        """Called every few steps, to generate further columns. Returns the best, up to date."""
        return best

    def scale(self, multipliers: Floats) -> Floats:
        return np.maximum(np.abs(multipliers), self.least_scale)

    def precondition(self, multipliers: Floats, direction: Floats) -> Floats:
        """The direction of the step, given the averaged subgradient."""
        return self.scale(multipliers) * direction


@dataclass(frozen=True)
class VolumeParams:
    #: The most steps.
    steps: int
    #: The newest subgradient's largest weight in the direction, at the first and the last step.
    first_weight: float = 0.7
    last_weight: float = 0.07
    #: The least gain that a step aims at, as a share of the objective, at the first and the last
    #: step. Shorter steps stop exploring, and the primal average then shows one relaxed solution.
    first_target: float = 3e-4
    last_target: float = 1.5e-5
    #: The largest change of a multiplier in one step, as a share of its scale.
    max_change: float = 1.0
    #: Steps between two calls of `Oracle.refresh`.
    refresh_steps: int = 6
    #: It ends when the bound is within this share of the objective from the upper bound.
    tolerance: float = GAP_TOLERANCE


@dataclass(frozen=True, eq=False)
class Ascent(Generic[E]):
    """The best multipliers found, and what a later call needs to carry on from them."""

    multipliers: Floats
    best: E
    #: The averaged subgradient, and the steps that have gone into it.
    direction: Floats
    steps: int
    #: The gain that the last step aimed at, as a share of the objective.
    target: float


# The step length grows after a clear success, and shrinks after a failure.
GROWTH, SHRINKAGE = 1.1, 0.88
# The primal average is over about the last 1 / MEMORY of the steps so far.
MEMORY = 4


def volume_algorithm(
    oracle: Oracle[E],
    multipliers: Floats,
    upper_bound: float,
    params: VolumeParams,
    budget: Budget,
    *,
    objective: float | None = None,
    target: float | None = None,
    direction: Floats | None = None,
    steps: int = 0,
) -> Ascent[E]:
    """Raise the dual bound from these multipliers, which lie in the oracle's box.

    `upper_bound` is the value of a known solution. Where that is infinite or holds penalties,
    `objective` gives the size of the true objective. `target` is the gain that the first step aims
    at. With the `direction` and `steps` of an earlier `Ascent`, its averages are carried on.
    """
    best = oracle.evaluate(multipliers)
    objective = upper_bound if objective is None else objective
    if direction is None:
        direction = best.subgradient
        oracle.average(best, 1.0)

    def sizes() -> tuple[float, float]:
        """The objective, and what the bound may yet gain."""
        size = max(objective, best.value, 1e-12)
        return size, min(max(upper_bound - best.value, 1e-3 * size), size)

    size, room = sizes()
    length = 0.1 if target is None else min(target * size / room, 0.3)
    for step in range(params.steps):
        if upper_bound - best.value <= params.tolerance * objective or budget.exhausted():
            break
        late = max(step / max(params.steps, 40), budget.spent / budget.work)
        if step and step % params.refresh_steps == 0:
            best = oracle.refresh(multipliers, best)
            budget.run.advance(late)
        scale, push = oracle.scale(multipliers), oracle.precondition(multipliers, direction)
        push[(multipliers <= oracle.lower) & (push < 0)] = 0.0
        norm = float((push * direction).sum())
        if norm <= 0:
            break
        size, room = sizes()
        length = max(length, _between(params.first_target, params.last_target, late) * size / room)
        reach = params.max_change * scale
        move = np.clip(length * room / norm * push, -reach, reach)
        trial = np.clip(multipliers + move, oracle.lower, oracle.upper)
        found = oracle.evaluate(trial)
        # The weight that makes the new direction shortest, within its limits.
        change = found.subgradient - direction
        spread = float((scale * change * change * (push != 0)).sum())
        most = _between(params.first_weight, params.last_weight, late)
        weight = -float((push * change).sum()) / spread if spread > 0 else 0.0
        weight = min(most, max(most / 10, weight))
        direction, steps = direction + weight * change, steps + 1
        oracle.average(found, min(weight, MEMORY / (steps + MEMORY)))
        if found.value <= best.value:
            length *= SHRINKAGE
            continue
        multipliers, best = trial, found
        if float((push * found.subgradient).sum()) >= 0:
            length = min(2.0, length * GROWTH)
    size, room = sizes()
    return Ascent(multipliers, best, direction, steps, length * room / size)


def _between(first: float, last: float, share: float) -> float:
    return first * math.pow(last / first, share)
