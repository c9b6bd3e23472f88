"""The names of columns, however people spell them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence


def name_key(name: str) -> str:
    """The same for `max_load`, `Max load` and `MAX-LOAD`."""
    plain = unicodedata.normalize("NFKC", name).lstrip("\ufeff").strip().casefold()
    return re.sub(r"[\s_-]+", "_", plain)


def name_words(name: str) -> list[str]:
    """store and lat for `storeLat` and `STORE_LAT2`."""
    return re.findall("[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())


def named_row(rows: Sequence[Sequence[str]], expected: Sequence[str]) -> int | None:
    """The first row with most of the `expected` names, if any has one. A title may have one too."""
    names = set(map(name_key, expected))
    found = [len(names.intersection(map(name_key, row))) * (len(row) > 1) for row in rows]
    return found.index(max(found)) if any(found) else None


def header_row(rows: Sequence[Sequence[str]], expected: Sequence[str]) -> int:
    """The row with `expected` names, or else the first one that is too full for a title."""
    if (named := named_row(rows, expected)) is not None:
        return named
    # A title fills fewer cells than the rows below it; a header fills all but perhaps one.
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    enough = max(min(2, max(filled)), max(filled) - 1)
    at = next(at for at, count in enumerate(filled) if count >= enough)
    if filled[at] < max(filled) and filled[at + 1 : at + 2] == [max(filled)] and rows[at][0]:
        return at + (not any(re.search(r"^[\d\W]+$", cell) for cell in rows[at + 1]))
    return at
