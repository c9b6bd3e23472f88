"""Local search for a complete cover, in which a point's weight grows while it is uncovered.

This is the vertex weighting search of Zhang, Lü, Su, Li, Fang and Ma (2020).
"""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Ints, spans, totals
from ..budget import Budget
from ..run import Run
from .instance import Choice, CoveringInstance
from .state import CoverState

# A step compares at most this many of the sites that reach its point.
MOST_OPTIONS = 96
# The most pairs kept for the points that come up again: 64 MB.
REMEMBERED_PAIRS = 4_000_000
# A point's kind: unserved, served twice or by a fixed server, or else this plus its one server.
UNCOVERED, SHARED, SINGLE = 0, 1, 2
TABU = 1e15
# With limits or backups: the rise of an unserved point's weight in a sweep, and the temperature.
WEIGHT_STEP, TEMPERATURE = 0.25, 0.005


class WeightedSwaps:
    """For a plain cover. Each step serves one unserved point by the best swap of a server."""

    def __init__(
        self, cover: CoveringInstance, chosen: Ints, run: Run, weight: Floats | None = None
    ) -> None:
        self.cover, self.run = cover, run
        #: (n,) how often each point has been left out.
        self.weight = np.ones(cover.n) if weight is None else weight.copy()
        self._sites = chosen[len(cover.fixed) :].copy()
        self._indices = cover.reach.indices.astype(np.intp)
        self._degree = np.diff(cover.reach.indptr)
        self._options: dict[int, tuple[Ints, Ints, Ints]] = {}
        self._remembered = self._step = 0
        #: When each site was last opened or closed.
        self._changed = np.zeros(cover.m)
        self._count_anew()

    @property
    def chosen(self) -> Ints:
        return np.concatenate([self.cover.fixed, self._sites])

    def choice(self) -> Choice:
        served = float(self.cover.points.first[self._kind != UNCOVERED].sum())
        return Choice(self.cover.sites.columns[self.chosen], (served, 0.0))

    def drop(self) -> None:
        """Remove the server that is missed the least."""
        self._sites = np.delete(self._sites, self._loss[SINGLE:].argmin())
        self._count_anew()

    def search(self, budget: Budget) -> bool:
        """Whether every point is served within the budget."""
        run, last = self.run, (-1, -1)
        while len(uncovered := np.flatnonzero(self._kind == UNCOVERED)):
            if not budget.left or not len(self._sites) or (not self._step % 64 and run.expired()):
                return False
            self._step += 1
            self.weight[uncovered] += 1
            point = int(uncovered[int(run.random.random() * len(uncovered))])
            if not len(self.cover.sites_of(point)):
                return False
            server, site = self._best_swap(point, *last)
            last = (server, self._sites[server])
            self._swap(server, site)
        return True

    def _best_swap(self, point: int, just_moved: int, just_left: int) -> tuple[int, int]:
        sites, option, points = self._options_of(point)
        kind = self._kind[points]
        # Among equals, the server and the site that have rested longest.
        age = 0.4 / self._step
        loss = self._loss.copy()
        loss[SINGLE:] += age * self._changed[self._sites]
        loss[:SINGLE] = TABU * 4
        if just_moved >= 0:
            loss[SINGLE + just_moved] = TABU
        # Of the servers that the options do not touch, only the least missed can be the best.
        matters = np.zeros(len(loss), bool)
        matters[kind] = matters[:SINGLE] = matters[loss.argmin()] = True
        kinds = np.flatnonzero(matters)
        cell = option * len(kinds) + (np.cumsum(matters) - 1)[kind]
        table = np.bincount(cell, self.weight[points], len(sites) * len(kinds))
        table = table.reshape(len(sites), -1)
        gain = table[:, UNCOVERED] - age * self._changed[sites] - TABU * (sites == just_left)
        row, column = divmod(int((table - loss[kinds] + gain[:, None]).argmax()), len(kinds))
        self.run.work += 1.1e-4 + 1.5e-8 * len(points) + 2e-9 * self.cover.n
        return int(kinds[column]) - SINGLE, int(sites[row])

    def _options_of(self, point: int) -> tuple[Ints, Ints, Ints]:
        """Sites that reach the point, and all their points, each with its site's position."""
        if point in self._options:
            return self._options[point]
        sites = self.cover.sites_of(point).astype(np.intp)
        many = len(sites) > MOST_OPTIONS
        if many:
            sites = self.run.random.choice(sites, MOST_OPTIONS, replace=False)
        option, entry = spans(self.cover.reach.indptr[sites], self._degree[sites])
        found = (sites, option, self._indices[entry])
        self.run.work += 4e-5 + 1.5e-8 * len(entry)
        if not many:
            if self._remembered > REMEMBERED_PAIRS:
                self._options, self._remembered = {}, 0
            self._options[point] = found
            self._remembered += len(entry)
        return found

    def _swap(self, server: int, site: int) -> None:
        starts, left = self.cover.reach.indptr, self._sites[server]
        old, new = (self._indices[starts[at] : starts[at + 1]] for at in (left, site))
        self._sites[server] = site
        self._changed[left] = self._changed[site] = self._step
        self._codes[old] -= self._code[server]
        self._codes[new] += self._code[server]
        # A point of both sites comes twice, but its kind does not change.
        points = np.concatenate([old, new])
        kind, weight = self._kinds(points), self.weight[points]
        self._loss += np.bincount(kind, weight, len(self._loss))
        self._loss -= np.bincount(self._kind[points], weight, len(self._loss))
        self._kind[points] = kind

    def _count_anew(self) -> None:
        """A point holds the sum of its servers' codes, and no two codes add up to a third."""
        k, reach = len(self._sites), self.cover.reach
        self._code = np.arange(k + 1, 2 * k + 1)
        codes = np.concatenate([np.full(len(self.cover.fixed), 2 * k + 1), self._code])
        self._codes = (reach[:, self.chosen] @ codes).astype(np.intp)
        self._kind_of = np.concatenate([np.full(k + 1, UNCOVERED), SINGLE + np.arange(k), [SHARED]])
        self._kind = self._kinds(np.arange(self.cover.n))
        self._loss = totals(self._kind, self.weight, SINGLE + k)
        self.run.work += 3e-4 + 3e-8 * self.cover.n

    def _kinds(self, points: Ints) -> Ints:
        return self._kind_of.take(self._codes[points], mode="clip")


class WeightedSweeps:
    """For any cover. Each sweep puts every server anew, and raises unserved points' weights."""

    def __init__(self, state: CoverState, weight: Floats | None = None) -> None:
        self._state, self.run = state, state.run
        self.choice = state.choice
        if weight is not None:
            state.weight = weight.copy()
            state.recount()

    @property
    def chosen(self) -> Ints:
        return self._state.chosen

    @property
    def weight(self) -> Floats:
        return self._state.weight

    def drop(self) -> None:
        state = self._state
        state.remove(state.movable[int(state.losses().argmin())])

    def search(self, budget: Budget) -> bool:
        state = self._state
        temperature = TEMPERATURE * state.usual_worth()
        while (short := state.held < state.cover.points.copies - 1e-9).any():
            if budget.exhausted():
                return False
            state.weight[short] += WEIGHT_STEP
            state.recount()
            state.sweep(temperature)
        return True
