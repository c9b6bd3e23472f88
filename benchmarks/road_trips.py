"""Five clinics on an OpenStreetMap extract as it is, and their trips worked out another way."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from bench import Bench, header, row
from datasets import records, write_layer
from headless import run_algorithm
from osgeo import ogr, osr
from qgis.core import QgsVectorLayer
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from pack_qgis.core.travel.roads.modes import CLASS_SPEEDS

CAR, FOOT = 1, 3
# The separate calculation joins a cell to the nearest of vertices this many metres apart.
STEP = 4.0
PLANE = "+proj=tmerc +lat_0=-30 +lon_0=-51.2 +datum=WGS84"


def clinics(bench: Bench) -> None:
    folder = bench.data / "porto_alegre"
    cells, extract = records(folder / "population.csv"), str(folder / "roads.osm.pbf")
    lonlat = np.array([(float(cell["lon"]), float(cell["lat"])) for cell in cells])
    people = np.array([cell["population"] for cell in cells])
    layer = write_layer(bench.folder / "cells.gpkg", lonlat, people=people)
    given = {"INPUT": layer, "WORKLOAD_FIELD": "people", "NETWORK": extract, "NETWORK_COST": 3}
    header("five clinics on foot", "loads", "unserved", "mean minutes", "gap", "seconds")
    for at, limits in enumerate(({}, {"ALLOW_UNSERVED": "true", "MIN_LOAD": 5000})):
        outputs = bench.all_outputs(f"clinics{at}")
        run = bench.process(
            "placeservers", **given, **limits, **outputs, SERVER_COUNT=5, TRAVEL_MODE=FOOT
        )
        found, path = run.results, str(outputs["OUTPUT_SERVERS"])
        servers = list(QgsVectorLayer(path).getFeatures())
        row(
            " ".join(f"`{name}={value}`" for name, value in limits.items()) or "no limits",
            "; ".join(f"{server['load']:,.0f}" for server in servers),
            f"{found['UNSERVED_LOAD']:,.0f}",
            f"{found['MEAN_DISTANCE']:.1f}",
            f"{found['GAP']:.2%}" if found["GAP"] not in (None, "") else "none",
            f"{run.seconds:.0f}",
        )
    sites = np.array([list(server.geometry().asPoint()) for server in servers])
    print()
    header("trips to the nearest", "cells in reach", "separately", "within 10 s", "median error, s")
    for name, mode in (("on foot", FOOT), ("by car", CAR)):
        more = {"EXISTING": path, "TRAVEL_MODE": mode, "OUTPUT_POINTS": "TEMPORARY_OUTPUT"}
        points = run_algorithm("pack:evaluateplan", {**given, **more})["OUTPUT_POINTS"]
        ours = np.array(
            [f["distance"] if f["status"] == "served" else np.inf for f in points.getFeatures()]
        )
        theirs = _minutes(extract, mode, lonlat, sites)
        both = np.isfinite(ours) & np.isfinite(theirs)
        error = 60 * np.abs(ours[both] - theirs[both])
        reach = (f"{np.isfinite(minutes).sum():,}" for minutes in (ours, theirs))
        row(name, *reach, f"{(error < 10).mean():.1%}", f"{np.median(error):.1f}")


def _minutes(extract: str, mode: int, lonlat: Any, sites: Any) -> Any:
    """Each cell's least time to a site. Shares only the table of speeds with the plugin."""
    degrees, plane = osr.SpatialReference(), osr.SpatialReference()
    degrees.ImportFromProj4("+proj=longlat +datum=WGS84")
    plane.ImportFromProj4(PLANE)
    project, source = osr.CoordinateTransformation(degrees, plane), ogr.Open(extract)
    vertices, ahead, back = [], [], []
    for way in source.GetLayerByName("lines"):
        tags = dict(re.findall(r'"([^"]+)"=>"([^"]*)"', way["other_tags"] or ""))
        speeds = _speeds({**tags, "highway": way["highway"]}, mode)
        if any(speeds):
            shape = way.GetGeometryRef()
            shape.Transform(project)
            shape.Segmentize(STEP)
            vertices += shape.GetPoints()
            ahead += [speeds[0]] * (shape.GetPointCount() - 1) + [0]
            back += [speeds[1]] * (shape.GetPointCount() - 1) + [0]
    xy, node = np.unique(np.array(vertices)[:, :2] @ (1, 1j), return_inverse=True)
    edges: dict[tuple[int, int], float] = {}
    for speed, tail, head in ((ahead, node[:-1], node[1:]), (back, node[1:], node[:-1])):
        for kmh, a, b, metres in zip(
            speed, tail.tolist(), head.tolist(), np.abs(xy[tail] - xy[head]).tolist()
        ):
            if kmh:
                edges[b, a] = min(edges.get((b, a), np.inf), 0.06 * metres / kmh)
    graph = sparse.csr_matrix((list(edges.values()), np.array(list(edges)).T), (len(xy),) * 2)
    tree, pace = cKDTree(np.column_stack([xy.real, xy.imag])), 0.06 / (5 if mode == FOOT else 50)
    (leg, start), (last_leg, end) = (
        tree.query(np.array(project.TransformPoints(places.tolist()))[:, :2])
        for places in (lonlat, sites)
    )
    trips = dijkstra(graph, indices=end)[:, start] + pace * (leg + last_leg[:, None])
    return np.where((lonlat == sites[:, None]).all(axis=2), 0, trips).min(axis=0)


def _speeds(tags: dict[str, str], mode: int) -> tuple[float, float]:
    """With the line and against it, by the common rules alone."""
    keys = ("foot", "access") if mode == FOOT else ("motorcar", "motor_vehicle", "access")
    access = next((tags[key] for key in keys if key in tags), "yes")
    speed = CLASS_SPEEDS.get(tags["highway"], (0, 0, 0))[mode - 1]
    if access in ("no", "private") or not speed:
        return 0, 0
    if mode == FOOT:
        return speed, speed
    speed = int(tags["maxspeed"]) if tags.get("maxspeed", "").isdigit() else speed
    implied = tags["highway"] == "motorway" or tags.get("junction") == "roundabout"
    oneway = tags.get("oneway", "yes" if implied else "no")
    return speed * (oneway != "-1"), speed * (oneway != "yes")
