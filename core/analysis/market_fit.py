"""Fits Huff's model to a survey by maximum likelihood: the conditional logit (McFadden 1974)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import linprog

from ..arrays import Floats, Ints, totals
from ..errors import InputError, listing
from ..model.arguments import spread
from ..model.decay import DecayKind
from ..model.pulls import log_totals

MOST_STEPS = 200


@dataclass(frozen=True)
class MarketFit:
    """The estimates and their standard errors. None for what was not fitted."""

    decay_rate: float | None
    decay_rate_error: float | None
    attraction_power: float | None
    attraction_power_error: float | None
    log_likelihood: float
    #: McFadden's R²: 0 is no better than equal shares, and 0.2 to 0.4 counts as a good fit.
    r_squared: float


def fit_market(
    origin: Any, count: Any, cost: Any, attraction: Any = None, *, decay: int = DecayKind.POWER
) -> MarketFit:
    """The powers that explain a survey best. It has a row for each origin and store.

    origin: (rows,) labels. count: the purchases or visits, 0 included. cost: of the trip.
    attraction: the store's, or None to fit the decay alone. decay: its `DecayKind`.
    """
    group = np.unique(np.asarray(origin), return_inverse=True)[1].ravel()
    count, cost = spread(count, len(group), "count"), spread(cost, len(group), "cost")
    _refuse("count", ~(np.isfinite(count) & (count >= 0)), "0 or more")
    if not count.any():
        raise InputError("The survey counts no purchase, so there is nothing to fit.")
    columns = _decay_column(cost, DecayKind(decay))
    if attraction is not None:
        attraction = spread(attraction, len(group), "attraction")
        _refuse("attraction", ~(np.isfinite(attraction) & (attraction > 0)), "above 0")
        columns["attraction power"] = np.log(attraction)
    if not columns:
        raise InputError("Without decay and without an attraction, there is nothing to fit.")
    asked = totals(group, count, 0)[group] > 0
    group, count = np.unique(group[asked], return_inverse=True)[1].ravel(), count[asked]
    x = np.column_stack([_within(group, each[asked], name) for name, each in columns.items()])
    size = x.std(axis=0)
    _refuse_undetermined(group, count, x / size, list(columns))
    theta, covariance, likelihood = _newton(group, count, x / size)
    errors = np.sqrt(np.diag(covariance)) / size
    found = dict(zip(columns, zip((theta / size).tolist(), errors.tolist())))
    rate, error = found.get("decay rate", (None, None))
    if rate is not None and rate <= 0:
        raise InputError(
            "In this survey people buy more at far stores than at near ones, so no decay fits. "
            "Check the cost field, or add the stores' attraction."
        )
    if decay == DecayKind.GAUSSIAN:
        # The coefficient is 1 / b². The error follows by the delta method.
        rate, error = rate**-0.5, 0.5 * rate**-1.5 * error
    equal = -float(count @ np.log(np.bincount(group)[group]))
    power = found.get("attraction power", (None, None))
    return MarketFit(rate, error, *power, likelihood, 1 - likelihood / equal)


def _refuse(name: str, bad: np.ndarray, wanted: str) -> None:
    if bad.any():
        rows = listing(np.flatnonzero(bad).tolist())
        raise InputError(f"The {name} must be a number {wanted}, and is not in these rows: {rows}.")


def _decay_column(cost: Floats, decay: DecayKind) -> dict[str, Floats]:
    if decay is DecayKind.LINEAR:
        raise InputError("Linear decay has no rate to fit. Choose power, exponential or Gaussian.")
    if decay is DecayKind.NONE:
        return {}
    _refuse("cost", ~(np.isfinite(cost) & (cost >= 0)), "0 or more")
    if decay is DecayKind.POWER:
        _refuse("cost", cost == 0, "above 0 for power decay")
        return {"decay rate": -np.log(cost)}
    return {"decay rate": -cost if decay is DecayKind.EXPONENTIAL else -0.5 * cost**2}


def _within(group: Ints, values: Floats, name: str) -> Floats:
    """Only differences between an origin's stores matter."""
    centred = values - (totals(group, values, 0) / np.bincount(group))[group]
    if np.abs(centred).max() <= 1e-12 * np.abs(values).max():
        what = "cost" if name == "decay rate" else "attraction"
        raise InputError(
            f"The survey cannot determine the {name}: at no origin do the stores differ in {what}. "
            "Each origin needs a row for every store, also for those where nobody buys."
        )
    return centred


def _refuse_undetermined(group: Ints, count: Floats, x: Floats, names: list[str]) -> None:
    """The likelihood has a maximum unless it rises, or is flat, for ever in some direction."""
    if np.linalg.cond(x) > 1e7:
        raise InputError(
            "The survey cannot tell the decay rate from the attraction power, because cost and "
            "attraction vary in step. Add origins elsewhere, or leave the attraction out."
        )
    # In such a direction, all that is bought from an origin is equally good, and nothing is better.
    bought = count > 0
    mean = np.column_stack([totals(group, each * bought, 0) for each in x.T])
    lead = (mean / totals(group, bought, 0)[:, None])[group] - x
    found = linprog(-lead.sum(axis=0), -lead, np.zeros(len(x)), bounds=(-1, 1), method="highs")
    if found.status == 0 and -found.fun > 1e-6 * len(x):
        which = " and the ".join(name for name, step in zip(names, found.x) if abs(step) > 1e-6)
        raise InputError(
            f"The survey cannot determine the {which}: everyone buys at the best store only, which "
            "an ever larger power would explain ever better. It takes more answers."
        )


def _newton(group: Ints, count: Floats, x: Floats) -> tuple[Floats, Floats, float]:
    """The estimates, their covariance, and the log-likelihood, which is concave."""
    origins = int(group.max()) + 1
    asked, theta = totals(group, count, origins)[group], np.zeros(x.shape[1])

    def log_shares(theta: Floats) -> Floats:
        return x @ theta - log_totals(group, x @ theta, origins)[group]

    for _ in range(MOST_STEPS):
        log = log_shares(theta)
        share = np.exp(log)
        centred = x - np.column_stack([totals(group, share * c, origins) for c in x.T])[group]
        covariance = np.linalg.inv(centred.T @ (centred * (asked * share)[:, None]))
        step = covariance @ (count @ centred)
        while np.abs(step).max() > 1e-10 and count @ log_shares(theta + step) < count @ log:
            step /= 2
        if np.abs(step).max() <= 1e-10:
            break
        theta = theta + step
    return theta, covariance, float(count @ log)
