"""The `pack` provider."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from qgis.core import QgsProcessingProvider

from ..dependencies import lacks
from ..ui.qgis_versions import plugin_icon
from .algorithms.unavailable import Unavailable

#: Each algorithm's id, title and class. The classes cannot be imported while a package is missing.
#: Add to the end: the choices of `QUESTION` in *Compare scenarios* are in this order.
ALGORITHMS = (
    ("placeservers", "Place servers", "place_servers.PlaceServers"),
    ("buildterritories", "Build territories", "build_territories.BuildTerritories"),
    ("assignpoints", "Assign points to servers", "assign_points.AssignPoints"),
    ("coverpoints", "Cover points", "cover_points.CoverPoints"),
    ("choosebycost", "Choose by cost", "choose_by_cost.ChooseByCost"),
    ("evaluateplan", "Evaluate a plan", "evaluate_plan.EvaluatePlan"),
    ("comparescenarios", "Compare scenarios", "compare_scenarios.CompareScenarios"),
    ("preparetravel", "Prepare travel", "prepare_travel.PrepareTravel"),
    ("traveltimes", "Travel times", "travel_times.TravelTimes"),
    ("rasterpoints", "Points from a raster", "raster_points.RasterPoints"),
    ("peakworkload", "Peak workload from a log", "peak_workload.PeakWorkload"),
    ("printplan", "Print a plan", "print_plan.PrintPlan"),
    ("winmarket", "Win market share", "win_market.WinMarket"),
    ("fitmarket", "Fit a market model", "fit_market.FitMarket"),
    ("measureaccess", "Measure access", "access.MeasureAccess"),
    ("improveaccess", "Improve access", "access.ImproveAccess"),
)


class PackProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "pack"

    def name(self) -> str:
        return "PACK"

    def icon(self) -> Any:
        return plugin_icon()

    def warningMessage(self) -> str:
        return " ".join(map(str, lacks()))

    def loadAlgorithms(self) -> None:
        if lacks():
            for name, title, _ in ALGORITHMS:
                self.addAlgorithm(Unavailable(name, title))
            return
        for kind in algorithm_classes():
            self.addAlgorithm(kind())

    def panel_questions(self) -> dict[str, str]:
        """What the user may ask in the panel, by algorithm id."""
        asking = (kind for kind in algorithm_classes() if getattr(kind, "IN_PANEL", ""))
        return {f"{self.id()}:{kind.NAME}": kind.IN_PANEL for kind in asking}


def algorithm_classes() -> list[Any]:
    paths = (path.split(".") for _, _, path in ALGORITHMS)
    return [
        getattr(import_module(f".algorithms.{module}", __package__), name) for module, name in paths
    ]
