"""Which columns of text are numbers, and which only look like them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from .faults import ValuesError
from .headers import name_words
from .ids import id_text
from .numbers import read_numbers

# Words in the name of a column whose digits name something and count nothing.
_CODE_WORDS = frozenset(
    ["id", "code", "zip", "zipcode", "postcode", "postal", "plz", "fips", "geoid", "phone", "tel"]
)
# What would not survive as a number: a leading zero or plus, 16 digits, or an id such as 1E3.
_CODE = re.compile(r"(\+|-?0\d).*|-?\d{16,}|\d+[eE]\d+")
# A float holds every whole number up to this.
_LARGEST_WHOLE = 2**53


def typed_column(
    name: str,
    values: Sequence[Any],
    warn: Callable[[str], None],
    beside: Iterable[Sequence[Any]] = (),
    decimal_comma: bool = False,
) -> tuple[type, list[Any]]:
    """`int` or `float` and the numbers, with None where empty; or `str` and the values as text.

    The last three arguments are those of `read_numbers`.
    """
    distinct = {id_text(value) for value in set(values) if isinstance(value, str)}
    texts = [v if v is None or isinstance(v, str) else id_text(v) for v in values]
    if not _CODE_WORDS.isdisjoint(name_words(name)) or any(map(_CODE.fullmatch, distinct)):
        return str, texts
    doubts: list[str] = []
    try:
        numbers = read_numbers(values, doubts.append, True, beside, decimal_comma=decimal_comma)
    except ValuesError:
        return str, texts
    given = ~np.isnan(numbers)
    whole = (numbers[given] % 1 == 0).all() and (np.abs(numbers[given]) < _LARGEST_WHOLE).all()
    # Where 1.250 may be either, it stays as it is, and is warned of only if it is used.
    if not given.any() or (doubts and not whole):
        return str, texts
    for doubt in doubts:
        warn(doubt)
    kind = int if whole else float
    return kind, [kind(n) if known else None for n, known in zip(numbers.tolist(), given.tolist())]
