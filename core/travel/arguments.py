"""Arrays from what a user of the library passes, or an `InputError` that names the argument."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError


def as_numbers(values: Any, name: str) -> Floats:
    """Not a copy, if `values` is an array of floats."""
    try:
        if not np.iscomplexobj(values):
            return np.asarray(values, float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"`{name}` must be an array of numbers, with rows of one length.")


def as_indices(values: Any, name: str, count: int) -> Ints:
    """A list of whole numbers from 0 to below `count`."""
    numbers = as_numbers(values, name)
    is_valid = (numbers >= 0) & (numbers < count) & (numbers == np.floor(numbers))
    if numbers.ndim != 1 or not is_valid.all():
        raise InputError(f"`{name}` must be a list of whole numbers from 0 to {count - 1:,}.")
    return numbers.astype(np.int64)
