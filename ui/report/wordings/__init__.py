"""The words and sections that each kind of answer brings to the reports. One file for each."""

from __future__ import annotations

import importlib
import pkgutil
from typing import Any

from ....core import Answer
from ...result import Result
from ...wording import Ruler
from .base import WORDINGS, Wording
from .themed import ThemedWording

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")


def wording_of(answer: Answer, ruler: Ruler) -> Wording[Any]:
    kind = next((WORDINGS[base] for base in type(answer).__mro__ if base in WORDINGS), Wording)
    return kind(answer, ruler)


def themed_wording(result: Result) -> ThemedWording[Any] | None:
    """None for an answer that assigns points to servers."""
    wording = wording_of(result.answer, result.ruler)
    return wording if isinstance(wording, ThemedWording) else None
