"""Arguments of the library as numbers, or an `InputError` that names the argument."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Floats, Ints, frozen
from ..errors import InputError


def number(value: Any, name: str) -> float:
    try:
        if not isinstance(value, (str, bytes)) and np.ndim(value) == 0:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise InputError(f"`{name}` must be a number, not {value!r:.40}.")


def whole_numbers(values: Any, name: str) -> Ints:
    """A flat list of them. NumPy alone would cut 2.7 to 2, and take True for 1."""
    try:
        given = np.asarray(values)
    except ValueError:
        given = np.asarray(None)
    is_whole = given.dtype.kind in "iu" or (
        given.dtype.kind == "f" and (np.abs(given) < 2**31).all() and (given % 1 == 0).all()
    )
    if given.ndim != 1 or not is_whole:
        raise InputError(f"`{name}` must be a list of whole numbers.")
    return frozen(given, int)


def spread(values: Any, count: int, name: str) -> Floats:
    try:
        return frozen(np.broadcast_to(np.asarray(values, dtype=float), (count,)))
    except (TypeError, ValueError) as error:
        raise InputError(f"`{name}` must be one number or {count} numbers.") from error
