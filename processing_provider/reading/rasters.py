"""A band of a raster layer, read a tile at a time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal

from ...core import InputError
from ...core.arrays import Floats
from ...core.errors import counted
from ...core.geometry import Tile
from ..call import Call
from ..writing.datasets import checked

TILE_CELLS, TILE_COLUMNS = 500_000, 2048
# The largest numbers of 32 bits stand for no data, also in files that do not say so.
NO_DATA_FROM = 1e38


class Window(NamedTuple):
    left: int
    top: int
    width: int
    height: int


class Raster:
    """Read by GDAL, because QGIS resamples a grid that is rotated or starts in the south."""

    def __init__(self, call: Call, name: str, band: int = 1) -> None:
        layer = call.algorithm.parameterAsRasterLayer(call.parameters, name, call.context)
        if layer is None or not layer.isValid():
            raise InputError(call.algorithm.invalidRasterError(call.parameters, name))
        self.call, self.name, self.crs = call, layer.name(), layer.crs()
        if layer.providerType() != "gdal":
            raise InputError(f"“{self.name}” is not a raster file. Export it as a GeoTIFF first.")
        self._dataset = self._checked(lambda: gdal.Open(layer.source().split("|")[0]))
        if not 1 <= band <= self._dataset.RasterCount:
            bands = counted(self._dataset.RasterCount, "band")
            raise InputError(f"“{self.name}” has {bands}, and so no band {band}.")
        self._band = self._dataset.GetRasterBand(band)
        self._user_no_data = [
            (span.min(), span.max()) for span in layer.dataProvider().userNoDataValues(band)
        ]
        self.whole = Window(0, 0, self._dataset.RasterXSize, self._dataset.RasterYSize)
        # QGIS shows a raster without a position below the x axis.
        stated = self._dataset.GetGeoTransform(can_return_null=True) or (0, 1, 0, 0, 0, -1)
        #: (2, 3): x and y, from 1, the column and the row.
        self.affine = np.array(stated, float).reshape(2, 3)
        if not (np.isfinite(self.affine).all() and np.linalg.det(self.affine[:, 1:])):
            raise InputError(f"The cells of “{self.name}” have no size. Georeference it.")

    def to_map(self, places: Floats) -> Floats:
        """From (n, 2) columns and rows, counted from the corner, to coordinates in its CRS."""
        return self.affine[:, 0] + places @ self.affine[:, 1:].T

    def around(self, xy: Floats) -> Window:
        """The cells that the box of these (n, 2) coordinates touches."""
        places = np.linalg.solve(self.affine[:, 1:], (xy - self.affine[:, 0]).T).T
        first = np.clip(np.floor(places.min(axis=0)), 0, self.whole[2:])
        last = np.clip(np.ceil(places.max(axis=0)), 0, self.whole[2:])
        return Window(*map(int, (*first, *(last - first))))

    def refuse_beyond(self, window: Window, most: int, remedy: str) -> None:
        if window.width * window.height > most:
            raise InputError(
                f"“{self.name}” has {window.width:,} by {window.height:,} cells to read, and the "
                f"limit is {most:,} in all. {remedy}"
            )

    def tiles(self, window: Window) -> Iterator[Tile]:
        """With NaN for no data. They follow the file's own blocks, so each is unpacked once."""
        block_width, block_height = self._band.GetBlockSize()
        columns = max(1, TILE_COLUMNS // block_width) * block_width
        rows = max(1, TILE_CELLS // min(columns, max(1, window.width)))
        rows = rows // block_height * block_height or rows
        done = 0
        for top, height in _cuts(window.top, window.height, rows):
            for left, width in _cuts(window.left, window.width, columns):
                self.call.stop_if_cancelled()
                yield Tile(top, left, self._read(Window(left, top, width, height)))
                done += width * height
                self.call.progress(done / (window.width * window.height))
            # GDAL would keep what it has read, in up to a twentieth of all memory.
            if (top + height) // block_height > top // block_height:
                self._dataset.FlushCache()

    def _read(self, window: Window) -> Floats:
        band = self._band
        data = self._checked(lambda: band.ReadRaster(*window, buf_type=gdal.GDT_Float64))
        values = np.frombuffer(data).reshape(window.height, window.width).copy()
        missing = ~(np.abs(values) < NO_DATA_FROM)
        if band.GetMaskFlags() != gdal.GMF_ALL_VALID:
            mask = self._checked(
                lambda: band.GetMaskBand().ReadRaster(*window, buf_type=gdal.GDT_Byte)
            )
            missing |= np.frombuffer(mask, np.uint8).reshape(values.shape) == 0
        values[missing] = np.nan
        values *= band.GetScale() or 1.0
        values += band.GetOffset() or 0.0
        for least, most in self._user_no_data:
            values[~(values < least) & ~(values > most)] = np.nan
        return values

    def _checked(self, action: Any) -> Any:
        try:
            return checked(action)
        except OSError as error:
            raise InputError(f"“{self.name}” cannot be read: {error}") from None


def _cuts(start: int, length: int, step: int) -> Iterator[tuple[int, int]]:
    """The start and length of each piece of a range that is cut at the multiples of `step`."""
    end = start + length
    while start < end:
        piece = min(end, (start // step + 1) * step) - start
        yield start, piece
        start += piece
