"""Real roads and a real road matrix."""

from __future__ import annotations

from typing import Any

import numpy as np
from bench import Bench, header, row, timed
from datasets import records, write_layer
from headless import run_algorithm
from osgeo import gdal
from qgis import analysis
from qgis.core import (
    QgsApplication,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsVectorLayer,
)

from pack_qgis.processing_provider.call import Call
from pack_qgis.processing_provider.reading.inputs import read_inputs
from pack_qgis.processing_provider.reading.options import read_options

ONE_WAY = {
    "DIRECTION_FIELD": "oneway",
    "VALUE_FORWARD": "yes",
    "VALUE_BACKWARD": "-1",
    "VALUE_BOTH": "no",
}


def roads(bench: Bench) -> None:
    """Porto Alegre's streets, one-way ones included, and its population cells."""
    folder, streets = bench.data / "porto_alegre", str(bench.folder / "roads.gpkg")
    query = "SELECT osm_id, hstore_get_value(other_tags, 'oneway') AS oneway FROM lines"
    query += " WHERE highway IS NOT NULL"
    gdal.VectorTranslate(streets, str(folder / "roads.osm.pbf"), SQLStatement=query)
    cells = records(folder / "population.csv")
    lonlat = np.array([(float(cell["lon"]), float(cell["lat"])) for cell in cells])
    people = np.array([cell["population"] for cell in cells])
    layer = write_layer(bench.folder / "cells.gpkg", lonlat, people=people)
    print(f"{QgsVectorLayer(streets).featureCount():,} lines and {len(cells):,} cells.\n")

    (ours, legs), seconds = timed(_pack_costs, layer, streets)
    theirs, building, searching = _qgis_costs(layer, streets)
    both = np.isfinite(ours) & np.isfinite(theirs) & ~np.eye(len(ours), dtype=bool)
    difference = np.abs((ours - legs[:, None] - legs)[both] - theirs[both])
    header("all costs", "seconds", "times PACK's")
    row("PACK, from the layers", f"{seconds:.1f}", 1)
    row(
        "`QgsGraphAnalyzer.dijkstra` from every site",
        f"{searching:.1f}",
        f"{searching / seconds:.0f}",
    )
    row(
        "the same, with building its graph",
        f"{building + searching:.1f}",
        f"{(building + searching) / seconds:.0f}",
    )
    agree = (np.isfinite(ours) == np.isfinite(theirs)).mean()
    print(
        f"\nWithin 1 m of QGIS: {(difference < 1).mean():.2%} of the costs; median "
        f"{np.median(difference):.3f} m. Same reachability: {agree:.2%}.\n"
    )

    header(
        "points",
        "seconds, layers to outputs",
        "peak MB",
        "memory above a run of one server in straight lines",
    )
    base = bench.process(
        "placeservers", INPUT=layer, SERVER_COUNT=1, EFFORT=0, TIME_LIMIT=0.001
    ).megabytes
    for factor in (1, 10):
        scatter = np.random.default_rng(0).normal(0, 0.001 * (factor > 1), (factor * len(cells), 2))
        points = write_layer(
            bench.folder / f"x{factor}.gpkg",
            np.tile(lonlat, (factor, 1)) + scatter,
            people=np.tile(people, factor),
        )
        run = bench.process(
            "placeservers",
            INPUT=points,
            WORKLOAD_FIELD="people",
            SERVER_COUNT=12,
            BALANCE=20,
            NETWORK=streets,
            ALLOW_UNSERVED="true",
            **ONE_WAY,
            **bench.all_outputs(f"x{factor}"),
        )
        row(
            f"{len(scatter):,}",
            f"{run.seconds:.1f}",
            f"{run.megabytes:.0f}",
            f"{run.megabytes - base:.0f}",
        )


def _pack_costs(points: str, streets: str) -> tuple[Any, Any]:
    algorithm = QgsApplication.processingRegistry().algorithmById("pack:placeservers")
    call = Call(
        algorithm,
        {"INPUT": points, "NETWORK": streets, **ONE_WAY},
        QgsProcessingContext(),
        QgsProcessingFeedback(False),
    )
    inputs = read_inputs(call, [read_options(call)])
    everyone = np.arange(inputs.costs.shape[0])
    return inputs.costs.block(everyone, everyone), inputs.network and inputs.network.leg_lengths[
        everyone
    ]


def _qgis_costs(points: str, streets: str) -> tuple[Any, float, float]:
    """In metres of UTM zone 22S, because QGIS joins points to lines in the layer's own units."""
    layers = [
        run_algorithm(
            "native:reprojectlayer",
            {"INPUT": source, "TARGET_CRS": "EPSG:32722", "OUTPUT": "TEMPORARY_OUTPUT"},
        )["OUTPUT"]
        for source in (points, streets)
    ]
    both = analysis.QgsVectorLayerDirector.Direction.DirectionBoth
    director = analysis.QgsVectorLayerDirector(
        layers[1], layers[1].fields().lookupField("oneway"), "yes", "-1", "no", both
    )
    director.addStrategy(analysis.QgsNetworkDistanceStrategy())
    builder = analysis.QgsGraphBuilder(layers[1].crs())
    tied, building = timed(
        director.makeGraph,
        builder,
        [QgsGeometry(f.geometry()).asPoint() for f in layers[0].getFeatures()],
    )
    graph, rows, searching = builder.graph(), [], 0.0
    vertices = [graph.findVertex(point) for point in tied]
    for vertex in vertices:
        (_, costs), seconds = timed(analysis.QgsGraphAnalyzer.dijkstra, graph, vertex, 0)
        rows.append([costs[other] for other in vertices])
        searching += seconds
    return np.array(rows), building, searching


def stores(bench: Bench) -> None:
    """San Francisco: 4 of 16 stores by road distance. The published optimum is 2848268129.71."""
    folder, layers = bench.data / "san_francisco", {}
    for name, fields in (("tracts", ("NAME", "POP2000")), ("stores", ("NAME",))):
        rows = records(folder / f"{name}.csv")
        lonlat = np.array([(float(entry["long"]), float(entry["lat"])) for entry in rows])
        layers[name] = write_layer(
            bench.folder / f"{name}.gpkg",
            lonlat,
            "EPSG:4326",
            **{f: [entry[f] for entry in rows] for f in fields},
        )
    parameters = {
        "INPUT": layers["tracts"],
        "ID_FIELD": "NAME",
        "WORKLOAD_FIELD": "POP2000",
        "SERVER_COUNT": 4,
        "MINIMIZE": 1,
        "CANDIDATES": layers["stores"],
        "CANDIDATE_ID_FIELD": "NAME",
        "MATRIX": str(folder / "distances.csv"),
        "MATRIX_FROM_FIELD": "DestinationName",
        "MATRIX_TO_FIELD": "name",
        "OUTPUT_SERVERS": "TEMPORARY_OUTPUT",
    }
    header("method", "objective", "gap", "stores")
    for method, name in enumerate(("search", "Algorithm 1", "exact")):
        results = run_algorithm("pack:placeservers", {**parameters, "METHOD": method})
        chosen = ", ".join(server["site_id"] for server in results["OUTPUT_SERVERS"].getFeatures())
        row(name, f"{results['OBJECTIVE']:.2f}", f"{results['GAP']:.2%}", chosen)
