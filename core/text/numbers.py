"""Numbers and yes/no values, whatever their type or spelling."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ..arrays import Bools, Floats
from .faults import ValuesError

YES = ("1", "1.0", "true", "t", "yes", "y")
NO = ("", "0", "0.0", "false", "f", "no", "n", "null")

# How statistics packages, spreadsheets and routers write that there is no number.
_NO_NUMBER = frozenset(
    ["", "null", "none", "nan", "na", "n/a", "n.a.", "#n/a", "<na>", "-", "\\n"]
    + [sign + word for sign in ("", "+") for word in ("inf", "infinity", "∞")]
)

_GAP = r"[\s'\u2019]"
# The whole part is plain, or in groups of three; the Indian grouping in twos is read too.
_STYLES = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}({_GAP}\d{{3}})+|[1-9]\d{{0,2}}(\{other}\d\d)*(\{other}\d{{3}})+)"
        rf"(\{mark}\d*)?([eE][+-]?\d+)?",
    )
    for mark, other in (".,", ",.")
}
# The minus sign, and the full-width marks of East Asian keyboards.
_OTHER_MARKS = str.maketrans("\u2212\uff0d\uff0e\uff0c", "--.,")
_THOUSANDS = re.compile(r"0|[1-9]\d{0,2}(\.\d{3})?")


def is_empty(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value.strip().upper() in ("", "NULL"))


def without_blanks(values: Sequence[Any]) -> list[Any]:
    """With None for NaN, NA, infinity and their like, where those mean that there is no value."""
    texts = {value for value in values if type(value) is str}
    blank = {text for text in texts if text.strip().lower() in _NO_NUMBER}
    return [
        None if (v in blank if type(v) is str else type(v) is float and not v < math.inf) else v
        for v in values
    ]


def read_numbers(
    values: Sequence[Any],
    warn: Callable[[str], None] | None = None,
    signed: bool = False,
    beside: Iterable[Sequence[Any]] = (),
    *,
    decimal_comma: bool = False,
) -> Floats:
    """Finite numbers, of 0 or more unless `signed`, with NaN for an empty value.

    In text, the column as a whole decides whether a comma marks decimals or thousands. Where it
    cannot, a decimal comma in the columns `beside` it does, or one that the caller knows of.
    """
    if set(map(type, values)) <= {int, float, bool, type(None)}:
        numbers = np.array(values, dtype=float)
    else:
        known = _read_texts(values, warn, beside, decimal_comma)
        numbers = np.array(
            [
                v if isinstance(v, (int, float)) else known.get(v) if isinstance(v, str) else None
                for v in values
            ],
            dtype=float,
        )
    unreadable = [
        row for row in np.flatnonzero(np.isnan(numbers)).tolist() if not is_empty(values[row])
    ]
    kind = "numbers" if signed else "numbers of 0 or more"
    for fault, rows in (
        ("are not numbers", unreadable),
        ("are infinite", np.flatnonzero(np.isinf(numbers)).tolist()),
        ("are negative", [] if signed else np.flatnonzero(numbers < 0).tolist()),
    ):
        if rows:
            raise ValuesError(fault, rows, f"Give {kind}, or leave them empty.")
    return numbers


def _read_texts(
    values: Sequence[Any],
    warn: Callable[[str], None] | None,
    beside: Iterable[Sequence[Any]],
    decimal_comma: bool,
) -> dict[str, float]:
    texts = _texts(values)
    joined = "".join(texts)
    if warn and "." in joined and all(_THOUSANDS.fullmatch(text.strip()) for text in texts):
        example = min(text for text in texts if "." in text)
        if decimal_comma or any(map(_has_decimal_commas, beside)):
            warn(f"the point in values such as {example.strip()} is read as marking thousands")
            return {text: _as(text, ",") for text in texts}
        warn(f"the point in values such as {example.strip()} is read as a decimal point")
    if "," not in joined and "_" not in joined:
        with contextlib.suppress(ValueError):
            return {text: float(text) for text in texts}
    point, comma = ({text: _as(text, mark) for text in texts} for mark in ".,")
    only_point = {t for t in texts if math.isnan(comma[t]) and not math.isnan(point[t])}
    only_comma = {t for t in texts if math.isnan(point[t]) and not math.isnan(comma[t])}
    differing = {t for t in texts if abs(point[t] - comma[t]) > 0}
    if bool(only_point) == bool(only_comma):
        # No evidence, or evidence both ways: only values with a single reading are safe.
        doubtful = {t for t in differing if "," in t or only_comma}
        if doubtful:
            raise ValuesError(
                "are ambiguous, because the separator could mark decimals or thousands",
                [row for row, v in enumerate(values) if isinstance(v, str) and v in doubtful],
                "Remove thousands separators and use a decimal point, or use a numeric field.",
            )
    return {
        t: comma[t] if t in only_comma or (only_comma and t in differing) else point[t]
        for t in texts
    }


def _texts(values: Sequence[Any]) -> set[str]:
    return {text for text in {v for v in values if isinstance(v, str)} if not is_empty(text)}


def _has_decimal_commas(values: Sequence[Any]) -> bool:
    """All are numbers, and one can only be read with a decimal comma."""
    texts = _texts(values)
    return not any(math.isnan(_as(text, ",")) for text in texts) and any(
        math.isnan(_as(text, ".")) for text in texts
    )


def _as(text: str, mark: str) -> float:
    """The text's value if `mark` is the decimal mark; NaN if it cannot be read so."""
    text = text.strip().translate(_OTHER_MARKS)
    if _STYLES[mark].fullmatch(text):
        with contextlib.suppress(ValueError):
            return float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))
    return math.nan


def read_flags(values: Sequence[Any]) -> Bools:
    """Yes or no. Empty is no."""
    words = ["" if value is None else str(value).strip().lower() for value in values]
    unknown = [row for row, word in enumerate(words) if word not in YES and word not in NO]
    if unknown:
        remedy = "Use yes/no, y/n, true/false or 1/0, or leave them empty for no."
        raise ValuesError("are neither yes nor no", unknown, remedy)
    return np.array([word in YES for word in words], bool)
