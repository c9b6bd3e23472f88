"""Numbers and distances as people read them."""

from __future__ import annotations

import math

import numpy as np

from ..core import Interim
from ..core.errors import counted

NONE = "–"


def number(value: float | None, digits: int = 3) -> str:
    """With all of its whole part and at least this many significant digits, but no idle zeros."""
    if value is None or not math.isfinite(value):
        return NONE
    if value and not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}e}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0
    text = f"{value + 0.0:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def told_apart(first: float, second: float) -> tuple[str, str]:
    """Two different numbers, with enough digits to show it."""
    digits = next((d for d in range(3, 12) if number(first, d) != number(second, d)), 12)
    return number(first, digits), number(second, digits)


def signed(value: float) -> str:
    """A difference. None at all is a dash."""
    return f"{'+' if value > 0 else '−'}{number(abs(value))}" if value else NONE


def percent(fraction: float | None) -> str:
    if fraction is None:
        return NONE
    return (
        "<0.01%"
        if 0 < fraction < 1e-4
        else f"{number(100 * fraction, 2 if fraction < 0.1 else 3)}%"
    )


def gap_percent(gap: float | None) -> str:
    """Rounded up, because it is a guarantee."""
    if gap is None:
        return NONE
    steps = 1e4 if gap < 0.01 else 1e3
    return f"{math.ceil(gap * steps - 1e-2) * 100 / steps + 0:g}%"


def coordinates(lon: float, lat: float) -> str:
    return f"{abs(lat):.4f}°{'S' if lat < 0 else 'N'}, {abs(lon):.4f}°{'W' if lon < 0 else 'E'}"


def limits_text(lower: float, upper: float) -> str:
    if math.isfinite(upper):
        return f"{number(lower)}–{number(upper)}" if lower else f"up to {number(upper)}"
    return f"at least {number(lower)}" if lower else "none"


def decimals_for(usual: float) -> int:
    """Those that give such a value three digits."""
    return max(0, 2 - math.floor(math.log10(usual))) if usual else 0


class Ruler:
    """Shows costs in the unit that suits their usual size: km for metres, minutes for seconds."""

    def __init__(self, unit: str, usual: float | None) -> None:
        #: The unit in which costs come, and the one in which they are shown.
        self.given, self.unit, self.factor = unit, unit, 1.0
        if unit == "m" and (usual or 0) >= 1000:
            self.unit, self.factor = "km", 1e-3
        elif unit == "s" and (usual or 0) >= 120:
            self.unit, self.factor = "min", 1 / 60
        timed = unit.lower() in ("s", "seconds", "min", "minutes", "h", "hours")
        #: What to call a cost in a sentence.
        self.noun = "travel time" if timed else "cost" if unit == "cost units" else "distance"

    def bare(self, cost: float | None) -> str:
        return number(None if cost is None else cost * self.factor)

    def exact(self, cost: float) -> str:
        """For a distance that the user gave."""
        return f"{number(cost * self.factor, 5)} {self.unit}"

    def __call__(self, cost: float | None) -> str:
        return NONE if self.bare(cost) == NONE else f"{self.bare(cost)} {self.unit}"


def best_so_far(interim: Interim) -> str:
    problem, plan, mean = interim.problem, interim.plan(), interim.mean_distance
    ruler, text = Ruler(problem.costs.unit, mean), "Best plan so far: "
    if problem.allow_unserved:
        served = np.bincount(plan.point, plan.share, len(problem.workload)).clip(max=1.0)
        share = float(served @ problem.workload / problem.workload.sum())
        text += f"{counted(len(plan.sites), 'server')}, {percent(share)} served, "
    text += f"mean {ruler.noun} {ruler(mean).strip()}"
    if interim.gap is not None:
        text += f", within {gap_percent(interim.gap)} of the best possible"
    return f"{text}."
