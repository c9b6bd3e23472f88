"""Writes the generated samples of travel: two rasters of a valley, and buses for the city."""

from __future__ import annotations

import zipfile
from pathlib import Path

import numpy as np
from make_samples import CENTRE, DISTRICTS, SAMPLES
from osgeo import gdal, osr
from scipy.ndimage import gaussian_filter

NO_DATA = -9999.0
# The valley: cells of 500 m in UTM zone 36S, and its villages as column, row and people.
SHAPE, CELL, CORNER = (60, 80), 500, (500_000, 8_600_000)
VILLAGES = ((14, 12, 9000), (36, 26, 20000), (66, 14, 7000), (20, 48, 6000), (62, 46, 11000))
# Each bus line: the districts of the city that it joins, and the minutes between two buses.
LINES = (((5, 1, 3, 0, 7), 10), ((0, 2, 4), 15), ((0, 3, 6), 20))
STOP_KM, BUS_KMH = 0.5, 22


def write_raster(path: Path, values: np.ndarray) -> None:
    driver = gdal.GetDriverByName("GTiff")
    dataset = driver.Create(str(path), *SHAPE[::-1], 1, gdal.GDT_Float32, ["COMPRESS=DEFLATE"])
    dataset.SetGeoTransform((CORNER[0], CELL, 0, CORNER[1], 0, -CELL))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(32736)
    dataset.SetProjection(crs.ExportToWkt())
    dataset.GetRasterBand(1).SetNoDataValue(NO_DATA)
    dataset.WriteRaster(0, 0, *SHAPE[::-1], values.astype(np.float32).tobytes())
    dataset.FlushCache()


def valley() -> None:
    """Open country at 5 km/h, forest at 2, tracks at 15, and a river with one bridge."""
    random, (row, column) = np.random.default_rng(7), np.indices(SHAPE)
    forest = gaussian_filter(random.normal(size=SHAPE), 4) > 0.04
    water = np.abs(column - 46 - 5 * np.sin(row / 8)) < 1.5
    track = np.zeros(SHAPE, bool)
    for start, end in ((0, 1), (1, 3), (1, 4), (4, 2)):
        x, y = np.linspace(VILLAGES[start][:2], VILLAGES[end][:2], 200).round().astype(int).T
        track[y, x] = True
    speed = np.where(track, 15, np.where(forest, 2, 5))
    write_raster(SAMPLES / "valley_friction.tif", np.where(water & ~track, NO_DATA, 0.06 / speed))
    expected = np.where(forest, 0, 40) * (random.random(SHAPE) < 0.1)
    for x, y, people in VILLAGES:
        cells = np.hypot(column - x, row - y)
        nearness = np.exp(-cells / 2) * (cells < 6)
        expected = expected + people * nearness / nearness.sum()
    write_raster(SAMPLES / "valley_people.tif", np.where(water, NO_DATA, random.poisson(expected)))


def buses() -> None:
    tables = {
        "agency": [
            "agency_name,agency_url,agency_timezone",
            "Generated buses,https://example.com,Europe/Helsinki",
        ],
        "calendar": [
            "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,"
            "start_date,end_date",
            "daily,1,1,1,1,1,1,1,20250101,20501231",
        ],
        "routes": ["route_id,route_short_name,route_type"],
        "stops": ["stop_id,stop_name,stop_lon,stop_lat"],
        "trips": ["route_id,service_id,trip_id"],
        "stop_times": ["trip_id,arrival_time,departure_time,stop_id,stop_sequence"],
        "frequencies": ["trip_id,start_time,end_time,headway_secs,exact_times"],
    }
    km_a_degree = np.array([111.5 * np.cos(np.radians(CENTRE[1])), 111.5])
    for line, (districts, headway) in enumerate(LINES, 1):
        corners = np.array([DISTRICTS[district][:2] for district in districts])
        km = np.append(0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1)))
        along = np.linspace(0, km[-1], round(km[-1] / STOP_KM) + 1)
        places = np.column_stack([np.interp(along, km, axis) for axis in corners.T])
        stops = [f"{line}-{number}" for number in range(1, len(along) + 1)]
        tables["routes"].append(f"{line},{line},3")
        for stop, (lon, lat) in zip(stops, CENTRE + places / km_a_degree):
            tables["stops"].append(f"{stop},Stop {stop},{lon:.5f},{lat:.5f}")
        for trip, calls in ((f"{line}-out", stops), (f"{line}-back", stops[::-1])):
            tables["trips"].append(f"{line},daily,{trip}")
            tables["frequencies"].append(f"{trip},06:00:00,23:00:00,{60 * headway},1")
            for number, (stop, distance) in enumerate(zip(calls, along), 1):
                minutes, seconds = divmod(round(3600 * distance / BUS_KMH), 60)
                time = f"06:{minutes:02}:{seconds:02}"
                tables["stop_times"].append(f"{trip},{time},{time},{stop},{number}")
    with zipfile.ZipFile(SAMPLES / "city_buses.zip", "w") as archive:
        for name, rows in tables.items():
            member = zipfile.ZipInfo(f"{name}.txt")
            archive.writestr(member, "\n".join(rows) + "\n", zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    valley()
    buses()
