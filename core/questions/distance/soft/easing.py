"""The limits that counting says the nearest plan will keep, so that an ordinary search finds it."""

from __future__ import annotations

import numpy as np

from ....arrays import Bools, Floats, common_step
from ....search.model import Model

# This share of the even load is not worth a longer distance. Shares can be exact.
HAIRLINE, SHARED_HAIRLINE = 1e-3, 1e-7


def margin_of(model: Model) -> float:
    """How far a load may be from where it should."""
    even = float((model.workload * model.copies).sum()) / model.k
    return even * (SHARED_HAIRLINE if model.fractional else HAIRLINE)


def window(model: Model, centre: Floats) -> tuple[Floats, Floats]:
    """Limits close around these loads. They hold the nearest loads that whole points can give."""
    margin, step = margin_of(model), None if model.fractional else common_step(model.workload)
    if step is None:
        return np.maximum(centre - margin, 0.0), centre + margin
    steps, spare = np.round(centre / step, 7), margin / step
    low = np.minimum(np.floor(steps), np.ceil(steps - spare))
    return np.maximum(low, 0) * step, np.maximum(np.ceil(steps), np.floor(steps + spare)) * step


def uncrossed(model: Model) -> Model:
    """Limits that no whole load lies between become the two loads around them."""
    if (model.lower <= model.upper).all():
        return model
    upper = model.upper if model.allow_unserved else np.maximum(model.lower, model.upper)
    return model.variant(lower=np.minimum(model.lower, model.upper), upper=upper)


def eased(model: Model) -> Model:
    """The model itself, where counting finds nothing in the way.

    An excess or a shortfall is shared evenly. A point that is heavier than any such load gets a
    server of its own, by counting as just a full load.
    """
    alone = _too_heavy(model)
    excess, shortfall = _excess(model, alone), _shortfall(model, alone)
    lower, upper = model.lower, model.upper
    lower = np.minimum(lower, window(model, np.maximum(model.lower - shortfall, 0.0))[0])
    if not model.allow_unserved:
        if np.isfinite(excess):
            low, high = window(model, model.upper + excess)
            upper = np.maximum(upper, high)
            lower = np.maximum(model.upper, low) if excess > 0 else lower
        if shortfall > 0 >= excess:
            high = window(model, np.maximum(model.lower - shortfall, 0.0))[1]
            upper = np.maximum(np.minimum(model.lower, high), lower)
    same = np.allclose([lower, upper], [model.lower, model.upper], 1e-9, 0)
    if not model.limited or (not alone.any() and (same or _shares_fit(model, excess, shortfall))):
        return model
    workload = np.where(alone, upper.max(), model.workload)
    return model.variant(lower=lower, upper=upper, workload=workload)


def _shares_fit(model: Model, excess: float, shortfall: float) -> bool:
    return model.fractional and max(excess, shortfall) <= margin_of(model)


def _too_heavy(model: Model) -> Bools:
    alone = np.zeros(model.n, bool)
    while model.whole and not model.allow_unserved:
        heavy = model.workload > (model.upper.max() + max(_excess(model, alone), 0)) * (1 + 1e-9)
        if heavy.sum() <= alone.sum() or model.copies[heavy].sum() >= model.k:
            break
        alone = heavy
    return alone


def _excess(model: Model, alone: Bools) -> float:
    """For each of the other servers, the load beyond the highest limits. Negative with room."""
    upper = -_least(model, -model.upper)[int(model.copies[alone].sum()) :]
    return float((model.workload * model.copies)[~alone].sum() - upper.sum()) / len(upper)


def _shortfall(model: Model, alone: Bools) -> float:
    """Likewise, the load missing to the lowest limits. No server lacks more than its limit."""
    lower = _least(model, model.lower)[: model.k - int(model.copies[alone].sum())][::-1]
    load = (model.workload * model.copies)[~alone].sum()
    each = (np.cumsum(lower) - load) / np.arange(1, len(lower) + 1)
    return float(each.max())


def _least(model: Model, values: Floats) -> Floats:
    """(k,) in order: the values of the existing servers, and the least that new ones can have."""
    free = np.flatnonzero(~model.fixed)
    free = free[np.argsort(values[free])[: model.k]]
    new = np.repeat(values[free], np.minimum(model.slots[free], model.k))
    return np.sort(np.append(values[model.fixed], new[: model.k - int(model.fixed.sum())]))
