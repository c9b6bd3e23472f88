"""Writes small rasters."""

import numpy as np
from osgeo import gdal, osr

#: Cells of 100 m on the middle meridian of UTM zone 35N.
UTM = (500000, 100, 0, 7000000, 0, -100)
NO_DATA = -9999.0


def raster(path, values, affine=UTM, epsg=32635, options=(), no_data=NO_DATA):
    """`values` are rows of cells, or a list of such bands. NaN is written as `no_data`."""
    bands = np.array(values, float, ndmin=3)
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path), bands.shape[2], bands.shape[1], len(bands), gdal.GDT_Float64, list(options)
    )
    dataset.SetGeoTransform(affine)
    if epsg:
        crs = osr.SpatialReference()
        crs.ImportFromEPSG(epsg)
        dataset.SetProjection(crs.ExportToWkt())
    for number, cells in enumerate(bands, 1):
        band = dataset.GetRasterBand(number)
        if no_data is not None:
            band.SetNoDataValue(no_data)
            cells = np.where(np.isnan(cells), no_data, cells)
        band.WriteRaster(0, 0, bands.shape[2], bands.shape[1], cells.tobytes())
    dataset.FlushCache()
    return str(path)
