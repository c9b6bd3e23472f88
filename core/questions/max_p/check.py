"""The check of an answer with as many servers as fit."""

from __future__ import annotations

from ...model.question import Answer
from .question import MostServers


def shortfalls(question: MostServers, answer: Answer) -> list[str]:
    """The lower limit itself is part of the check of any plan."""
    too_many = len(answer.plan.sites) > question.problem.server_count
    return ["there are more servers than allowed"] * too_many
