"""A way of travelling that is prepared once, and then gives costs between any points and sites."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..arrays import Bools, Ints
from .costs import Coordinates, Costs

#: Is told the share of the work that is done, several times a second. It may raise, to cancel.
Progress = Callable[[float], None]


def no_progress(_share: float) -> None:
    """For a caller that does not follow the work."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """For a step that takes the work from the share `start` to the share `end`."""
    return lambda share: progress(start + (end - start) * share)


class Travel(ABC):
    """Roads, a timetable or a raster, free of any points. `file.py` stores it."""

    #: Its name in a file.
    KIND: ClassVar[str]
    #: Positions are Earth-centred metres (`earth.to_cartesian`), and not those of a plane.
    on_earth: bool = True

    @property
    @abstractmethod
    def unit(self) -> str:
        """Of the costs, such as `min`."""

    @property
    @abstractmethod
    def manner(self) -> str:
        """Completes "Travel times are taken ...", as `along the network by car` does."""

    @abstractmethod
    def join(self, straight: Coordinates, progress: Progress = no_progress) -> Joined:
        """The costs from the points of `straight` to its sites."""

    @abstractmethod
    def stored(self) -> dict[str, Any]:
        """By name: arrays of numbers, text, numbers, flags, and further such dictionaries."""

    @classmethod
    @abstractmethod
    def restored(cls, stored: Stored) -> Travel:
        """The reverse of `stored`. It must `require` all that `join` relies on."""


@dataclass(frozen=True, eq=False)
class Remark:
    """Something that the user should know of some points or sites."""

    #: For each point and then each site: the remark is about it.
    about: Bools
    #: Completes "3 points ...", as `outside the raster` does. Their ids follow.
    text: str
    #: A sentence to follow the ids.
    remedy: str = ""
    is_warning: bool = True


@dataclass(frozen=True, eq=False)
class Joined:
    costs: Costs
    remarks: tuple[Remark, ...] = ()
    islands: Islands | None = None


@dataclass(frozen=True, eq=False)
class Islands:
    """Points and sites that are cut off from the rest."""

    #: For each point and then each site: equal on one island, and -1 for the rest.
    label: Ints
    #: The costs if those that are marked may cross to the rest in a straight line.
    crossed: Callable[[Bools], Joined]


class DamageError(Exception):
    """What a file holds is not what PACK writes. The message names the entry."""


def require(condition: Any, entry: str) -> None:
    if not condition:
        raise DamageError(f"its entry “{entry}” is not valid")


class Stored:
    """The entries of a file, each checked as it is taken."""

    def __init__(self, entries: Mapping[str, Any]) -> None:
        self._entries = entries

    def __contains__(self, name: str) -> bool:
        return name in self._entries

    def array(
        self,
        name: str,
        dtype: Any,
        shape: tuple[int | None, ...] = (None,),
        within: tuple[float, float] = (-1e300, 1e300),
    ) -> np.ndarray:
        """None in `shape` is any length. Values lie `within` these limits, and none is NaN."""
        found = self.value(name, np.ndarray)
        require(np.can_cast(found.dtype, dtype, "same_kind") and found.ndim == len(shape), name)
        require(all(want in (None, has) for want, has in zip(shape, found.shape)), name)
        require(not found.size or within[0] <= float(found.min()), name)
        require(not found.size or float(found.max()) <= within[1], name)
        return np.asarray(found, dtype)

    def indices(self, name: str, count: int, shape: tuple[int | None, ...] = (None,)) -> np.ndarray:
        """Whole numbers from 0 to below `count`."""
        return self.array(name, np.int64, shape, (0, count - 1))

    def number(self, name: str, least: float = 0.0, most: float = 1e300) -> float:
        found = self._entries.get(name)
        require(isinstance(found, (int, float)) and least <= found <= most, name)
        return float(self._entries[name])

    def value(self, name: str, kind: type) -> Any:
        """A `str`, an `int` or a `bool`."""
        require(isinstance(self._entries.get(name), kind), name)
        return self._entries[name]

    def choice(self, name: str, kind: Any) -> Any:
        """A member of an `IntEnum`."""
        require(self.value(name, int) in list(kind), name)
        return kind(self._entries[name])

    def part(self, name: str) -> Stored:
        return Stored(self.value(name, dict))
