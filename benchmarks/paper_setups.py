"""The paper's ten setups on 450 base stations of Shanghai, checked in the written layers."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from bench import Bench, above, header, row, timed
from datasets import records, shanghai_layer
from headless import ROOT, run_algorithm
from qgis.core import QgsDistanceArea, QgsVectorLayer

#: A plan and a lower bound for each setup, from a separate prototype of the bound and its seeds.
REFERENCES = {
    "M1": (2.4905e11, 2.4341e11),
    "M2": (1.8434e11, 1.8434e11),
    "M3": (2.1837e11, 2.1494e11),
    "M4": (2.4562e11, 2.4341e11),
    "M5": (2.5133e11, 2.4610e11),
    "M6": (2.5773e11, 2.5075e11),
    "Tight": (2.7045e11, 2.6392e11),
    "F1": (1.0263e10, 8.7515e9),
    "F2": (5.1647e9, 5.1647e9),
    "F3": (1.0131e10, 8.6300e9),
}


def setups() -> dict[str, dict[str, Any]]:
    found = {}
    for entry in records(ROOT / "samples" / "paper_setups.csv"):
        name, membership = entry.pop("name"), entry.pop("MEMBERSHIP")
        given = {
            key: int(text) if text.isdigit() else text
            for key, text in entry.items()
            if text != "none"
        }
        found[name] = {
            **given,
            "MEMBERSHIP": int(membership == "fractional"),
            "ID_FIELD": "id",
            "WORKLOAD_FIELD": "workload",
        }
    return found


def ten_setups(bench: Bench) -> None:
    source, runs = shanghai_layer(bench.data, bench.folder), {}
    header("setup", "objective", "above reference", "bound against reference", "gap", "seconds")
    for name, setup in setups().items():
        outputs = {key: str(path) for key, path in bench.all_outputs(name).items()}
        results, seconds = timed(
            run_algorithm, "pack:placeservers", {"INPUT": source, **setup, **outputs}
        )
        objective, (plan, bound) = verified_objective(results, setup), REFERENCES[name]
        row(
            name,
            f"{objective:.4e}",
            above(objective, plan),
            above(results["LOWER_BOUND"], bound),
            f"{results['GAP']:.2%}",
            f"{seconds:.1f}",
        )
        runs[name] = results
    print()
    header("setup", "mean", "25%", "50%", "75%", "95%", "load S.D.", "lightest", "heaviest")
    for name, results in runs.items():
        distances = (
            results[f"{key}_DISTANCE"] / 1000 for key in ("MEAN", "Q25", "Q50", "Q75", "Q95")
        )
        loads = (results[key] for key in ("LOAD_SD", "LIGHTEST_LOAD", "HEAVIEST_LOAD"))
        row(name, *(f"{km:.2f}" for km in distances), *(f"{load:.0f}" for load in loads))
    print()
    for name in ("M1", "M5"):
        points = QgsVectorLayer(runs[name]["OUTPUT_POINTS"]).getFeatures("priority > 0")
        print(
            f"{name}, km from the priority points:",
            *(f"{p['distance'] / 1000:.2f}" for p in points),
        )
    for name, limits in (("M3", (327, 526)), ("F1", (10, 80)), ("F2", (10, 80)), ("F3", (10, 80))):
        loads_now = [
            round(server["load"], 6)
            for server in QgsVectorLayer(runs[name]["OUTPUT_SERVERS"]).getFeatures()
        ]
        counts = {
            "below": sum(x < limits[0] for x in loads_now),
            "at the top of": loads_now.count(limits[1]),
            "above": sum(x > limits[1] for x in loads_now),
        }
        print(
            f"{name}, servers",
            ", ".join(f"{word} {limits}: {count}" for word, count in counts.items()),
        )


def verified_objective(results: dict[str, Any], setup: dict[str, Any]) -> float:
    """The objective, worked out again with geodesics. Raises if a layer breaks a constraint."""
    points = {f["id"]: f for f in QgsVectorLayer(results["OUTPUT_POINTS"]).getFeatures()}
    servers = {
        f["server_id"]: f.geometry().asPoint()
        for f in QgsVectorLayer(results["OUTPUT_SERVERS"]).getFeatures()
    }
    measure, objective = QgsDistanceArea(), 0.0
    measure.setSourceCrs(
        QgsVectorLayer(results["OUTPUT_POINTS"]).crs(), QgsVectorLayer().transformContext()
    )
    measure.setEllipsoid("EPSG:7030")
    loads, shares = dict.fromkeys(servers, 0.0), defaultdict(list)
    for line in QgsVectorLayer(results["OUTPUT_LINES"]).getFeatures():
        point, site = points[line["point_id"]], servers[line["server_id"]]
        loads[line["server_id"]] += point["workload"] * line["share"]
        shares[point["id"]].append((tuple(site), line["share"]))
        weight = point["workload"] + point["priority"] * ("PRIORITY_FIELD" in setup)
        objective += (
            weight * line["share"] * measure.measureLine(point.geometry().asPoint(), site) ** 2
        )
    copies = {
        name: 1 + point["critical"] * ("CRITICAL_FIELD" in setup) for name, point in points.items()
    }
    places = {tuple(point.geometry().asPoint()) for point in points.values()}
    holds = {
        "servers on distinct points": len({tuple(s) for s in servers.values()} & places)
        == setup["SERVER_COUNT"]
        == len(servers),
        "limits": all(
            setup.get("MIN_LOAD", 0) - 1e-6 <= x <= setup.get("MAX_LOAD", x) + 1e-6
            for x in loads.values()
        ),
        "copies": all(
            abs(sum(dict(shares[name]).values()) - q) < 1e-6 for name, q in copies.items()
        ),
        "shares": all(
            0 < s <= 1 and (s == 1 or setup["MEMBERSHIP"])
            for own in shares.values()
            for _, s in own
        ),
        "objective": abs(objective / results["OBJECTIVE"] - 1) < 1e-5,
    }
    if not all(holds.values()):
        raise RuntimeError(f"The layers break the constraints: {holds}")
    return objective
