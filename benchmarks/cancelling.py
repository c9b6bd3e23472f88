"""How long Cancel takes, in each algorithm."""

from __future__ import annotations

import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from bench import Bench, header, row, timed
from datasets import NEW_YORK, block_groups, write_layer
from headless import run_algorithm
from qgis.core import QgsApplication, QgsProcessingFeedback

from pack_qgis.core import batch
from pack_qgis.processing_provider.call import Call

SERVERS, LOG_ROWS = 30, 200_000
# Seconds that a solver may take. The outputs are written all the same.
TIME_LIMIT = 8


def cancel(bench: Bench) -> None:
    """A whole run shows the worst moment for the button. In a second run it is pressed half-way."""
    header("algorithm", "seconds of a run", "longest without a look", "Cancel takes", "left behind")
    for title, name, given in _jobs(bench):
        whole, cut = bench.folder / title, bench.folder / f"{title}, cancelled"
        pause, seconds = timed(_longest_pause, name, {**given, **_outputs(name, whole)})
        with patch.object(tempfile, "tempdir", str(cut)):
            waited = _cancel_after(seconds / 2, name, {**given, **_outputs(name, cut)})
        left = len([*cut.iterdir(), *_child_processes()])
        row(title, f"{seconds:.0f}", f"{pause:.2f}", f"{waited:.2f}", left or "nothing")


def _jobs(bench: Bench) -> Iterator[tuple[str, str, dict[str, Any]]]:
    state, lonlat, people = block_groups(bench.data)
    inside = state == NEW_YORK
    points = write_layer(bench.folder / "points.gpkg", lonlat[inside], people=people[inside])
    given = {"INPUT": points, "WORKLOAD_FIELD": "people", "EFFORT": 0, "TIME_LIMIT": TIME_LIMIT}
    even = {**given, "BALANCE": 10}
    plan = {
        name: str(bench.folder / "place" / f"OUTPUT_{name}.gpkg")
        for name in ("SERVERS", "REGIONS", "POINTS")
    }
    yield "place", "placeservers", {**even, "SERVER_COUNT": SERVERS}
    yield "assign", "assignpoints", {**even, "EXISTING": plan["SERVERS"]}
    yield "evaluate", "evaluateplan", {**even, "EXISTING": plan["SERVERS"]}
    yield "territories", "buildterritories", {**even, "SERVER_COUNT": SERVERS}
    yield "cover", "coverpoints", {**given, "SERVER_COUNT": SERVERS, "MAX_DISTANCE": 15_000}
    yield "by cost", "choosebycost", {**given, "OPEN_COST": 5e6, "TRAVEL_COST": 1}
    yield "compare", "comparescenarios", {**even, "SERVER_COUNTS": f"{SERVERS},{SERVERS + 1}"}
    yield "print", "printplan", plan
    city = bench.data / "porto_alegre"
    walking = {"NETWORK": str(city / "roads.osm.pbf"), "TRAVEL_MODE": 3, "SERVER_COUNT": 5}
    yield (
        "on roads",
        "placeservers",
        {"INPUT": str(city / "population.csv"), "EFFORT": 0, **walking},
    )
    start, log = np.arange(LOG_ROWS), bench.folder / "log.csv"
    rows = np.column_stack([start % 450, start, start + 5000])
    np.savetxt(log, rows, "%d", ",", header="at,start,end", comments="")
    fields = {"POINT_FIELD": "at", "START_FIELD": "start", "END_FIELD": "end"}
    yield "peak workload", "peakworkload", {"INPUT": str(log), **fields}


def _outputs(name: str, folder: Path) -> dict[str, str]:
    folder.mkdir()
    algorithm = QgsApplication.processingRegistry().algorithmById(f"pack:{name}")
    return {
        output.name(): str(folder / f"{output.name()}.{output.defaultFileExtension()}")
        for output in algorithm.destinationParameterDefinitions()
    }


def _longest_pause(name: str, parameters: dict[str, Any]) -> float:
    """Between two looks at the button, in any thread of the run."""
    looks: dict[threading.Thread, list[float]] = defaultdict(list)

    def look(*_: Any) -> bool:
        looks[threading.current_thread()].append(time.perf_counter())
        return False

    feedback = QgsProcessingFeedback(False)
    if name == "printplan":
        # QGIS's own export looks each time that it tells its progress.
        feedback.progressChanged.connect(look)
    with patch.object(Call, "cancelled", look), patch.object(batch._Stop, "cancelled", look):
        look()
        run_algorithm(f"pack:{name}", parameters, feedback)
        look()
    return float(max(np.diff(times).max(initial=0) for times in looks.values()))


def _cancel_after(seconds: float, name: str, parameters: dict[str, Any]) -> float:
    """The seconds from then until the run has ended."""
    feedback = QgsProcessingFeedback(False)
    threading.Timer(seconds, feedback.cancel).start()
    results, taken = timed(run_algorithm, f"pack:{name}", parameters, feedback)
    if results:
        raise RuntimeError(f"pack:{name} ran to its end.")
    return taken - seconds


def _child_processes() -> list[str]:
    threads = Path("/proc/self/task").iterdir()
    return [pid for thread in threads for pid in (thread / "children").read_text().split()]
