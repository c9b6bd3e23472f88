"""A mixed-integer program and its outcome, as plain arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Arrays, Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `cost @ x` with `row_lower <= matrix @ x <= row_upper` and `0 <= x <= upper`."""

    cost: Floats
    upper: Floats
    integer: Bools
    matrix: sparse.csr_matrix
    row_lower: Floats
    row_upper: Floats
    #: The most branch-and-bound nodes, or 0 for no limit. Unlike a time, this repeats.
    nodes: int = 0
    #: The relative gap at which to stop.
    gap: float = 0.0

    def admits(self, values: Floats) -> bool:
        """Solvers return numbers even when they have no solution."""
        rows = self.matrix @ values
        slack = 1e-5 * (1 + abs(self.matrix) @ np.abs(values))
        return bool(
            (np.abs(values - np.round(values))[self.integer] < 1e-4).all()
            and ((values > -1e-5) & (values < self.upper + 1e-5)).all()
            and ((rows >= self.row_lower - slack) & (rows <= self.row_upper + slack)).all()
        )

    def to_arrays(self) -> Arrays:
        arrays = {name: np.asarray(getattr(self, name)) for name in (*_VECTORS, "nodes", "gap")}
        return {**arrays, **{name: getattr(self.matrix, name) for name in _MATRIX}}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Program:
        shape = (len(arrays["row_lower"]), len(arrays["cost"]))
        return cls(
            matrix=sparse.csr_matrix(tuple(arrays[name] for name in _MATRIX), shape=shape),
            nodes=int(arrays["nodes"]),
            gap=float(arrays["gap"]),
            **{name: arrays[name] for name in _VECTORS},
        )


_VECTORS = ("cost", "upper", "integer", "row_lower", "row_upper")
_MATRIX = ("data", "indices", "indptr")


@dataclass(frozen=True, eq=False)
class Outcome:
    #: The best solution found, if any.
    values: Floats | None
    #: The solver finished: the values are optimal or, without values, there is no solution.
    proved: bool

    @classmethod
    def nothing(cls) -> Outcome:
        return cls(None, False)

    def to_arrays(self) -> Arrays:
        found = {} if self.values is None else {"values": self.values}
        return {"proved": np.array(self.proved), **found}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Outcome:
        return cls(arrays.get("values"), bool(arrays["proved"]))


class Builder:
    """Collects the variables and rows of a program in blocks."""

    def __init__(self) -> None:
        self._columns: list[list[Floats]] = []
        self._rows: list[list[Floats]] = []
        self._entries: list[list[Floats]] = [[np.zeros(0, int), np.zeros(0, int), np.zeros(0)]]
        self._width = self._height = 0

    def variables(self, cost: Floats, upper: Any, integer: bool) -> Ints:
        """Add one variable for each cost, and return their indices."""
        self._columns.append(list(np.broadcast_arrays(cost, upper, integer)))
        self._width += len(cost)
        return np.arange(self._width - len(cost), self._width)

    def rows(self, count: int, lower: Any, upper: Any) -> Ints:
        """Add empty rows, and return their indices."""
        self._rows.append([np.broadcast_to(lower, count), np.broadcast_to(upper, count)])
        self._height += count
        return np.arange(self._height - count, self._height)

    def put(self, rows: Any, columns: Any, values: Any) -> None:
        """Add coefficients."""
        self._entries.append(list(np.broadcast_arrays(rows, columns, values)))

    def program(self, nodes: int = 0, gap: float = 0.0) -> Program:
        cost, upper, integer = (np.concatenate(part) for part in zip(*self._columns))
        low, high = (np.concatenate(part).astype(float) for part in zip(*self._rows))
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries))
        matrix = sparse.csr_matrix((values, (rows, columns)), (self._height, self._width), float)
        matrix.eliminate_zeros()
        return Program(cost, upper.astype(float), integer, matrix, low, high, nodes, gap)
