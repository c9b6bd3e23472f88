"""The steps that work on all servers at once, and so can shift what no neighbourhood can."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace

from ....search import tasks
from ....search.allocation import allocate
from ....search.descent import descend, descend_whole
from ....search.exchange import exchange_points
from ....search.instance import Instance
from ....search.location import relocate
from ....search.run import Run
from ....search.solution import Solution, better
from ....search.subset_sum import fill_exactly
from ....travel.costs import Coordinates
from .board import Board
from .loop import Attempt, Step
from .recombination import recombine
from .seeds import grow_seed, seed_task

# What a neighbourhood gains, adjusting its surroundings is expected to gain this share of again.
ECHO = 0.3
# Each further relaxation on a level promises this share of what the one before did.
RENEWAL = 0.6


def _descent_work(instance: Instance) -> float:
    searches = 30 * instance.k * instance.costs.search_work
    return (
        0.03 + 4e-5 * instance.n + 2e-3 * instance.k * (1 + 6 * instance.single_source) + searches
    )


class Overall(Step):
    """Runs in this process, on the solution that is best when its turn comes."""

    def begin(self, run: Run, parallel: bool) -> Attempt:
        return lambda: self.improved(self.board.best, run)

    @abstractmethod
    def improved(self, best: Solution, run: Run) -> Solution: ...


class Seeds(Step):
    """Rounds the relaxation to new sites. Hope returns when the relaxation has moved on."""

    reach = 0.35

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self.work, self._seen, self._fresh = _descent_work(board.instance), board.proof.latest, 1.0
        # Among many servers, the luck of districts averages out.
        self._promise = board.promise * min(1.0, (30 / board.instance.k) ** 0.5)
        self._promise *= board.grain**2 if board.instance.single_source else 1.0
        self.hope = 0.0 if self._seen is None else max(self._promise / 2, board.luck)

    def notice(self, gain: float) -> None:
        latest = self.board.proof.latest
        if latest is not self._seen and latest is not None:
            finer = self._seen is None or latest.level is not self._seen.level
            self._seen, self._fresh = (
                latest,
                1.0 if finer or latest.final else self._fresh * RENEWAL,
            )
            self.hope = max(self.hope, self._fresh * self._promise / 3)

    def begin(self, run: Run, parallel: bool) -> Attempt:
        board, instance = self.board, self.board.instance
        # Only coordinates are small enough to send with all their sites.
        if not parallel or not isinstance(instance.costs, Coordinates):
            return lambda: grow_seed(board.best, board.guide.openness, run)
        request = {
            **instance.to_arrays(),
            **board.best.to_arrays(),
            "openness": board.guide.openness,
        }
        wait = tasks.begin(seed_task, request, run, parallel)

        def attempt() -> Solution | None:
            answer = wait() or {}
            return Solution.from_arrays(instance, answer) if "sites" in answer else None

        return attempt


class Adjustment(Overall):
    """Lets the shares and sites of all servers adjust to the changes in some."""

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self.work = _descent_work(board.instance) / (1 if board.instance.single_source else 2)
        self._share = board.grain**2 if board.instance.single_source else 1.0
        self.hope = board.promise / 4 * board.instance.single_source * self._share

    def notice(self, gain: float) -> None:
        self.hope += ECHO * gain * self._share

    def improved(self, best: Solution, run: Run) -> Solution:
        relaxed = descend(allocate(best.instance, best.sites, run, best, 1e-5), run, 8, 1e-5)
        return descend_whole(relaxed, run, 1)


class Trades(Overall):
    """Trades border points between all neighbours, and moves the servers after them."""

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self.work, self.hope = _descent_work(board.instance) / 3, board.promise / 3

    def notice(self, gain: float) -> None:
        self.hope += ECHO * gain

    def improved(self, best: Solution, run: Run) -> Solution:
        prices = allocate(best.instance, best.sites, run, best, 1e-4).prices
        found = fill_exactly(exchange_points(replace(best, prices=prices), run, 4, 1e-5), run)
        return better(found, replace(found, sites=relocate(found)))


class Recombination(Overall):
    """Chooses among the clusters that all neighbourhoods have come across."""

    NODES = 200

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self.work, self.hope = 0.2 + (board.instance.n / 700) ** 2, 0.0

    def notice(self, gain: float) -> None:
        self.hope += self.board.promise * 0.008 * min(1.0, 30 / self.board.instance.k)

    def fade(self, patience: float) -> float:
        self.hope = 0.0
        return 0.5

    def improved(self, best: Solution, run: Run) -> Solution:
        return recombine(self.board.pool, best, run, 0, self.NODES)
