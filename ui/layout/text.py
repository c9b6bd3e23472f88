"""Text for labels and legends, which run whatever stands between `[%` and `%]`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import QgsExpression


def literal(text: str) -> str:
    """What shows as exactly this text."""
    return text.replace("[%", "[% '[' %]%").replace("$CURRENT_DATE", "[% '$' %]CURRENT_DATE")


def expression(code: str) -> str:
    """What shows as the value of this expression."""
    return f"[% {code} %]"


def by_server(server: str, values: Mapping[Any, str], otherwise: str) -> str:
    """An expression for one of the `values`, which are expressions, by the expression `server`."""
    pairs = ", ".join(f"{quoted(str(key))}, {value}" for key, value in values.items())
    return f"coalesce(try(map_get(map({pairs}), to_string(to_int({server})))), {otherwise})"


def quoted(text: str) -> str:
    """An expression for this text. It has no bracket or dollar sign that a label would act on."""
    code = str(QgsExpression.quotedString(text))
    for mark in "[]$":
        code = code.replace(mark, f"' || char({ord(mark)}) || '")
    return code
