"""A limit on the work of one part of a search.

Work is counted and never timed, so that a seed repeats. One unit takes about a second. Only kernels
add to `Run.work`: an allocation, a rounding, a relaxation's oracle, an exchange along a forest, a
linear or an integer program. The code that calls them reads the count through a `Budget`.
"""

from __future__ import annotations

import math

from .run import Run


class Budget:
    """At most this much work from now on, within the run's time limit if `timed`.

    Work that a first valid plan needs is not timed.
    """

    def __init__(self, run: Run, work: float = math.inf, timed: bool = True) -> None:
        self.run, self.work, self.timed, self._start = run, work, timed, run.work

    @property
    def spent(self) -> float:
        return self.run.work - self._start

    @property
    def left(self) -> float:
        return max(self.work - self.spent, 0.0)

    def expired(self) -> bool:
        """The time is used up. Raises if the user has cancelled."""
        return self.run.expired() and self.timed

    def exhausted(self) -> bool:
        """The work or the time is used up. Raises if the user has cancelled."""
        return self.expired() or self.spent >= self.work

    def part(self, share: float) -> Budget:
        """A budget for this share of what is left. Its work counts here too."""
        return Budget(self.run, share * self.left, self.timed)
