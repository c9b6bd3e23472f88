"""Keeps the panel's settings in the project."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsProject

# One JSON object: {"format": 1, "parameters": {name of a parameter of pack:placeservers: value}}.
# Later formats may add keys, but must keep reading these.
SCOPE, KEY, FORMAT = "pack", "panel", 1


def save_settings(parameters: dict[str, Any]) -> None:
    text = json.dumps({"format": FORMAT, "parameters": parameters}, sort_keys=True)
    if text != QgsProject.instance().readEntry(SCOPE, KEY)[0]:
        QgsProject.instance().writeEntry(SCOPE, KEY, text)


def saved_settings() -> dict[str, Any]:
    """Empty if the project has none, or none that can be read."""
    try:
        return dict(json.loads(QgsProject.instance().readEntry(SCOPE, KEY)[0])["parameters"])
    except (ValueError, KeyError, TypeError):
        return {}
