"""Which options open if each has a known value: the best mixture that keeps the menu's rules."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from .menu import Menu

# A rule's fine is found within this many trials; each one finds another corner.
MOST_TRIALS = 12


@dataclass(frozen=True, eq=False)
class Opening:
    #: No choice that keeps the rules has a smaller sum of values.
    total: float
    #: For each option: how many servers it has, and how much more than `total` it would cost.
    servers: Floats
    reduced: Floats
    #: For each rule: the fine for breaking it, which stands in for the rule.
    fines: Floats


class Opener:
    """Keeps the number of servers and the room on sites exactly, and other rules through fines."""

    def __init__(self, menu: Menu) -> None:
        self.menu = menu
        self.uses, self.allowed = menu.rules
        self.lot = np.cumsum(np.diff(menu.site, prepend=-1) > 0) - 1
        self.fewest = max(menu.fewest, _fewest_to_carry(menu))

    def open(self, values: Floats, fines: Floats | None = None) -> Opening:
        """Each of the `fines` is set to its best value in turn."""
        fines = np.zeros(len(self.allowed)) if fines is None else fines.copy()
        mixture = None
        for rule, (uses, allowed) in enumerate(zip(self.uses, self.allowed)):
            if mixture is None or fines[rule] > 0 or uses @ mixture > allowed:
                guess, fines[rule] = fines[rule], 0.0
                base = values + fines @ self.uses
                fines[rule], mixture = self._best_fine(base, uses, allowed, guess)
        fined = values + fines @ self.uses
        servers, edge = self._cheapest(fined)
        total = float(fined @ servers - fines @ self.allowed)
        return Opening(total, servers if mixture is None else mixture, fined - edge, fines)

    def _cheapest(self, values: Floats) -> tuple[Floats, float]:
        """The servers of each option, and the value up to which one opens."""
        menu, best = self.menu, np.arange(len(values))
        if len(menu.starts) < len(values):
            least = np.flatnonzero(values == np.minimum.reduceat(values, menu.starts)[self.lot])
            best = least[np.diff(self.lot[least], prepend=-1) > 0]
        key = np.where(menu.fixed[best], -np.inf, values[best])
        paying = int(menu.slots[best][key < 0].sum())
        count = min(max(paying, self.fewest), menu.most)
        if count == paying < menu.most:
            servers = np.zeros(len(values))
            servers[best] = menu.slots[best] * (key < 0)
            return servers, 0.0
        first = (
            np.argpartition(key, count)[: count + 1] if count < len(key) else np.arange(len(key))
        )
        first = first[np.argsort(key[first])]
        slots, servers = menu.slots[best[first]], np.zeros(len(values))
        servers[best[first]] = opened = np.clip(count - (np.cumsum(slots) - slots), 0, slots)
        last = float(key[first][opened > 0].max(initial=-np.inf))
        return servers, 0.0 if np.isinf(last) else last

    def _best_fine(
        self, values: Floats, uses: Floats, allowed: float, guess: float
    ) -> tuple[float, Floats]:
        """The top of a concave, piecewise linear function, where its two tangents meet."""
        fine, found = guess, {}
        stride = 0.02 * guess or float(np.abs(values).mean() / (np.abs(uses).mean() or 1)) + 1e-9
        for _ in range(MOST_TRIALS):
            servers = self._cheapest(values + fine * uses)[0]
            kept = bool(uses @ servers <= allowed)
            found[kept] = servers
            if len(found) == 2 or (kept and not fine):
                break
            fine, stride = max(0.0, fine + (-stride if kept else stride)), 4 * stride
        if len(found) < 2:
            return (fine if kept else guess), servers
        low, high = found[False], found[True]
        for _ in range(MOST_TRIALS):
            over, under = uses @ low - allowed, uses @ high - allowed
            fine = max(0.0, float(values @ (high - low) / (over - under)))
            fined = values + fine * uses
            middle = self._cheapest(fined)[0]
            if fined @ (low - middle) <= 1e-9 * abs(fined) @ low:
                break
            low, high = (middle, high) if uses @ middle > allowed else (low, middle)
        over, under = uses @ low - allowed, uses @ high - allowed
        return fine, low + (high - low) * over / (over - under)


def _fewest_to_carry(menu: Menu) -> int:
    if not menu.load:
        return 1
    starts = menu.starts
    upper = np.minimum(np.maximum.reduceat(menu.upper, starts), menu.load)
    order = np.argsort(np.where(menu.fixed[starts], -np.inf, -upper))
    slots = menu.slots[starts][order]
    carried = np.cumsum(upper[order] * slots)
    last = min(int(np.searchsorted(carried, menu.load * (1 - 1e-9))), len(order) - 1)
    spare = (carried[last] - menu.load * (1 - 1e-9)) / max(upper[order[last]], 1e-300)
    return min(int(slots[: last + 1].sum() - max(np.floor(spare), 0)), menu.most)
