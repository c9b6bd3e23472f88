"""The step that solves a group of adjacent servers again, in another process if it can."""

from __future__ import annotations

import numpy as np

from ....arrays import Arrays, Floats, Ints, totals
from ....search import tasks
from ....search.nearby import apart
from ....search.run import Run
from ....search.solution import Solution
from .board import Board, Guide
from .local import Pass, neighbourhood_job, solve_neighbourhood
from .loop import Attempt, Step
from .parts import Part, cut_part, merge_part

# The most servers in a neighbourhood that is sized by its points: with shares, and with whole ones.
MOST_SERVERS = (25, 60)
# With few servers, neighbourhoods overlap so much that each counts for this share of a sweep.
MOST_REACH = 0.3
# This share of the neighbourhoods join two distant districts, so that a server can migrate.
DISTANT_SHARE = 0.25
# However large the clusters of a layout, a neighbourhood keeps this share of the promise.
LEAST_GRAIN = 0.25


class Neighbourhoods(Step):
    """Each has about so many `points`, but at least so many `servers`."""

    def __init__(self, board: Board, points: int, servers: int, work: Pass, hope: float) -> None:
        super().__init__(board)
        instance, self._pass = board.instance, work
        by_points = min(
            round(points * instance.k / instance.n), MOST_SERVERS[instance.single_source]
        )
        self._size = min(instance.k, max(servers, by_points))
        self.reach = min(
            self._size / instance.k, MOST_REACH if self._size < instance.k else 2 * MOST_REACH
        )
        # Among large clusters, seeds and trades find most of what there is to gain.
        grain = board.grain**1.5 if instance.single_source else max(board.grain, LEAST_GRAIN)
        self.hope = hope * board.promise * grain
        self.work = work.work(instance, self._size) + 20 * self._size * instance.costs.search_work

    def begin(self, run: Run, parallel: bool) -> Attempt:
        board = self.board
        servers = _choose(board.best, board.guide, board.visits, self._size, run)
        # Servers that are being worked on are avoided.
        busy = np.linspace(1.0, 0.2, len(servers)) + 2
        board.visits[servers] += busy
        part = cut_part(board, servers, run)
        if part is not None:
            # Payments that turn points away hold for the whole problem, and not for a part.
            payments = board.guide.payments[part.points] * part.portion
            known = None if board.best.missing.any() else payments
            request = neighbourhood_job(part.solution, part.working, known, self._pass)
            wait = tasks.begin(solve_neighbourhood, request, run, parallel)

        def attempt() -> Solution | None:
            board.visits[servers] -= 2
            return None if part is None else self._merged(part, wait(), run)

        return attempt

    def _merged(self, part: Part, answer: Arrays | None, run: Run) -> Solution | None:
        if answer is None:
            return None
        board, instance = self.board, self.board.instance
        run.work += 2e-7 * instance.n + len(part.sites) * instance.costs.search_work
        board.pool.add_arrays(answer, part.points, part.sites)
        if "sites" not in answer:
            return None
        board.visits[part.servers] -= 0.3
        return merge_part(board.best, part, Solution.from_arrays(part.solution.instance, answer))


def _choose(best: Solution, guide: Guide, visits: Floats, size: int, run: Run) -> Ints:
    """Servers around a seldom visited one, nearest first."""
    instance, chance = best.instance, run.random
    if size == instance.k:
        return np.arange(size)
    # How much more each cluster costs than the relaxation thinks it should.
    paid = totals(best.server, guide.payments[best.point] * best.share, instance.k)
    regret = totals(best.server, best.costs, instance.k) - paid - guide.threshold
    regret = np.where(instance.fixed[best.sites], 0.0, np.maximum(regret, 0))
    regret /= regret.mean() + 1e-300
    urge = np.log(regret + 0.3) - 1.5 * visits + 0.5 * chance.gumbel(size=instance.k)
    centres = [best.sites[urge.argmax()]]
    if chance.random() < DISTANT_SHARE and size >= 6:
        centres.append(_other_district(best, guide, centres[0], size, run))
    distance = apart(instance, np.array(centres), best.sites) * chance.uniform(1, 1.5, instance.k)
    rank = np.argsort(np.argsort(distance, axis=1), axis=1).min(axis=0)
    return np.argsort(rank, kind="stable")[: max(2, round(size * chance.uniform(0.8, 1.2)))]


def _other_district(best: Solution, guide: Guide, centre: int, size: int, run: Run) -> int:
    """A site whose district lacks servers if the centre's has too many, or the reverse."""
    instance = best.instance
    surplus = np.bincount(best.sites, minlength=instance.m) - guide.openness
    sites = np.flatnonzero(np.abs(surplus) > 0.02)
    if not len(sites):
        return centre
    others = np.append(centre, run.random.choice(best.sites, 12))
    distance = apart(instance, others, sites)
    reach = np.sort(apart(instance, others, best.sites), axis=1)[:, min(size // 2, instance.k - 1)]
    balance = np.exp(-((distance / (reach[:, None] + 1e-300)).clip(max=9) ** 2)) @ surplus[sites]
    return int(others[1 + (balance[1:] * np.sign(balance[0])).argmin()])
