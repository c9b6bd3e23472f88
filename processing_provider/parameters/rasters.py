"""The parameters of points from a raster, and of travel across one."""

from typing import Any

from qgis.core import QgsProcessingParameterBand, QgsProcessingParameterRasterLayer

from .definitions import POLYGONS, Parameter, added, choice, count, layer


def raster(name: str, label: str, optional: bool) -> Any:
    return QgsProcessingParameterRasterLayer(name, label, optional=optional)


RASTER_POINTS = (
    Parameter(
        "INPUT",
        "Raster of counts",
        "How many are in each cell, such as people. Not a density for each square kilometre.",
        raster,
        advanced=False,
        optional=False,
    ),
    Parameter(
        "BAND",
        "Band",
        "The band with the counts.",
        lambda name, label, optional: QgsProcessingParameterBand(name, label, 1, "INPUT", optional),
        advanced=False,
    ),
    Parameter(
        "BOUNDARY",
        "Only within",
        "Polygons. A cell counts if its centre is inside one.",
        layer(POLYGONS),
        advanced=False,
    ),
    Parameter(
        "MAX_POINTS",
        "Most points",
        "If more cells hold a count, square blocks of them merge at their weighted centre.",
        count(50_000, 1),
        advanced=False,
    ),
)

TERRAIN = (
    Parameter(
        "FRICTION",
        "Friction raster",
        "How slow each cell is to cross, for travel across open country. A cell without data is "
        "a barrier.",
        raster,
        advanced=False,
    ),
    Parameter(
        "FRICTION_UNIT",
        "Unit of the friction raster",
        "What its first band holds. A speed of 0 is a barrier.",
        added(choice("Minutes a metre", "km/h")),
        advanced=False,
    ),
)
