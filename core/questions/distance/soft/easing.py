"""The limits that counting says the nearest plan will keep, so that an ordinary search finds it."""

from __future__ import annotations

import numpy as np

from ....arrays import Bools, Floats, common_step
from ....search.instance import Instance

# This share of the even load is not worth a longer distance. Shares can be exact.
HAIRLINE, SHARED_HAIRLINE = 1e-3, 1e-7


def margin_of(instance: Instance) -> float:
    """How far a load may be from where it should."""
    even = float((instance.workload * instance.copies).sum()) / instance.k
    return even * (SHARED_HAIRLINE if instance.fractional else HAIRLINE)


def window(instance: Instance, centre: Floats) -> tuple[Floats, Floats]:
    """Limits close around these loads. They hold the nearest loads that whole points can give."""
    margin, step = (
        margin_of(instance),
        None if instance.fractional else common_step(instance.workload),
    )
    if step is None:
        return np.maximum(centre - margin, 0.0), centre + margin
    steps, spare = np.round(centre / step, 7), margin / step
    low = np.minimum(np.floor(steps), np.ceil(steps - spare))
    return np.maximum(low, 0) * step, np.maximum(np.ceil(steps), np.floor(steps + spare)) * step


def uncrossed(instance: Instance) -> Instance:
    """Limits that no whole load lies between become the two loads around them."""
    if (instance.lower <= instance.upper).all():
        return instance
    upper = (
        instance.upper if instance.allow_unserved else np.maximum(instance.lower, instance.upper)
    )
    return instance.variant(lower=np.minimum(instance.lower, instance.upper), upper=upper)


def eased(instance: Instance) -> Instance:
    """The instance itself, where counting finds nothing in the way.

    An excess or a shortfall is shared evenly. A point that is heavier than any such load gets a
    server of its own, by counting as just a full load.
    """
    alone = _too_heavy(instance)
    excess, shortfall = _excess(instance, alone), _shortfall(instance, alone)
    lower, upper = instance.lower, instance.upper
    lower = np.minimum(lower, window(instance, np.maximum(instance.lower - shortfall, 0.0))[0])
    if not instance.allow_unserved:
        if np.isfinite(excess):
            low, high = window(instance, instance.upper + excess)
            upper = np.maximum(upper, high)
            lower = np.maximum(instance.upper, low) if excess > 0 else lower
        if shortfall > 0 >= excess:
            high = window(instance, np.maximum(instance.lower - shortfall, 0.0))[1]
            upper = np.maximum(np.minimum(instance.lower, high), lower)
    same = np.allclose([lower, upper], [instance.lower, instance.upper], 1e-9, 0)
    if not instance.limited or (
        not alone.any() and (same or _shares_fit(instance, excess, shortfall))
    ):
        return instance
    workload = np.where(alone, upper.max(), instance.workload)
    return instance.variant(lower=lower, upper=upper, workload=workload)


def _shares_fit(instance: Instance, excess: float, shortfall: float) -> bool:
    return instance.fractional and max(excess, shortfall) <= margin_of(instance)


def _too_heavy(instance: Instance) -> Bools:
    alone = np.zeros(instance.n, bool)
    while instance.single_source and not instance.allow_unserved:
        heavy = instance.workload > (instance.upper.max() + max(_excess(instance, alone), 0)) * (
            1 + 1e-9
        )
        if heavy.sum() <= alone.sum() or instance.copies[heavy].sum() >= instance.k:
            break
        alone = heavy
    return alone


def _excess(instance: Instance, alone: Bools) -> float:
    """For each of the other servers, the load beyond the highest limits. Negative with room."""
    upper = -_least(instance, -instance.upper)[int(instance.copies[alone].sum()) :]
    return float((instance.workload * instance.copies)[~alone].sum() - upper.sum()) / len(upper)


def _shortfall(instance: Instance, alone: Bools) -> float:
    """Likewise, the load missing to the lowest limits. No server lacks more than its limit."""
    lower = _least(instance, instance.lower)[: instance.k - int(instance.copies[alone].sum())][::-1]
    load = (instance.workload * instance.copies)[~alone].sum()
    each = (np.cumsum(lower) - load) / np.arange(1, len(lower) + 1)
    return float(each.max())


def _least(instance: Instance, values: Floats) -> Floats:
    """(k,) in order: the values of the existing servers, and the least that new ones can have."""
    free = np.flatnonzero(~instance.fixed)
    free = free[np.argsort(values[free])[: instance.k]]
    new = np.repeat(values[free], np.minimum(instance.slots[free], instance.k))
    return np.sort(np.append(values[instance.fixed], new[: instance.k - int(instance.fixed.sum())]))
