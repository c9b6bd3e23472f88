"""Servers that may stand anywhere, against published values."""

from __future__ import annotations

import numpy as np
from bench import Bench, above, header, row, timed
from datasets import numbers, records

from pack_qgis.core import Anywhere, Coordinates, Problem, answer


def weber(bench: Bench) -> None:
    header("instance", "record", "plan", "seconds")
    ratios = []
    for entry in records(bench.data / "free" / "index.csv"):
        points = numbers(bench.data / "free" / entry["file"])[:, 1:3]
        problem = Problem(Coordinates(points), int(entry["servers"]), squared=False)
        found, seconds = timed(answer, Anywhere(problem))
        ratios.append(found.objective / float(entry["best_known"]))
        row(entry["name"], entry["best_known"], above(ratios[-1], 1), f"{seconds:.1f}")
    row("**mean**", "", above(float(np.mean(ratios)), 1), "")
    row("**worst**", "", above(max(ratios), 1), "")
