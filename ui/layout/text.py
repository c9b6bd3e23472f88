"""Text for labels and legends, which run whatever stands between `[%` and `%]`."""

from __future__ import annotations

from qgis.core import QgsExpression


def literal(text: str) -> str:
    """What shows as exactly this text."""
    return text.replace("[%", "[% '[' %]%").replace("$CURRENT_DATE", "[% '$' %]CURRENT_DATE")


def expression(code: str) -> str:
    """What shows as the value of this expression."""
    return f"[% {code} %]"


def quoted(text: str) -> str:
    """An expression for this text. It has no bracket or dollar sign that a label would act on."""
    code = str(QgsExpression.quotedString(text))
    for mark in "[]$":
        code = code.replace(mark, f"' || char({ord(mark)}) || '")
    return code
