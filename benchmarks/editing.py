"""Edits in the panel against a quick run. This file also runs inside the QGIS window."""

from __future__ import annotations

import json
import os
import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bench import Bench

POINTS, REPEATS = 20_000, 5
SETTINGS = {"WORKLOAD_FIELD": "people", "SERVER_COUNT": 50, "BALANCE": 20, "EFFORT": 0}


def edits(bench: Bench) -> None:
    from bench import header, row
    from datasets import CALIFORNIA, block_groups, write_layer
    from window import run_in_window

    state, lonlat, people = block_groups(bench.data)
    lonlat, people = (values[state == CALIFORNIA][:POINTS] for values in (lonlat, people))
    write_layer(bench.folder / "points.gpkg", lonlat, people=people.astype(int))
    done = run_in_window(Path(__file__).resolve(), bench.folder)
    if done.returncode:
        raise RuntimeError(done.stderr)
    times = json.loads((bench.folder / "times.json").read_text())
    header("step", "ms", "of a quick run", "of its CPU time")
    for name, (seconds, cpu) in times.items():
        ratios = (
            f"1/{whole / part:.0f}" for whole, part in zip(times["quick run"], (seconds, cpu))
        )
        row(name, f"{1000 * seconds:,.0f}", *ratios)


def _measured(step: Callable[[], Any]) -> tuple[float, float]:
    """Seconds on the clock and on the CPU, with those of the solver's processes."""

    def now() -> tuple[float, float]:
        return time.perf_counter(), time.process_time() + sum(os.times()[2:4])

    start = now()
    step()
    end = now()
    return end[0] - start[0], end[1] - start[1]


def _in_window() -> None:
    from headless import run_algorithm
    from qgis.core import QgsVectorLayer
    from qgis.PyQt.QtCore import QPoint

    user, points = import_module("support.user").User(), QgsVectorLayer("points.gpkg", "points")
    layers = [f"OUTPUT_{name}" for name in ("SERVERS", "LINES", "REGIONS", "POINTS")]
    outputs = dict.fromkeys([*layers, "OUTPUT_REPORT"], "TEMPORARY_OUTPUT")
    parameters = {"INPUT": points, **SETTINGS, **outputs}
    times = {"quick run": _measured(lambda: run_algorithm("pack:placeservers", parameters))}
    user.patience = 240
    user.fill(INPUT=points, **SETTINGS)
    run, page = user.run(), user.panel.adjust_page
    user.zoom_to(points)
    user.tab(page)
    user.wait(lambda: not user.canvas.isDrawing())
    servers = sorted(user.pixels(run.layer("OUTPUT_SERVERS")), key=QPoint.y)
    north, crowd, aside = servers[0], servers[len(servers) * 3 // 4], QPoint(40, 40)
    user.on_map(north)

    def drawn(act: Callable[[], Any]) -> tuple[float, float]:
        before = run.editor.version
        taken = _measured(lambda: (act(), user.canvas.viewport().repaint()))
        if run.editor.version is before:
            raise RuntimeError(f"Nothing was edited: {user.panel.status.text()}")
        return taken

    taken: dict[str, list[tuple[float, float]]] = {}
    for name, tool, trail in (
        ("paint across the densest part", "Paint", (crowd - aside, crowd + aside)),
        ("move a server", "Move", (north, north + aside)),
        ("add a server", "Add", (crowd + QPoint(3, 3),)),
        ("remove a server", "Remove", (crowd,)),
    ):
        user.tool(tool)
        for _ in range(REPEATS):
            user.wait()
            taken.setdefault(name, []).append(drawn(partial(user.on_map, *trail)))
            taken.setdefault("undo", []).append(drawn(partial(user.click, page.undo_button)))
    for name, each in taken.items():
        times[name] = median(t[0] for t in each), median(t[1] for t in each)
    Path("times.json").write_text(json.dumps(times))


if __name__ == "__main__":
    _in_window()
