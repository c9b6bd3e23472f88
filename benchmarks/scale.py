"""Large inputs, from the layer to every output."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from bench import Bench, above, header, row, timed
from datasets import CALIFORNIA, NOT_CONTIGUOUS, block_groups, write_layer
from headless import run_algorithm
from osgeo import gdal
from qgis.core import QgsVectorLayer

from pack_qgis.core.model.checks.size import MOST_SERVERS

LOG_ROWS = 1_000_000
# About 500 m, the size of a block group in a town.
SCATTER_DEGREES = 0.005


def nation(bench: Bench) -> None:
    """The contiguous US, and a generated layer of 8 times its points."""
    _against_a_copy(bench, {1: (1, 500, 5_000), 8: (500,)})


def nation_at_the_limits(bench: Bench) -> None:
    _against_a_copy(bench, {1: (MOST_SERVERS,)})


def _against_a_copy(bench: Bench, servers_by_multiple: dict[int, tuple[int, ...]]) -> None:
    header(
        "points",
        "servers",
        "objective",
        "seconds",
        "against the copy",
        "CPU time against it",
        "peak MB",
    )
    for multiple, counts in servers_by_multiple.items():
        layer, points = nation_layer(bench, multiple)
        copy = bench.process(
            "native:addautoincrementalfield", INPUT=layer, OUTPUT=bench.folder / f"c{multiple}.gpkg"
        )
        for servers in counts:
            run = bench.process(
                "placeservers",
                INPUT=layer,
                WORKLOAD_FIELD="people",
                SERVER_COUNT=servers,
                BALANCE=20,
                EFFORT=0,
                OUTPUT_SERVERS=bench.folder / f"servers-{multiple}-{servers}.gpkg",
                OUTPUT_POINTS=bench.folder / f"points-{multiple}-{servers}.gpkg",
            )
            row(
                f"{points:,}{' (generated)' * (multiple > 1)}",
                f"{servers:,}",
                f"{run.results['OBJECTIVE']:.3e}",
                f"{run.seconds:.1f}",
                f"{run.seconds / copy.seconds:.2f}×",
                f"{run.cpu_seconds / copy.cpu_seconds:.2f}×",
                f"{run.megabytes:.0f}",
            )


def nation_layer(bench: Bench, multiple: int) -> tuple[Path, int]:
    """A GeoPackage and its size. Multiples of a point share its people, and lie scattered."""
    state, lonlat, people = block_groups(bench.data)
    rows = np.repeat(np.flatnonzero(~np.isin(state, NOT_CONTIGUOUS)), multiple)
    scatter = np.random.default_rng(0).normal(0, SCATTER_DEGREES * (multiple > 1), (len(rows), 2))
    path = bench.folder / f"nation-{multiple}.csv"
    table = np.column_stack(
        [state[rows], np.round(people[rows] / multiple), lonlat[rows] + scatter]
    )
    np.savetxt(path, table, "%02d,%d,%.6f,%.6f", header="state,people,lon,lat", comments="")
    path.with_suffix(".csvt").write_text("String,Integer,CoordX,CoordY")
    layer = path.with_suffix(".gpkg")
    gdal.VectorTranslate(
        str(layer), str(path), options="-a_srs EPSG:4326 -select state,people -lco SPATIAL_INDEX=NO"
    )
    return layer, len(rows)


def all_outputs(bench: Bench) -> None:
    state, lonlat, people = block_groups(bench.data)
    header(
        "area",
        "points",
        "servers",
        "objective",
        "against reference",
        "seconds",
        "time against California",
        "peak MB",
    )
    seconds = []
    # The references are dual values of a plain descent with fractional membership.
    for name, inside, servers, reference in (
        ("California", state == CALIFORNIA, 54, 2.22e16),
        ("contiguous US", ~np.isin(state, NOT_CONTIGUOUS), 500, 4.96e17),
    ):
        layer = write_layer(
            bench.folder / f"{servers}.gpkg", lonlat[inside], people=people[inside].astype(int)
        )
        run = bench.process(
            "placeservers",
            INPUT=layer,
            WORKLOAD_FIELD="people",
            SERVER_COUNT=servers,
            BALANCE=20,
            EFFORT=0,
            **bench.all_outputs(name),
        )
        seconds.append(run.seconds)
        objective = run.results["OBJECTIVE"]
        row(
            name,
            f"{inside.sum():,}",
            servers,
            f"{objective:.3e}",
            above(objective, reference),
            f"{run.seconds:.1f}",
            f"{run.seconds / seconds[0]:.1f}×",
            f"{run.megabytes:.0f}",
        )


def connection_log(bench: Bench) -> None:
    """A generated log of a year, with 450 points."""
    random = np.random.default_rng(0)
    start = 1_700_000_000 + random.integers(0, 365 * 86400, LOG_ROWS)
    times = np.array([start, start + random.integers(1, 7200, LOG_ROWS)])
    ids, iso = random.integers(0, 450, LOG_ROWS), times.astype("datetime64[s]").astype(str)
    header("file", "times", "seconds to read", "time of the algorithm")
    for suffix, kind, values, field_type in (
        (".csv", "ISO text", iso, "String"),
        (".csv", "ISO text with zones", np.char.add(iso, "+02:00"), "String"),
        (".csv", "epoch seconds", times, "String"),
        (".gpkg", "date-time fields", iso, "DateTime"),
        (".gpkg", "ISO text", iso, "String"),
        (".gpkg", "epoch seconds", times, "Integer64"),
    ):
        path = _write_log(bench, suffix, ids, values, field_type)
        reading = timed(_read_all, path)[1]
        parameters = {
            "INPUT": path,
            "POINT_FIELD": "ap",
            "START_FIELD": "start",
            "END_FIELD": "end",
            "OUTPUT": "TEMPORARY_OUTPUT",
        }
        results, seconds = timed(run_algorithm, "pack:peakworkload", parameters)
        if sum(feature["sessions"] for feature in results["OUTPUT"].getFeatures()) != LOG_ROWS:
            raise RuntimeError("Rows were lost.")
        row(suffix[1:], kind, f"{reading:.1f}", f"{seconds / reading:.1f}×")


def _read_all(path: str) -> None:
    for feature in QgsVectorLayer(path, "log", "ogr").getFeatures():
        feature.attributes()


def _write_log(bench: Bench, suffix: str, ids: Any, times: Any, field_type: str) -> str:
    path = bench.folder / f"log-{len(list(bench.folder.iterdir()))}.csv"
    lines = (f"{ap},{start},{end}\n" for ap, start, end in zip(ids.tolist(), *times.tolist()))
    path.write_text("ap,start,end\n" + "".join(lines))
    if suffix == ".gpkg":
        path.with_suffix(".csvt").write_text(f"Integer,{field_type},{field_type}")
        gdal.VectorTranslate(str(path.with_suffix(suffix)), str(path))
    return str(path.with_suffix(suffix))
