"""What a printed plan shows."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterVectorLayer,
)

from ...ui.qgis_versions import tr
from .definitions import LINES, PLACES, POLYGONS, TABLE, Parameter, layer, text


def _styled(*kinds: Any) -> Callable[[str, str, bool], Any]:
    """A whole layer, because its features alone have no style."""
    return lambda name, label, optional: QgsProcessingParameterVectorLayer(
        name, label, list(kinds), optional=optional
    )


PRINTING = (
    Parameter(
        "SERVERS",
        "Servers",
        "The output of that name, from any plan.",
        _styled(QgsProcessing.SourceType.TypeVectorPoint),
        advanced=False,
        optional=False,
    ),
    Parameter(
        "REGIONS",
        "Regions",
        "From the same plan. A server's page is zoomed to its region.",
        _styled(*POLYGONS),
        advanced=False,
    ),
    Parameter("POINTS", "Assigned points", "From the same plan.", _styled(*PLACES), advanced=False),
    Parameter(
        "LINES",
        "Assignments",
        "From the same plan. With many thousands of points, the map is clearer without them.",
        _styled(*LINES),
        advanced=False,
    ),
    Parameter(
        "METRICS",
        "Metrics",
        "From the same plan. It adds key figures, such as the gap and the unserved workload.",
        layer(TABLE),
        advanced=False,
    ),
    Parameter(
        "BACKGROUND",
        "Background layers",
        "Drawn beneath the plan, the first on top: roads, borders or a base map.",
        lambda name, label, optional: QgsProcessingParameterMultipleLayers(
            name, label, QgsProcessing.SourceType.TypeMapLayer, optional=optional
        ),
        advanced=False,
    ),
    Parameter("TITLE", "Title", "Unset, it names the plan's input layer.", text, advanced=False),
    Parameter("AUTHOR", "Author", "Printed at the foot of each page, by the date.", text, False),
    Parameter(
        "LOGO",
        "Logo",
        "A PNG, JPEG or SVG picture for the head of each page.",
        lambda name, label, optional: QgsProcessingParameterFile(
            name, label, optional=optional, fileFilter=tr("Pictures (*.png *.jpg *.jpeg *.svg)")
        ),
        advanced=False,
    ),
    Parameter(
        "ATLAS",
        "Add a page for each server",
        "Without this, the file has only the overview and any comparison with today.",
        lambda name, label, _optional: QgsProcessingParameterBoolean(name, label, True),
        advanced=False,
    ),
    Parameter(
        "OUTPUT",
        "Printed plan",
        "One PDF file, on A4 paper.",
        lambda name, label, _optional: QgsProcessingParameterFileDestination(
            name, label, tr("PDF files (*.pdf)")
        ),
        advanced=False,
    ),
)
