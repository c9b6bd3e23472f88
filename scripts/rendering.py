"""Draws layers to an image, as the map canvas would."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
)
from qgis.PyQt.QtCore import QSize


def map_settings(
    layers: Sequence[Any], size: tuple[int, int], crs: str | None = None, frame: Any = None
) -> Any:
    """The first layer lies on top. The view fits the layer `frame`, or else all of them."""
    settings = QgsMapSettings()
    settings.setLayers(list(layers))
    settings.setDestinationCrs(QgsCoordinateReferenceSystem(crs) if crs else layers[0].crs())
    settings.setTransformContext(QgsProject.instance().transformContext())
    settings.setOutputSize(QSize(*size))
    settings.setOutputDpi(110)
    extent = (
        settings.fullExtent()
        if frame is None
        else settings.layerExtentToOutputExtent(frame, frame.extent())
    )
    extent.scale(1.03)
    settings.setExtent(extent)
    context = QgsExpressionContext()
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    return settings


def render(
    layers: Sequence[Any], size: tuple[int, int], crs: str | None = None, frame: Any = None
) -> Any:
    job = QgsMapRendererSequentialJob(map_settings(layers, size, crs, frame))
    job.start()
    job.waitForFinished()
    return job.renderedImage()
