"""How unequally a measure is spread over people."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats


def lorenz_curve(values: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """From (0, 0), the share of the weight with the least values, and its share of their total."""
    order = np.argsort(values, kind="stable")
    people, held = (np.append(0.0, np.cumsum(each[order])) for each in (weight, weight * values))
    return people / people[-1], held / (held[-1] or 1.0)


def gini(values: Floats, weight: Floats) -> float | None:
    """Twice the area between the Lorenz curve and the diagonal. None where nobody has anything."""
    people, held = lorenz_curve(values, weight)
    return max(0.0, 1 - float(np.diff(people) @ (held[1:] + held[:-1]))) if held[-1] else None


def palma(values: Floats, weight: Floats, income: Floats) -> float | None:
    """The mean of the richest 10% over that of the poorest 40%. None where it is not defined.

    As in Ipea's package `accessibility`, a point is wholly in a group or not: the richest lie above
    the weighted 90% quantile of income, and the poorest at or below the 40% one.
    """
    known = np.isfinite(income) & (weight > 0)
    values, weight, income = values[known], weight[known], income[known]
    if not len(values):
        return None
    order = np.argsort(income, kind="stable")
    within = np.cumsum(weight[order])
    low, high = income[order[np.searchsorted(within, np.array([0.4, 0.9]) * within[-1])]]
    rich, poor = income > high, income <= low
    if not rich.any() or not values[poor].any():
        return None
    means = [np.average(values[group], weights=weight[group]) for group in (rich, poor)]
    return float(means[0] / means[1])
