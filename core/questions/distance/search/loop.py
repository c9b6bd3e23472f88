"""The interface of a step, and the one loop that chooses steps by their gain for their work."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence

from ....search.run import Run
from ....search.solution import Solution
from .board import Board
from .efforts import Phase

# No single gain counts for more than this share of the cost: it says little about the next.
MOST_GAIN = 0.02
# The share of a step's expected work that its latest attempt decides.
WORK_MEMORY = 0.4

#: Waits for the work that a step began, and gives the solution that came of it, if any.
Attempt = Callable[[], "Solution | None"]


class Step(ABC):
    """One way to improve a board's best solution."""

    #: The share of a sweep over all servers that one attempt stands for.
    reach = 1.0
    #: The work that an attempt is expected to take, and the share of the cost that a sweep gains.
    work: float
    hope: float

    def __init__(self, board: Board) -> None:
        self.board = board

    @abstractmethod
    def begin(self, run: Run, parallel: bool) -> Attempt:
        """Start an attempt. It may run in another process if `parallel`."""

    def notice(self, gain: float) -> None:  # noqa: B027
        """Another step has made an attempt, and gained this share of the cost."""

    def fade(self, patience: float) -> float:
        """An attempt begins. Lower the hope as if it failed, and tell what its gain will count."""
        kept = math.exp(-self.reach / patience)
        self.hope *= kept
        return (1 - kept) / self.reach

    @property
    def rate(self) -> float:
        return self.hope * self.reach / self.work


def pursue(
    board: Board, steps: Sequence[Step], phase: Phase, run: Run, chores: Iterator[float], last: bool
) -> Solution:
    """Take the most promising step until none is worth its work.

    `chores` tell their work. They keep pace with the attempts, so that neither waits for the other,
    and the `last` loop to get them finishes them.
    Attempts end in the order in which they began, so the plan does not depend on the cores.
    """
    worth, start = phase.worth(board.proof.levels.instance), run.work
    toiled = 0.0
    pending: deque[tuple[Step, float, Attempt]] = deque()
    while not board.closed and not run.expired():
        while len(pending) < phase.under_way:
            gap = board.gap
            step = max(steps, key=lambda step: min(step.rate, gap / step.work))
            if min(step.rate, gap / step.work) < worth:
                break
            pending.append((step, step.fade(phase.patience), step.begin(run, phase.under_way > 1)))
        if not (pending or last):
            break
        due = run.work - start + (pending[0][0].work if pending else 0.0)
        while (work := next(chores, None)) is not None and (toiled := toiled + work) < due:
            pass
        busy = work is not None
        gain, done = 0.0, None
        if pending:
            done, weight, attempt = pending.popleft()
            before, found = run.work, attempt()
            if found is not None and found.beats(board.best):
                gain, board.best = _gain(board.best, found), found
            done.hope += weight * gain
            done.work += WORK_MEMORY * (run.work - before + 2e-3 - done.work)
        elif not busy:
            break
        for other in steps:
            if other is not done:
                other.notice(gain)
        run.report_solution(board.best, board.proof.lower(board.best))
        left = (
            sum(_work_left(step, worth, phase.patience) for step in steps)
            + busy * phase.toil.work / 2
        )
        run.advance((run.work - start) / (run.work - start + left + 0.1))
    return board.best


def _gain(old: Solution, new: Solution) -> float:
    """As a share of the cost. Load that is served, or brought within limits, counts as well."""
    if not old.valid:
        return (
            MOST_GAIN * (1 - new.rank[0] / old.rank[0])
            + max(0.0, 1 - new.cost / (old.cost or 1)) / 10
        )
    served = sum(old.rank[1:3]) - sum(new.rank[1:3])
    if abs(served) > 1e-6:
        return min(5 * max(served, 0) / old.instance.worth.sum(), MOST_GAIN)
    return min(max(0.0, 1 - new.cost / (old.cost or 1.0)), MOST_GAIN)


def _work_left(step: Step, worth: float, patience: float) -> float:
    """If no attempt gained anything."""
    sweeps = patience * math.log(max(step.rate / worth, 1.0))
    return step.work * (sweeps / step.reach + (step.rate >= worth))
