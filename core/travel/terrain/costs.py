"""Minutes across a raster, between the cells of points and sites."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ..costs import Costs
from ..searched import SearchedCosts
from .search import Steps

# Cells in the copies of the grid that are searched together, which should stay in the cache.
CELLS_AT_ONCE = 1_000_000
# About the seconds that one search takes for each open cell, and for each cell of the grid's side,
# with which its rounds grow.
CELL_SECONDS, SIDE_SECONDS = 2.5e-7, 5e-5


class TerrainCosts(SearchedCosts):
    """`cells` lists the points first and then the sites."""

    def __init__(
        self,
        steps: Steps,
        cells: Ints,
        points: Floats,
        sites: Floats,
        *,
        open_cells: int,
        complete: bool,
        longest: float,
        poll: Callable[[], None] = lambda: None,
    ) -> None:
        super().__init__(points, sites)
        self.steps, self.cells, self.open_cells, self.poll = steps, cells, open_cells, poll
        self.complete, self.longest = complete, longest
        self.search_work = CELL_SECONDS * open_cells + SIDE_SECONDS * open_cells**0.5

    def nearest(self, sites: Ints) -> tuple[Ints, Floats]:
        n = self.shape[0]
        return self.steps.from_nearest(self.cells[n + sites], self.cells[:n], self.poll)

    def arguments(self) -> dict[str, Any]:
        names = ("steps", "cells", "points", "sites", "open_cells", "complete", "longest")
        return {name: getattr(self, name) for name in names}

    def _subset(self, points: Ints, sites: Ints, *positions: Any) -> Costs:
        cells = self.cells[np.append(points, self.shape[0] + sites)]
        own = {"cells": cells, **dict(zip(("points", "sites"), positions))}
        return TerrainCosts(**{**self.arguments(), **own}, poll=self.poll)

    def _search(self, points: Ints, sites: Ints, limit: float) -> Floats:
        ends = self.cells[points], self.cells[self.shape[0] + sites]
        origins, targets = ends if len(points) < len(sites) else ends[::-1]
        origins, origin = np.unique(origins, return_inverse=True)
        table = np.empty((len(origins), len(targets)))
        step = max(1, CELLS_AT_ONCE // len(self.steps.minutes))
        for start in range(0, len(origins), step):
            self.poll()
            some = slice(start, start + step)
            table[some] = self.steps.from_each(origins[some], targets, limit, self.poll)
        return table[origin] if len(points) < len(sites) else table[origin].T
