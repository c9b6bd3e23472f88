"""The words and sections that each kind of answer brings to the reports."""

from __future__ import annotations

from typing import Any

from ....core import Answer, AnywhereAnswer, CostAnswer, CoverageAnswer, MinimaxAnswer, SizedAnswer
from ...wording import Ruler
from .anywhere import AnywhereTelling
from .base import Telling
from .costs import CostTelling
from .coverage import CoverageTelling
from .minimax import MinimaxTelling
from .sizes import SizesTelling

_TELLINGS: dict[type[Answer], type[Telling[Any]]] = {
    AnywhereAnswer: AnywhereTelling,
    CostAnswer: CostTelling,
    CoverageAnswer: CoverageTelling,
    MinimaxAnswer: MinimaxTelling,
    SizedAnswer: SizesTelling,
}


def telling(answer: Answer, ruler: Ruler) -> Telling[Any]:
    return _TELLINGS.get(type(answer), Telling)(answer, ruler)
