"""The operator loop of every search: adaptive large neighbourhood search (Ropke and Pisinger 2006).

It always applies the operator with the largest expected gain for its work, accepts improvements
only, and ends when no operator is worth its work. An operator's expected gain is an exponential
moving average of its gains.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from .budget import Budget
from .run import Run

# No single gain counts for more than this share of the cost: it says little about the next.
MAX_GAIN = 0.02
# The weight of the latest attempt in an operator's expected work.
WORK_SMOOTHING = 0.4
# The work of an attempt outside the kernels that it calls.
OVERHEAD = 2e-3


class Improvable(Protocol):
    def beats(self, other: Any) -> bool: ...

    def gain_over(self, other: Any) -> float:
        """By what share of the cost it is better than a solution that it beats."""


S = TypeVar("S", bound=Improvable)
#: Completes an attempt, given the incumbent by then. None if nothing came of it.
Attempt = Callable[[S], "S | None"]


class Operator(Generic[S]):
    """One way to improve a solution. A subclass overrides `apply`, or `start` to use processes."""

    def __init__(self, expected_gain: float, expected_work: float, coverage: float = 1.0) -> None:
        #: The share of the cost that a sweep is expected to gain.
        self.expected_gain = expected_gain
        #: The work of one attempt. The loop corrects it by what attempts take.
        self.expected_work = expected_work
        #: One attempt is this share of a sweep over the whole solution.
        self.coverage = coverage

    def apply(self, incumbent: S, run: Run) -> S | None:
        """A solution that may be better, or None."""
        raise NotImplementedError

    def start(self, incumbent: S, run: Run, parallel: bool) -> Attempt[S]:
        """Begin an attempt, in another process if `parallel` and that is of use."""
        return lambda latest: self.apply(latest, run)

    def observe(self, gain: float) -> None:
        """Another operator has made an attempt, and gained this share of the cost."""

    @property
    def gain_rate(self) -> float:
        return self.expected_gain * self.coverage / self.expected_work


@dataclass(frozen=True)
class LoopParams:
    #: An operator is applied while a unit of its work is expected to gain this share of the cost.
    min_gain_rate: float
    #: Sweeps without improvement over which an operator's expected gain decays by 1/e.
    patience: float = 1.0
    #: Attempts under way at once. With more than one, they may run in other processes.
    concurrent: int = 1


def improve(
    solution: S,
    operators: Sequence[Operator[S]],
    params: LoopParams,
    budget: Budget,
    *,
    gap: Callable[[S], float] = lambda solution: math.inf,
    report: Callable[[S], None] = lambda solution: None,
    background: Iterator[float] | None = None,
) -> S:
    """The best solution found.

    `gap` is the share of a solution's cost that can be gained at most; at 0 the loop ends. `report`
    sees the incumbent after each attempt. `background` is other work, such as a bound, in pieces
    that yield their amount. It keeps pace with the attempts, so that this process is busy while
    others are. Attempts end in the order in which they began, so the cores do not change the plan.
    """
    run, elsewhere = budget.run, 0.0
    pending: deque[tuple[Operator[S], float, Attempt[S]]] = deque()
    while (room := gap(solution)) > 0 and not budget.expired():
        while len(pending) < params.concurrent and operators and not budget.exhausted():
            rates = [min(each.gain_rate, room / each.expected_work) for each in operators]
            if max(rates) < params.min_gain_rate:
                break
            operator = operators[rates.index(max(rates))]
            # The attempt counts as a failure until it ends, so the next choice may differ.
            kept = math.exp(-operator.coverage / params.patience)
            operator.expected_gain *= kept
            attempt = operator.start(solution, run, params.concurrent > 1)
            pending.append((operator, (1 - kept) / operator.coverage, attempt))
        due = budget.spent + (pending[0][0].expected_work if pending else 0.0)
        piece = None
        while background is not None and (piece := next(background, None)) is not None:
            elsewhere += piece
            if elsewhere >= due:
                break
        gain, done = 0.0, None
        if pending:
            done, weight, attempt = pending.popleft()
            before, found = run.work, attempt(solution)
            run.work += OVERHEAD
            if found is not None and found.beats(solution):
                gain, solution = min(found.gain_over(solution), MAX_GAIN), found
            done.expected_gain += weight * gain
            done.expected_work += WORK_SMOOTHING * (run.work - before - done.expected_work)
        elif piece is None:
            break
        for operator in operators:
            if operator is not done:
                operator.observe(gain)
        report(solution)
        left = sum(_work_left(operator, params) for operator in operators) + (piece is not None)
        run.advance(budget.spent / (budget.spent + min(left, budget.left) + 0.1))
    return solution


def _work_left(operator: Operator[S], params: LoopParams) -> float:
    """If no attempt gained anything."""
    ratio = operator.gain_rate / (params.min_gain_rate + 1e-12)
    sweeps = params.patience * math.log(max(ratio, 1.0))
    return operator.expected_work * (sweeps / operator.coverage + (ratio >= 1))
