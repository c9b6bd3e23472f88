"""Draws the manual's pictures with the plugin itself. The report's picture needs Chromium."""

from __future__ import annotations

import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from headless import ROOT, run_algorithm, start_qgis
from window import run_in_window

IMAGES = ROOT / "docs" / "images"
FROM_THE_TOP = ("OUTPUT_SERVERS", "OUTPUT_POINTS", "OUTPUT_LINES", "OUTPUT_REGIONS")


def layer(kind: str, shapes: list[str], **columns: list[float]) -> Any:
    from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer

    fields = "".join(f"&field={name}:double" for name in columns)
    result = QgsVectorLayer(f"{kind}?crs=EPSG:3067{fields}", "generated", "memory")
    for at, shape in enumerate(shapes):
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry.fromWkt(shape))
        feature.setAttributes([values[at] for values in columns.values()])
        result.dataProvider().addFeature(feature)
    return result


def points(xy: Any, **columns: list[float]) -> Any:
    return layer("Point", [f"Point({x + 430_000} {y + 7_210_000})" for x, y in xy], **columns)


def draw(name: str, algorithm: str, under: Any = None, **parameters: Any) -> dict[str, Any]:
    from rendering import render

    outputs = ["OUTPUT_RIVALS"] * ("RIVALS" in parameters) + list(FROM_THE_TOP)
    results = run_algorithm(
        f"pack:{algorithm}", {**dict.fromkeys(outputs, "TEMPORARY_OUTPUT"), **parameters}
    )
    layers = [results[output] for output in outputs] + [under] * (under is not None)
    frame = "OUTPUT_POINTS" if "RIVALS" in parameters else "OUTPUT_REGIONS"
    size = (1000, 860) if name == "city" else (860, 700)
    render(layers, size, "EPSG:3067", results[frame]).save(str(IMAGES / f"{name}.png"))
    return results


def growing(sample: str) -> None:
    given = {"INPUT": sample, "WORKLOAD_FIELD": "workload", "EFFORT": 0}
    first = {"SERVER_COUNT": 8, "BALANCE": 30, "MINIMIZE": 1, "OUTPUT_SERVERS": "TEMPORARY_OUTPUT"}
    servers = run_algorithm("pack:placeservers", {**given, **first})["OUTPUT_SERVERS"]
    field = {"FIELD_NAME": "capacity", "FORMULA": "850", "OUTPUT": "TEMPORARY_OUTPUT"}
    existing = run_algorithm("native:fieldcalculator", {"INPUT": servers, **field})["OUTPUT"]
    draw(
        "growing",
        "placeservers",
        **given,
        EXISTING=existing,
        EXISTING_MAX_FIELD="capacity",
        SERVER_COUNT=14,
        MAX_LOAD=550,
    )


def clinics() -> None:
    """A bent street grid with two fast roads each way, and a river with two bridges."""
    from qgis.core import QgsLineSymbol

    random = np.random.default_rng(3)
    corners = np.indices((25, 20)).transpose(1, 2, 0) * 380.0
    corners += random.normal(0, 45, corners.shape) + 260 * np.sin(corners[..., ::-1] / 1500)
    corners[13:, :, 0] += 450
    streets, speeds = [], []
    for i, j, east in np.ndindex(25, 20, 2):
        fast = j in (4, 15) if east else i in (6, 19)
        if (i + east < 25 and j + 1 - east < 20) and (
            fast or (random.random() < 0.85 and (i, east) != (12, 1))
        ):
            ends = corners[[i, i + east], [j, j + 1 - east]] + (430_000, 7_210_000)
            streets.append("LineString({} {}, {} {})".format(*ends.ravel()))
            speeds.append(60.0 if fast else 30.0)
    roads = layer("LineString", streets, speed=speeds)
    roads.renderer().setSymbol(QgsLineSymbol.createSimple({"color": "#c4c9cf", "width": "0.25"}))
    homes = corners.reshape(-1, 2)[random.choice(500, 260, replace=False)] + random.normal(
        0, 50, (260, 2)
    )
    draw(
        "clinics",
        "placeservers",
        roads,
        INPUT=points(homes),
        SERVER_COUNT=5,
        NETWORK=roads,
        NETWORK_COST=3,
        SPEED_FIELD="speed",
        MAX_DISTANCE=6,
        ALLOW_UNSERVED=True,
        TOLERANCE=0.01,
    )


