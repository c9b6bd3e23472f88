"""Takes an algorithm's place while a package is missing or too old, to say how to get it."""

from __future__ import annotations

import html
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException

from ...dependencies import missing_packages_advice


class Unavailable(QgsProcessingAlgorithm):
    def __init__(self, name: str, title: str) -> None:
        super().__init__()
        self._name, self._title = name, title

    def createInstance(self) -> Unavailable:
        return Unavailable(self._name, self._title)

    def name(self) -> str:
        return self._name

    def displayName(self) -> str:
        return f"{self._title} (needs a package)"

    def shortHelpString(self) -> str:
        return html.escape(_advice(), quote=False)

    def initAlgorithm(self, _configuration: Any = None) -> None:
        """It has no parameters."""

    def checkParameterValues(self, *_arguments: Any) -> tuple[bool, str]:
        return False, _advice()

    def processAlgorithm(self, *_arguments: Any) -> dict[str, Any]:
        raise QgsProcessingException(_advice())


def _advice() -> str:
    # A model that was loaded before the packages came still holds this algorithm.
    return missing_packages_advice() or "Restart QGIS, so that it uses the new packages."
