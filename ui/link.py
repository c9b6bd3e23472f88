"""How the panel takes part in a run that it has started by the algorithm's id, like any caller.

The panel's feedback carries a `Link`. Every other run gets the plain one, which changes nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsProcessingFeedback

from ..core import Answer, Interim, Question
from ..core.arrays import Floats

Solve = Callable[[Question], Answer]


@dataclass(frozen=True, eq=False)
class Scene:
    """Where a problem's points and sites lie."""

    crs: QgsCoordinateReferenceSystem
    #: (n, 2) and (m, 2) in that CRS.
    points: Floats
    sites: Floats
    #: (m, 2) in degrees or, without a CRS, in the layer's units.
    site_places: Floats
    #: Each point's feature, and its polygon if the points are polygons.
    feature_ids: Sequence[int]
    shapes: list[QgsGeometry] | None
    #: Of the costs.
    unit: str
    #: Names for people. Either may be shorter than its points or sites, or empty.
    point_names: Sequence[str | None] = ()
    site_names: Sequence[str | None] = ()
    #: (n,) the fields that are summed for each server, by name.
    summed: Mapping[str, Floats] = field(default_factory=dict)


class Link:
    """Its methods are called in the algorithm's thread."""

    #: Set from any thread, to end the run with the best plan so far.
    stop_wanted = False
    #: The best plan so far, for any thread to read.
    interim: Interim | None = None
    #: The answer holds changes made by hand, and the check has this against it.
    edited = False
    faults: Sequence[str] = ()
    #: Where the road network is kept, once it has been prepared.
    travel_file: Path | None = None
    #: What was asked and answered, if anyone is listening for finished runs.
    answered: tuple[Scene, Question, Answer] | None = None

    def answer(self, scene: Callable[[], Scene], question: Question, solve: Solve) -> Answer:
        """The answer that the algorithm is to write."""
        found = solve(question)
        if listeners:
            self.answered = (scene(), question, found)
        return found

    def colours(self, automatic: list[str]) -> list[str]:
        """The servers' colours, given those that the algorithm would use."""
        return automatic

    def names(self, found: list[str | None]) -> list[str | None]:
        """The servers' names, given those of today's territories or of the sites."""
        return found


@dataclass(frozen=True, eq=False)
class FinishedRun:
    """A run whose layers QGIS is about to load into the project."""

    algorithm: Any
    parameters: dict[str, Any]
    context: Any
    results: dict[str, Any]
    link: Link
    #: The servers' colours, and the name of the layers' group.
    colours: list[str]
    title: str


#: Called in the main thread, with each run that the panel did not start.
listeners: list[Callable[[FinishedRun], None]] = []


class LinkedFeedback(QgsProcessingFeedback):
    def __init__(self, link: Link) -> None:
        super().__init__(False)
        self.link = link
