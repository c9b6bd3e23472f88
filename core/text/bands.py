"""A list of distances, as people type it."""

from __future__ import annotations

import re

from ..errors import InputError

MOST_BANDS = 12
# Without a leading zero, so that the 000 of 1,000 is refused, and not taken for a distance.
_DISTANCE = re.compile(r"(0|[1-9]\d{0,14})(\.\d+)?|\.\d+")


def read_bands(text: str) -> list[float]:
    """The numbers in `5,10,15` or `2.5 5`. Between semicolons, a comma marks decimals."""
    words = re.findall(r"[^\s,;]+", re.sub(r",(?=\d\d?\b)", ".", text) if ";" in text else text)
    for word in words:
        if not _DISTANCE.fullmatch(word):
            raise InputError(
                f"“{word[:40]}” in the distance bands cannot be read. Write plain numbers in the "
                "unit of the costs, without thousands separators, such as 500,1000,2000."
            )
    if len(words) > MOST_BANDS:
        raise InputError(f"There are more than the limit of {MOST_BANDS} distance bands.")
    return list(dict.fromkeys(map(float, words)))
