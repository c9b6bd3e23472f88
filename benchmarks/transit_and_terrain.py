"""Timetables and rasters, against answers that other tools gave."""

from __future__ import annotations

import csv
import gzip
import io
import time
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from bench import Bench, header, row, timed
from datasets import records
from headless import run_algorithm
from osgeo import gdal, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsProject

from pack_qgis.core import Coordinates
from pack_qgis.core.arrays import Floats
from pack_qgis.core.travel import Travel, read_travel
from pack_qgis.ui.coordinates import convert, wgs84

#: The settings of the published sample.
PORTO_ALEGRE = {"DEPARTURE": "2019-05-13 14:00", "MAX_RIDES": 3, "WALK_SPEED": 3.6, "WINDOW": 10}


def timetables(bench: Bench) -> None:
    _cairns(bench)
    folder = bench.data / "porto_alegre"
    cells = records(folder / "population.csv")
    lonlat = np.array([(float(cell["lon"]), float(cell["lat"])) for cell in cells])
    files = [str(folder / name) for name in ("bus.zip", "rail.zip", "roads.osm.pbf")]
    travel, preparing = timed(_prepared, bench, GTFS=files[:2], NETWORK=files[2], **PORTO_ALEGRE)
    seconds, routing = timed(_seconds, travel, lonlat)
    (peer_preparing, peer_routing), _ = bench.peer("cafein", files=files, lonlat=lonlat)
    header("Porto Alegre, 1,227 × 1,227 × 10 departures", "seconds to prepare", "for the table")
    row("PACK", f"{preparing:.1f}", f"{routing:.1f}")
    row("cafein", f"{peer_preparing:.1f}", f"{peer_routing:.1f}")
    number = {cell["id"]: at for at, cell in enumerate(cells)}
    sample = _zipped_records(folder / "transit_sample.csv.gz")
    found = np.array([seconds[number[r["origin"]], number[r["destination"]]] for r in sample])
    more = found - [float(each["cafein_median10_seconds"]) for each in sample]
    print()
    header("pairs", "within 1 min", "within 5 min", "quicker", "slower", "out of reach")
    groups = abs(more) <= 60, abs(more) <= 300, more < -300, (more > 300) & (more < np.inf)
    row(f"{len(more):,}", *(f"{group.mean():.1%}" for group in (*groups, np.isinf(more))))


def rasters(bench: Bench) -> None:
    _malawi(bench)
    counts, total = _generated(bench.folder / "counts.tif", 10_000, 0, 50)
    run = bench.process("rasterpoints", INPUT=counts, OUTPUT=bench.folder / "points.gpkg")
    points = gdal.OpenEx(run.results["OUTPUT"])
    found = [feature["workload"] for feature in points.GetLayer()]
    header("cells of counts", "points", "total is off by", "seconds", "MB")
    error = f"{abs(sum(found) / total - 1):.0e}"
    row("100,000,000", f"{len(found):,}", error, f"{run.seconds:.1f}", f"{run.megabytes:.0f}")
    print()
    header(
        "cells of friction", "seconds to join", "for one site", "longest without a look at Cancel"
    )
    for side in (1000, 5000):
        path = _generated(bench.folder / f"friction{side}.tif", side, 0.001, 0.03)[0]
        travel, looks = _prepared(bench, FRICTION=path), [time.perf_counter()]
        places = np.random.default_rng(0).uniform(0, side / 1000, (1000, 2))
        straight = Coordinates.from_lonlat(places)
        joined, joining = timed(travel.join, straight, _noting(looks))
        searching = timed(joined.costs.block, np.arange(1000), np.arange(1))[1]
        row(f"{side**2:,}", f"{joining:.1f}", f"{searching:.1f}", f"{np.diff(looks).max():.2f}")


def _noting(looks: list[float]) -> Any:
    return lambda _share: looks.append(time.perf_counter())


def _cairns(bench: Bench) -> None:
    feed = bench.data / "transit" / "cairns_gtfs.zip"
    known = _zipped_records(bench.data / "transit" / "cairns_times.csv.gz")
    with zipfile.ZipFile(feed) as archive:
        stops = list(csv.DictReader(io.StringIO(archive.read("stops.txt").decode())))
    # The known times allow no walk, and any number of rides.
    rules = {"DEPARTURE": known[0]["departure"], "MAX_WALK": 0, "MAX_RIDES": 99}
    travel = _prepared(bench, GTFS=str(feed), **rules)
    seconds = _seconds(travel, [(float(s["stop_lon"]), float(s["stop_lat"])) for s in stops])
    number = {stop["stop_id"]: at for at, stop in enumerate(stops)}
    equal = sum(
        seconds[number[pair["origin"]], number[pair["destination"]]] == float(pair["seconds"])
        for pair in known
    )
    print(f"Cairns: {equal:,} of {len(known):,} pairs of stops are equal to the second.\n")


def _malawi(bench: Bench) -> None:
    folder = bench.data / "rasters"
    grass = gdal.Open(str(folder / "malawi_minutes_grass8.tif"))
    minutes, (x, width, _, y, _, height) = grass.ReadAsArray(), grass.GetGeoTransform()
    rows, columns = np.nonzero(minutes >= 0)
    cells = np.column_stack([x + (columns + 0.5) * width, y + (rows + 0.5) * height])
    sites = [(float(r["x"]), float(r["y"])) for r in records(folder / "malawi_facilities.csv")]
    crs = QgsCoordinateReferenceSystem.fromWkt(grass.GetProjection())
    transform = QgsCoordinateTransform(crs, wgs84(), QgsProject.instance())
    straight = Coordinates.from_lonlat(
        convert(cells, transform), convert(np.array(sites), transform)
    )
    travel = _prepared(bench, FRICTION=str(folder / "malawi_friction.tif"))
    found, right = (
        travel.join(straight).costs.nearest(np.arange(len(sites)))[1],
        minutes[rows, columns],
    )
    off = (found - right) / np.maximum(right, 1e-9)
    print(f"Malawi: {len(off):,} cells, from {off.min():+.3%} to {off.max():+.3%} of GRASS's.\n")


def _generated(path: Path, side: int, least: float, most: float) -> tuple[str, float]:
    """A raster of random values in cells of 0.001 degrees, and their total."""
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), side, side, 1, gdal.GDT_Float32)
    dataset.SetGeoTransform((0, 0.001, 0, side / 1000, 0, -0.001))
    dataset.SetProjection(osr.SRS_WKT_WGS84_LAT_LONG)
    rng, total = np.random.default_rng(0), 0.0
    for top in range(0, side, 500):
        values = rng.uniform(least, most, (500, side)).astype(np.float32)
        dataset.WriteRaster(0, top, side, 500, values.tobytes())
        total += float(values.sum(dtype=float))
    dataset.FlushCache()
    return str(path), total


def _prepared(bench: Bench, **parameters: Any) -> Travel:
    path = bench.folder / "prepared.travel"
    run_algorithm("pack:preparetravel", {**parameters, "OUTPUT": str(path)})
    return read_travel(path)


def _seconds(travel: Travel, lonlat: Any) -> Floats:
    every = np.arange(len(lonlat))
    return np.round(60 * travel.join(Coordinates.from_lonlat(lonlat)).costs.block(every, every))


def _zipped_records(path: Path) -> list[dict[str, str]]:
    with gzip.open(path, "rt", encoding="utf-8") as file:
        return list(csv.DictReader(file))
