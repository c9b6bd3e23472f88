"""How a site's pull on a point falls with the cost between them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..arrays import Floats
from ..errors import InputError, figure
from .arguments import number

# Stands for the logarithm of an infinite pull. It outweighs any real one, and a sum with it still
# tells two attractions apart.
LOG_INFINITY = 1e6


class DecayKind(IntEnum):
    POWER = 0
    EXPONENTIAL = 1
    LINEAR = 2
    NONE = 3
    GAUSSIAN = 4


@dataclass(frozen=True)
class Decay:
    """The function f of a cost d. Beyond the problem's maximum distance it is 0.

    kind: power is d^-b, exponential exp(-b d), Gaussian exp(-d² / 2b²), and none 1. Linear falls
        from 1 to 0 at the maximum distance.
    rate: b, in the unit of the costs. For a power it is 2 by default.
    least_distance: a shorter cost counts as this.
    """

    kind: DecayKind = DecayKind.POWER
    rate: float | None = None
    least_distance: float = 0.0

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "kind", DecayKind(self.kind))
        except ValueError as error:
            raise InputError(f"The decay must be from 0 to {len(DecayKind) - 1}.") from error
        if self.rate is None and self.kind is DecayKind.POWER:
            object.__setattr__(self, "rate", 2.0)
        if self.kind in (DecayKind.LINEAR, DecayKind.NONE):
            object.__setattr__(self, "rate", None)
        elif self.rate is None:
            raise InputError(
                f"{self.kind.name.capitalize()} decay needs a decay rate, in the unit of the costs."
            )
        elif not 0 < number(self.rate, "rate") < math.inf:
            raise InputError(f"The decay rate must be above 0, not {figure(self.rate)}.")
        if not 0 <= number(self.least_distance, "least_distance") < math.inf:
            raise InputError("The least distance must be 0 or more.")

    def refuse_without_reach(self, max_distance: float | None) -> None:
        if self.kind is DecayKind.LINEAR and not 0 < (max_distance or 0) < math.inf:
            raise InputError("Linear decay needs a maximum distance above 0, where it reaches 0.")

    def log(self, cost: Floats, max_distance: float | None) -> Floats:
        """ln f, for costs within reach. In logarithms, no rate overflows or rounds a pull to 0."""
        d, b = np.maximum(cost, self.least_distance), self.rate or 0.0
        with np.errstate(divide="ignore", over="ignore"):
            if self.kind is DecayKind.POWER:
                return np.minimum(-b * np.log(d), LOG_INFINITY)
            if self.kind is DecayKind.LINEAR:
                return np.log(np.maximum(1 - d / (max_distance or math.inf), 0.0))
            return -0.5 * (d / b) ** 2 if self.kind is DecayKind.GAUSSIAN else -b * d
