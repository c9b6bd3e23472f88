"""The relaxation's selection problem: which options open, given a value for each.

The count of servers and the room on sites are kept by sorting. The other side constraints are
dualised.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, first_of_each
from .facilities import Facilities


def select(facilities: Facilities, values: Floats, duals: Floats) -> tuple[float, Floats]:
    """A bound on the sum of the values of any feasible choice, and each option's reduced cost.

    `duals` are those of the facilities' `constraints`, and may be followed by others.
    """
    uses, allowed = facilities.constraints
    duals = duals[: len(allowed)]
    values = values + duals @ uses
    best = first_of_each(facilities.site, values)
    key = np.where(facilities.fixed[best], -np.inf, values[best])
    best, key = best[np.argsort(key)], np.sort(key)
    slots = facilities.slots[best]
    profitable = int(slots[key < 0].sum())
    count = min(max(profitable, facilities.fewest), facilities.most)
    opened = np.clip(count - (np.cumsum(slots) - slots), 0, slots)
    # Where the count binds, an option opens in place of the worst that is open.
    last = float(key[opened > 0].max(initial=-np.inf))
    threshold = 0.0 if count == profitable < facilities.most or np.isinf(last) else last
    return float(values[best] @ opened - duals @ allowed), values - threshold
