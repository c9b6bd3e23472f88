"""Ids, which may be text in one table and numbers in another."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from ..arrays import Ints
from .faults import ValuesError

_NUMBER = re.compile(r"[+-]?\d+([.,]\d*)?")


def id_text(value: Any) -> str:
    """An id as text, leading zeros kept. Empty for none."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value).strip()


def read_ids(values: Sequence[Any]) -> list[str]:
    """Ids as text. None may be empty or repeated."""
    texts = [id_text(value) for value in values]
    counts = Counter(texts)
    remedy = "Choose a field with a different value for each feature, or none to use feature ids."
    if counts[""]:
        raise ValuesError("are empty", [row for row, text in enumerate(texts) if not text], remedy)
    if len(counts) < len(texts):
        rows = [row for row, text in enumerate(texts) if counts[text] > 1]
        raise ValuesError("are repeated", rows, remedy)
    return texts


def match_ids(values: Sequence[Any], ids: Sequence[str]) -> Ints:
    """For each value, its index among the distinct `ids`, or -1.

    Equal text matches first. Ids that no value spells exactly then match as numbers (7 and
    `007`) or in another letter case, as long as that leaves no doubt.
    """
    texts = {value: id_text(value) for value in set(values)}
    index = {text: at for at, text in enumerate(ids)}
    spelt = set(texts.values())
    unclaimed, strays = defaultdict(list), defaultdict(list)
    for text in spelt - index.keys() - {""}:
        strays[_loose(text)].append(text)
    for text in index.keys() - spelt if strays else ():
        unclaimed[_loose(text)].append(text)
    for key in strays.keys() & unclaimed.keys():
        if len(unclaimed[key]) > 1:
            raise ValuesError(
                f"could mean any of the ids {', '.join(sorted(unclaimed[key]))}",
                [row for row, value in enumerate(values) if texts[value] in strays[key]],
                "Store the ids as text, spelt as in the layer.",
            )
        index.update(dict.fromkeys(strays[key], index[unclaimed[key][0]]))
    found = {value: index.get(text, -1) for value, text in texts.items()}
    return np.fromiter(map(found.__getitem__, values), int, len(values))


def lookalikes(ids: Sequence[str]) -> list[list[str]]:
    """Groups of distinct ids that differ only in letter case or as 7 and 007 do."""
    groups = defaultdict(list)
    for text in ids:
        groups[_loose(text)].append(text)
    return [group for group in groups.values() if len(group) > 1]


def _loose(text: str) -> Decimal | str:
    if _NUMBER.fullmatch(text):
        return Decimal(text.replace(",", "."))
    return unicodedata.normalize("NFKC", text).casefold()
