"""What a question says about itself. Dispatch, refusals, dialogs and the manual follow from it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from ..errors import UnsupportedError
from .options import Option


class Sense(Enum):
    MINIMISE = 1
    MAXIMISE = -1


@dataclass(frozen=True, eq=False)
class Declaration:
    #: A subclass of `Question`.
    question: type
    #: What is asked for, to follow "the question of": "the longest trip".
    title: str
    #: Whether less or more of that is better.
    sense: Sense
    #: Any other option is refused by name, and is missing from the question's dialog.
    supports: Collection[Option]
    #: The method, called with the question, the `Settings`, the `Run` and a `Planner`. It
    #: returns an `Answer`.
    solve: Callable[..., Any]
    #: An answer's faults, beyond those that `check` finds in any plan. Called with the question
    #: and the answer, and shares no code with `solve`.
    check: Callable[[Any, Any], list[str]]
    #: What to do in place of an unsupported option, where there is more to say than "leave it".
    advice: Mapping[Option, str] = field(default_factory=dict)

    def refuse_unsupported(self, used: Collection[Option]) -> None:
        for option in Option:
            if option in used and option not in self.supports:
                message = f"The question of {self.title} cannot be asked with {option.value}."
                raise UnsupportedError(f"{message} {self.advice.get(option, '')}".strip(), option)


_DECLARED: dict[type, Declaration] = {}


def declare(declaration: Declaration) -> Declaration:
    """Call this in the `__init__` of the question's folder."""
    _DECLARED[declaration.question] = declaration
    return declaration


def declaration_of(question: type) -> Declaration:
    """A subclass without a declaration of its own has that of its base."""
    return next(_DECLARED[kind] for kind in question.__mro__ if kind in _DECLARED)


def declared() -> list[Declaration]:
    return list(_DECLARED.values())
