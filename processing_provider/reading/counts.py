"""A raster of counts, such as people, as blocks of cells."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsFeatureRequest

from ...core import InputError
from ...core.arrays import Bools
from ...core.errors import counted, figure
from ...core.geometry import Blocks, Tile, merge_cells
from ...ui.coordinates import flattened
from ..call import Call
from ..writing.datasets import quietly
from .rasters import Raster
from .tables import features

MOST_CELLS = 20_000_000_000
# An edge bends in another CRS, so it is first cut to this share of its polygon's size.
EDGE = 0.005


def read_counts(call: Call, raster: Raster, most: int) -> Blocks:
    boundary = _Boundary(call, raster) if call.is_set("BOUNDARY") else None
    window = boundary.window if boundary else raster.whole
    raster.refuse_beyond(window, MOST_CELLS, "Give a boundary, or clip the raster.")

    def tiles() -> Iterator[Tile]:
        negative, least = 0, 0.0
        for tile in raster.tiles(window):
            if boundary:
                tile.values[~boundary.holds(tile)] = np.nan
            below = tile.values[tile.values < 0]
            negative, least = negative + len(below), below.min(initial=least)
            yield tile
        if negative:
            call.warn(
                f"In “{raster.name}”, {counted(negative, 'cell')} below 0, down to "
                f"{figure(least)}: taken as no data."
            )

    blocks = merge_cells(tiles(), most, call.poll)
    if not len(blocks):
        where = " within the boundary. Check that the two overlap" * bool(boundary)
        raise InputError(f"“{raster.name}” has no cell with a count above 0{where}.")
    return blocks


class _Boundary:
    """The polygons of `BOUNDARY`, in the raster's CRS. A cell is inside if its centre is."""

    def __init__(self, call: Call, raster: Raster) -> None:
        source = call.source("BOUNDARY")
        self._raster = raster
        self._dataset = ogr.GetDriverByName("Memory").CreateDataSource("")
        self._layer = self._dataset.CreateLayer("boundary")
        context = call.context.transformContext()
        transform = QgsCoordinateTransform(source.sourceCrs(), raster.crs, context)
        for feature in features(source, QgsFeatureRequest().setNoAttributes()):
            call.poll()
            try:
                if not feature.geometry().isEmpty():
                    self._add(feature.geometry(), transform)
            except QgsCsException:
                raise InputError(
                    f"In “{source.sourceName()}”, feature {feature.id()} has no place in the CRS "
                    f"of “{raster.name}”. Assign each layer its true CRS."
                ) from None
        if not self._layer.GetFeatureCount():
            raise InputError(f"The boundary “{source.sourceName()}” has no polygon with an area.")
        west, east, south, north = self._layer.GetExtent()
        corners = [(x, y) for x in (west, east) for y in (south, north)]
        self.window = raster.around(np.array(corners))

    def holds(self, tile: Tile) -> Bools:
        height, width = tile.values.shape
        affine = self._raster.affine.copy()
        affine[:, 0] = self._raster.to_map(np.array([[tile.left, tile.top]]))[0]
        mask = gdal.GetDriverByName("MEM").Create("", width, height)
        mask.SetGeoTransform(affine.ravel().tolist())
        # GDAL warns that neither has a CRS.
        with quietly():
            gdal.RasterizeLayer(mask, [1], self._layer, burn_values=[1])
        return np.frombuffer(mask.ReadRaster(), np.uint8).reshape(height, width) > 0

    def _add(self, shape: Any, transform: QgsCoordinateTransform) -> None:
        shape = flattened(shape)
        if transform.isValid() and not transform.isShortCircuited():
            box = shape.boundingBox()
            shape = shape.densifyByDistance(EDGE * max(box.width(), box.height(), 1e-9))
            shape.transform(transform)
        feature = ogr.Feature(self._layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkb(bytes(shape.asWkb())))
        self._layer.CreateFeature(feature)
