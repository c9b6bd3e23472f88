"""Looks for cliffs: sizes at which a few more points or servers cost much time, or the proof."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from bench import Bench, header, row, timed
from datasets import block_groups

from pack_qgis.core import (
    Coordinates,
    Coverage,
    Effort,
    LeastCost,
    Minimax,
    Problem,
    Question,
    Settings,
    Workers,
    answer,
)

TEXAS = 48
#: Points and servers. Within a series, neighbours differ by a factor of about 1.4 in one of them.
SERIES = (
    [(round(25 * 2 ** (step / 2)), 8) for step in range(17)],
    [(1600, round(3 * 2 ** (step / 2))) for step in range(11)],
)


def _by_cost(costs: Coordinates, servers: int, people: Any) -> Question:
    """With an opening cost at which about this many servers pay."""
    problem = Problem(costs, servers, people, max_load=1.5 * people.sum() / servers, squared=False)
    return LeastCost(problem, open_cost=0.05 * costs.longest * people.sum() / servers**1.5)


QUESTIONS: dict[str, Callable[[Coordinates, int, Any], Question]] = {
    "distance": lambda costs, k, people: Question(Problem(costs, k, people, balance=20)),
    "cost": _by_cost,
    "coverage": lambda costs, k, people: Coverage(
        Problem(costs, k, people, max_distance=0.1 * costs.longest / k**0.5, allow_unserved=True)
    ),
    "longest trip": lambda costs, k, people: Minimax(Problem(costs, k, people)),
}


def _measure(
    places: tuple[Any, Any], name: str, effort: Effort, size: tuple[int, int], workers: Workers
) -> tuple[float, float]:
    """Seconds and gap, which is 1 where there is none. A sample holds all smaller ones."""
    lonlat, people = (values[: size[0]] for values in places)
    question = QUESTIONS[name](Coordinates.from_lonlat(lonlat), size[1], people)
    found, seconds = timed(answer, question, Settings(effort=effort), workers=workers)
    gap = getattr(found, "coverage_gap", found.gap)
    return seconds, 1.0 if gap is None else gap


def _shuffled(bench: Bench, everywhere: bool = False) -> tuple[Any, Any]:
    state, lonlat, people = block_groups(bench.data)
    inside = np.flatnonzero((people > 0) & ((state == TEXAS) | everywhere & (lonlat[:, 0] > -95)))
    order = np.random.default_rng(0).permutation(inside)
    return lonlat[order], people[order]


def largest_jumps(bench: Bench) -> None:
    places = _shuffled(bench)
    header("question", "effort", "largest jump in time", "at", "in gap", "at", "runs without a gap")
    with Workers() as workers:
        for name in QUESTIONS:
            for effort in Effort:
                times, gaps, lacking = [], [], 0
                for sizes in SERIES:
                    found = [_measure(places, name, effort, size, workers) for size in sizes]
                    lacking += sum(gap == 1 for _, gap in found)
                    for size, one, other in zip(sizes[1:], found, found[1:]):
                        # Below a second, nobody notices.
                        ratio = max(other[0], 1.0) / max(one[0], 1.0)
                        times.append((max(ratio, 1 / ratio), size))
                        gaps.append((abs(other[1] - one[1]), size))
                (ratio, slow), (jump, wide) = max(times), max(gaps)
                row(name, effort.name.lower(), f"{ratio:.1f}×", slow, f"{jump:.1%}", wide, lacking)


def large(bench: Bench) -> None:
    """Normal effort on block groups of the eastern US, either side of 50,000 points and beyond."""
    east = _shuffled(bench, everywhere=True)
    header("question", "points", "servers", "seconds", "gap")
    with Workers() as workers:
        for name, size in (
            ("cost", (20_000, 50)),
            ("distance", (50_000, 100)),
            ("distance", (50_001, 100)),
            ("distance", (150_000, 300)),
        ):
            seconds, gap = _measure(east, name, Effort.NORMAL, size, workers)
            row(name, f"{size[0]:,}", size[1], f"{seconds:.1f}", f"{gap:.1%}")
