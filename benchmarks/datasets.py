"""Reads the public data sets. docs/benchmarks.md describes the folder and credits their sources."""

from __future__ import annotations

import csv
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsGeometry,
    QgsPoint,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from pack_qgis.core import Coordinates, Problem, TerritoryRules
from pack_qgis.ui.qgis_versions import new_field

PMED_OPTIMA = {1: 5819, 5: 1355, 10: 1255, 15: 1729, 20: 1789, 25: 1828, 30: 1989, 40: 5128}
NEW_YORK, CALIFORNIA, NOT_CONTIGUOUS = 36, 6, (2, 15, 72)


def records(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def numbers(path: Path) -> Any:
    return np.loadtxt(path, delimiter=",", skiprows=1)


def cpmp_instances(data: Path) -> Iterator[tuple[str, Problem, float]]:
    """Name, problem and best known objective."""
    for entry in records(data / "cpmp" / "index.csv"):
        table = numbers(data / "cpmp" / f"{entry['name']}.csv")
        problem = Problem(
            Coordinates(table[:, 1:3]),
            int(entry["servers"]),
            table[:, 3],
            objective_weight=1,
            max_load=float(entry["capacity"]),
            squared=False,
        )
        yield entry["name"], problem, float(entry["best_known"])


def districting(data: Path) -> Iterator[tuple[str, Problem, float | None]]:
    """Name, problem and the published objective, which is None where no plan exists."""
    folder = data / "districting"
    for entry in records(folder / "index.csv"):
        units = records(folder / f"{entry['name']}.csv")
        row = {unit["id"]: at for at, unit in enumerate(units)}
        edges = records(folder / f"{entry['name']}_edges.csv")
        problem = Problem(
            Coordinates.from_lonlat([(float(unit["lon"]), float(unit["lat"])) for unit in units]),
            int(entry["servers"]),
            [int(unit["population"]) for unit in units],
            min_load=float(entry["min_load"]),
            max_load=float(entry["max_load"]),
            rules=TerritoryRules([(row[edge["from_id"]], row[edge["to_id"]]) for edge in edges]),
        )
        yield entry["name"], problem, float(entry["best_known"]) if entry["best_known"] else None


def pmed_graph(data: Path, number: int) -> tuple[int, int, dict[tuple[int, int], int]]:
    """Nodes, servers, and the cost of each edge. Of a repeated edge, the last cost counts."""
    (nodes, _, servers), *edges = np.loadtxt(
        data / "pmed" / f"pmed{number}.txt", dtype=int
    ).tolist()
    return nodes, servers, {(min(a, b) - 1, max(a, b) - 1): cost for a, b, cost in edges}


def block_groups(data: Path) -> tuple[Any, Any, Any]:
    """State numbers, longitudes and latitudes, and populations."""
    table = numbers(data / "us" / "block_groups.csv.gz")
    return table[:, 0] // 1e10, table[:, [3, 2]], table[:, 1]


def real_cases(data: Path) -> Iterator[tuple[str, Any, Any, dict[str, Any]]]:
    """Name, longitudes and latitudes, workloads, and the parameters that are set."""
    state, lonlat, people = block_groups(data)
    stations = numbers(data / "shanghai" / "stations.csv")
    places = stations[:, [2, 1]]
    city = ((places >= (120.8, 30.6)) & (places <= (122.1, 31.9))).all(axis=1)
    for entry in records(data / "real_cases.csv"):
        name, points = entry.pop("name"), entry.pop("points")
        settings = {key: json.loads(value) for key, value in entry.items() if value}
        if points == "shanghai":
            yield name, places[city], stations[city, 3], settings
        else:
            yield name, lonlat[state == int(points)], people[state == int(points)], settings


def write_layer(path: Path, shapes: Any, crs: str = "EPSG:4326", **columns: Any) -> str:
    """A GeoPackage of (n, 2) points, a list of line geometries, or None for a table."""
    kind = "None" if shapes is None else "Point" if isinstance(shapes, np.ndarray) else "LineString"
    layer = QgsVectorLayer(kind, path.stem, "memory")
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    lists = [np.asarray(values).tolist() for values in columns.values()]
    layer.dataProvider().addAttributes(
        [new_field(name, type(values[0])) for name, values in zip(columns, lists)]
    )
    layer.updateFields()
    if kind == "Point":
        shapes = [QgsGeometry(QgsPoint(x, y)) for x, y in shapes.tolist()]
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    writer = QgsVectorFileWriter.create(
        str(path),
        layer.fields(),
        layer.wkbType(),
        layer.crs(),
        QgsCoordinateTransformContext(),
        options,
    )
    for at, values in enumerate(zip(*lists)):
        feature = QgsFeature()
        feature.setAttributes(list(values))
        if shapes is not None:
            feature.setGeometry(shapes[at])
        writer.addFeature(feature)
    return str(path)


def shanghai_layer(data: Path, folder: Path) -> str:
    table = numbers(data / "shanghai" / "city450.csv")
    fields = dict(
        zip(("id", "workload", "priority", "critical"), table[:, [0, 3, 4, 5]].astype(int).T)
    )
    return write_layer(folder / "city450.gpkg", table[:, 1:3], **fields)
