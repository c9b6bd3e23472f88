"""The `pack` provider."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingProvider

from ..dependencies import missing_packages_advice
from ..ui.qgis_versions import plugin_icon
from .algorithms.unavailable import Unavailable


class PackProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "pack"

    def name(self) -> str:
        return "PACK"

    def icon(self) -> Any:
        return plugin_icon()

    def warningMessage(self) -> str:
        return missing_packages_advice() or ""

    def loadAlgorithms(self) -> None:
        if missing_packages_advice():
            for name in Unavailable.NAMES:
                self.addAlgorithm(Unavailable(name))
            return
        from .algorithms.assign_points import AssignPoints
        from .algorithms.compare_scenarios import CompareScenarios
        from .algorithms.evaluate_plan import EvaluatePlan
        from .algorithms.peak_workload import PeakWorkload
        from .algorithms.place_servers import PlaceServers

        for algorithm in (PlaceServers, AssignPoints, EvaluatePlan, CompareScenarios, PeakWorkload):
            self.addAlgorithm(algorithm())
