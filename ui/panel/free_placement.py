"""Where the places of servers that stand anywhere lie on the map."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsProject

from ...core.arrays import Floats
from ...core.editing import Editor, FreeSites
from ..coordinates import convert, wgs84
from ..link import Scene


def with_places(editor: Editor, scene: Scene, places: Floats) -> tuple[Editor, Scene]:
    """The editor of a `FreeSites` question and its scene, with these as further sites."""
    before: Any = editor.question
    question = before.with_places(places)
    solved = question.judge(editor.solved.plan)
    return Editor(question, solved, editor.history), scene_with(scene, question, places)


def scene_with(scene: Scene, question: FreeSites, places: Floats) -> Scene:
    xy = places
    if question.anywhere.costs.on_earth and len(places):
        xy = convert(places, QgsCoordinateTransform(wgs84(), scene.crs, QgsProject.instance()))
    sites, site_places = np.vstack([scene.sites, xy]), np.vstack([scene.site_places, places])
    return replace(scene, sites=sites, site_places=site_places)


def place_of(point: Any, crs: Any, scene: Scene, question: FreeSites) -> Floats:
    """(1, 2) the allowed place nearest to this point of the map. NaN off the Earth."""
    target = wgs84() if question.anywhere.costs.on_earth else scene.crs
    transform = QgsCoordinateTransform(crs, target, QgsProject.instance())
    place = convert(np.array([[point.x(), point.y()]]), transform)
    return question.nearest_allowed(place) if np.isfinite(place).all() else place
