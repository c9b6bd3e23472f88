"""Keeps the panel's settings in the project."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsProject

from .questions import FIRST_QUESTION

# One JSON object: {"format": 1, "algorithm": its id, "parameters": {name: value}}. Release 1.0.0
# wrote no "algorithm", and meant pack:placeservers. Later formats must keep reading these keys.
SCOPE, KEY, FORMAT = "pack", "panel", 1


def save_settings(parameters: dict[str, Any], question: str) -> None:
    if (parameters, question) != saved_settings():
        settings = {"format": FORMAT, "algorithm": question, "parameters": parameters}
        QgsProject.instance().writeEntry(SCOPE, KEY, json.dumps(settings, sort_keys=True))


def saved_settings() -> tuple[dict[str, Any], str]:
    """The parameters and the question. No parameters if the project has none that can be read."""
    try:
        settings = dict(json.loads(QgsProject.instance().readEntry(SCOPE, KEY)[0]))
        return dict(settings["parameters"]), str(settings.get("algorithm", FIRST_QUESTION))
    except (ValueError, KeyError, TypeError):
        return {}, FIRST_QUESTION
