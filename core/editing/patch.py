"""The one form that every edit takes, so that one rule applies, undoes and stores them all."""

from __future__ import annotations

from dataclasses import dataclass, fields
from enum import IntEnum
from functools import reduce
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..model.plan import Plan
from ..model.problem import Problem

#: The site of a server that has been removed.
GONE = -1


class Lock(IntEnum):
    NONE = 0
    #: The server stays at its site.
    SITE = 1
    #: It also keeps its points, and gains none.
    TERRITORY = 2


@dataclass(frozen=True, eq=False)
class Patch:
    """All the servers, and some points with all their shares. With every point it is a whole plan.

    A server keeps its key, an index into `sites`, whatever is added or removed.
    """

    #: What was done, in a few words.
    title: str
    #: (keys,) each server's site or `GONE`, and its `Lock`.
    sites: Ints
    locks: Ints
    #: (points,) those that the patch speaks of, ascending, and whether each is locked.
    points: Ints
    locked: Bools
    #: (rows,) the point, its server's key and the share.
    point: Ints
    server: Ints
    share: Floats

    @classmethod
    def of(cls, plan: Plan, point_count: int) -> Patch:
        """The whole plan, with nothing locked."""
        return cls(
            "solve",
            plan.sites,
            np.zeros(len(plan.sites), int),
            np.arange(point_count),
            np.zeros(point_count, bool),
            plan.point,
            plan.server,
            plan.share,
        )

    def plan(self, problem: Problem) -> Plan:
        """This whole plan, measured. Servers are numbered in the order of their keys."""
        keys = np.flatnonzero(self.sites != GONE)
        server = np.searchsorted(keys, self.server)
        return Plan.of(problem, self.sites[keys], self.point, server, self.share)

    def part(self, points: Ints, title: str) -> Patch:
        """What this whole plan says of these points."""
        rows = self.rows_of(points)
        return Patch(
            *(title, self.sites, self.locks, points, self.locked[points]),
            *(self.point[rows], self.server[rows], self.share[rows]),
        )

    def patched(self, patch: Patch) -> Patch:
        """This whole plan after the patch."""
        kept, locked = ~self.rows_of(patch.points), self.locked.copy()
        locked[patch.points] = patch.locked
        return Patch(
            *(patch.title, patch.sites, patch.locks, self.points, locked),
            np.concatenate([self.point[kept], patch.point]),
            np.concatenate([self.server[kept], patch.server]),
            np.concatenate([self.share[kept], patch.share]),
        )

    def rows_of(self, points: Ints) -> Bools:
        """(rows,) which rows of this whole plan belong to these points."""
        chosen = np.zeros(len(self.points), bool)
        chosen[points] = True
        return chosen[self.point]

    def same_plan(self, other: Patch) -> bool:
        """The servers stand at the same sites and hold the same shares. Locks do not count."""
        return all(map(np.array_equal, self._content(), other._content()))

    def to_lists(self) -> dict[str, Any]:
        return {f.name: np.asarray(getattr(self, f.name)).tolist() for f in fields(self)}

    @classmethod
    def from_lists(cls, lists: dict[str, Any]) -> Patch:
        kinds = {"locked": bool, "share": float}
        arrays = [np.array(lists[f.name], kinds.get(f.name, int)) for f in fields(cls)[1:]]
        return cls(str(lists["title"]), *arrays)

    def _content(self) -> tuple[Any, ...]:
        order, alive = np.lexsort((self.server, self.point)), self.sites != GONE
        server = (np.cumsum(alive) - 1)[self.server[order]]
        return self.sites[alive], self.point[order], server, self.share[order]


@dataclass(frozen=True)
class History:
    """The solver's plan, then the edits. Those after the first `done` have been undone."""

    solved: Patch
    edits: tuple[Patch, ...] = ()
    done: int = 0

    def present(self) -> Patch:
        """The whole plan after the edits that are done."""
        return reduce(Patch.patched, self.edits[: self.done], self.solved)