def territories() -> None:
    random = np.random.default_rng(5)
    towns = random.uniform((0, 0), (10_000, 7_500), (9, 2))
    addresses = towns[random.integers(0, 9, 1600)] + random.normal(0, 850, (1600, 2))
    depots = towns[:8] + random.normal(0, 500, (8, 2))
    draw("territories", "assignpoints", INPUT=points(addresses), EXISTING=points(depots), BALANCE=0)


def wards() -> None:
    layer = str(ROOT / "samples" / "wards.geojson")
    draw("wards", "buildterritories", INPUT=layer, WORKLOAD_FIELD="customers", SERVER_COUNT=6)


def markets(sample: str) -> None:
    folder, city = ROOT / "samples" / "market", {"INPUT": sample, "WORKLOAD_FIELD": "workload"}
    files = {"CANDIDATES": "store_sites", "EXISTING": "our_stores", "RIVALS": "rivals"}
    stores = {name: str(folder / f"{file}.csv") for name, file in files.items()}
    stores |= {f"{name.rstrip('S')}_ATTRACTION_FIELD": "floor_m2" for name in files}
    draw("market", "winmarket", **city, **stores, SERVER_COUNT=5, LEAST_DISTANCE=100)
    today = {"EXISTING": str(folder / "clinics.csv"), "SUPPLY_FIELD": "doctors"}
    draw(
        "access", "improveaccess", **city, **today, MAX_DISTANCE=2000, SERVER_COUNT=6, NEW_SUPPLY=3
    )


def printed(plan: dict[str, Any]) -> None:
    from qgis.core import QgsLayoutExporter, QgsProject

    from pack_qgis.ui.layout.plan_layout import add_layout

    project = QgsProject()
    layers = {name: project.addMapLayer(plan[name].clone()) for name in FROM_THE_TOP}
    layout = add_layout(project, layers, numbers=plan)
    QgsLayoutExporter(layout).renderPageToImage(0, dpi=90).save(str(IMAGES / "printed.png"))


def comparison(sample: str, folder: Path) -> None:
    page = folder / "comparison.html"
    given = {
        "INPUT": sample,
        "WORKLOAD_FIELD": "workload",
        "BALANCE": 25,
        "EFFORT": 0,
        "OUTPUT_REPORT": str(page),
    }
    run_algorithm(
        "pack:comparescenarios", {**given, "SERVER_COUNTS": "10-30:5", "TARGET_DISTANCE": 2000}
    )
    flags = "--headless --disable-gpu --no-first-run --disable-background-networking"
    flags += " --disable-component-update --hide-scrollbars"
    command = [
        "chromium",
        *flags.split(),
        *["--no-sandbox"] * (os.geteuid() == 0),
        f"--user-data-dir={folder / 'browser'}",
    ]
    shot = ["--window-size=900,930", f"--screenshot={IMAGES / 'comparison.png'}", page.as_uri()]
    subprocess.run([*command, *shot], capture_output=True, check=True)


def main() -> None:
    start_qgis()
    from pack_qgis.ui.sample import SAMPLE, SAMPLE_PARAMETERS

    printed(draw("city", "placeservers", INPUT=str(SAMPLE), **SAMPLE_PARAMETERS))
    growing(str(SAMPLE))
    clinics()
    territories()
    wards()
    markets(str(SAMPLE))
    with tempfile.TemporaryDirectory() as folder:
        comparison(str(SAMPLE), Path(folder))
        done = run_in_window(Path(__file__).resolve().with_name("panel_picture.py"), Path(folder))
    if done.returncode:
        raise SystemExit(done.stderr)


if __name__ == "__main__":
    main()
