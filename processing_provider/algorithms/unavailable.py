"""Takes an algorithm's place while NumPy or SciPy is missing, to say how to get them."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException

from ...dependencies import missing_packages_advice


class Unavailable(QgsProcessingAlgorithm):
    NAMES = ("placeservers", "assignpoints", "evaluateplan", "comparescenarios", "peakworkload")

    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = name

    def createInstance(self) -> Unavailable:
        return Unavailable(self._name)

    def name(self) -> str:
        return self._name

    def displayName(self) -> str:
        return f"{self._name} (a package is missing)"

    def shortHelpString(self) -> str:
        return missing_packages_advice() or "Restart QGIS."

    def initAlgorithm(self, _configuration: Any = None) -> None:
        """It has no parameters."""

    def processAlgorithm(self, *_arguments: Any) -> dict[str, Any]:
        raise QgsProcessingException(self.shortHelpString())
