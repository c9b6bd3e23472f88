"""Lets the surroundings of the dearest servers descend, across the cuts between districts."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from ....arrays import Arrays, smallest, totals
from ....search import tasks
from ....search.allocation import allocate
from ....search.descent import descend, whole_solution
from ....search.instance import Instance
from ....search.nearby import apart
from ....search.run import Run
from ....search.solution import Solution, better
from .board import Board
from .opening import LEAST_GAIN, ROUNDS
from .parts import Part, cut_part, merge_part

# Groups that are being solved at once.
UNDER_WAY = 3
# A server's claim to be a group's centre shrinks to this share when a group has held it: at its
# middle, and at its edge.
FADING = (0.05, 0.9)


def mend_seams(board: Board, size: int, count: int, run: Run) -> Solution:
    """The best solution after `count` groups of `size` servers have descended.

    A cut does most harm to a remote server, which it parts from the town that would fill it.
    """
    instance = board.instance
    busy, claim = np.zeros(instance.k, bool), np.ones(instance.k)
    pending: deque[tuple[Part, Callable[[], Arrays | None]]] = deque()
    begun = 0
    while (begun < count or pending) and not run.expired():
        best = board.best
        if begun < count and len(pending) < UNDER_WAY and (~busy).sum() >= size:
            free, begun = np.flatnonzero(~busy), begun + 1
            centre = free[(totals(best.server, best.costs, instance.k) * claim)[free].argmax()]
            away = apart(instance, best.sites[[centre]], best.sites[free])[0]
            near = smallest(away, size)
            servers = free[near[np.argsort(away[near], kind="stable")]]
            claim[servers] *= np.linspace(*FADING, size)
            part = cut_part(board, servers, run)
            if part is not None:
                busy[servers] = True
                request = {**part.solution.instance.to_arrays(), **part.solution.to_arrays()}
                pending.append((part, tasks.begin(_descend, request, run, True)))
            continue
        part, wait = pending.popleft()
        answer, busy[part.servers] = wait(), False
        if answer is not None:
            found = Solution.from_arrays(part.solution.instance, answer)
            if found.beats(part.solution):
                board.best = better(best, merge_part(best, part, found))
        run.report_solution(board.best)
        run.advance(begun / count)
    return board.best


def _descend(request: Arrays, run: Run) -> Arrays:
    start = Solution.from_arrays(Instance.from_arrays(request), request)
    relaxed = descend(
        allocate(start.instance, start.sites, run, start, rounds=1), run, ROUNDS, LEAST_GAIN
    )
    return whole_solution(relaxed, run).to_arrays()
