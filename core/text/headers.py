"""The names of columns, however people spell them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence


def name_key(name: str) -> str:
    """The same for `max_load`, `Max load` and `MAX-LOAD`."""
    plain = unicodedata.normalize("NFKC", name).lstrip("\ufeff").strip().casefold()
    return re.sub(r"[\s_-]+", "_", plain)


def named_row(rows: Sequence[Sequence[str]], expected: Sequence[str]) -> int | None:
    """The first row with most of the `expected` names, if any has one. A title may have one too."""
    names = set(map(name_key, expected))
    found = [len(names.intersection(map(name_key, row))) * (len(row) > 1) for row in rows]
    return found.index(max(found)) if any(found) else None
