"""A small job for each algorithm, with an answer that can be seen at a glance."""

from pathlib import Path

from qgis.core import QgsApplication

from pack_qgis.core.travel import read_travel

from .layers import SIX, column, layer, opened, run, saved, table
from .rasters import raster

#: Each gives two servers the loads 5 and 6, which are those of two villages.
PLANS = {
    "placeservers": {"SERVER_COUNT": 2},
    "assignpoints": {"EXISTING": "depots.gpkg"},
    "evaluateplan": {"EXISTING": "depots.gpkg"},
    "buildterritories": {"TARGET_LOAD": 5.5, "BALANCE": 10},
    # With both sites in one village the limit binds, and that takes a solver.
    "coverpoints": {"MAX_DISTANCE": 6000, "MAX_LOAD": 6, "CANDIDATES": "sites.gpkg"},
    "choosebycost": {"OPEN_COST": 5, "TRAVEL_COST": 1},
}
#: The same, for the questions that no integer program answers, and whose maps show a number.
THEMED = {
    "winmarket": {"SERVER_COUNT": 2, "MAX_DISTANCE": 500, "RIVALS": "rivals.gpkg"},
    "measureaccess": {"EXISTING": "depots.gpkg", "MAX_DISTANCE": 500},
    "improveaccess": {"SERVER_COUNT": 2, "MAX_DISTANCE": 500, "TARGET_ACCESS": 0.1},
}
_VILLAGES = {"INPUT": "villages.gpkg", "WORKLOAD_FIELD": "w"}
JOBS = {
    **{name: {**_VILLAGES, **own} for name, own in (PLANS | THEMED).items()},
    "comparescenarios": {**_VILLAGES, "SERVER_COUNTS": "1,2"},
    "preparetravel": {"NETWORK": "roads.gpkg"},
    "traveltimes": {"INPUT": "depots.gpkg", "NETWORK": "roads.gpkg"},
    "rasterpoints": {"INPUT": "people.tif"},
    "peakworkload": {
        "INPUT": "log.gpkg",
        "POINT_FIELD": "at",
        "START_FIELD": "start",
        "END_FIELD": "stop",
    },
    "fitmarket": {
        "INPUT": "survey.gpkg",
        "POINT_FIELD": "at",
        "COUNT_FIELD": "n",
        "COST_FIELD": "km",
    },
    "printplan": {"SERVERS": "servers.gpkg", "REGIONS": "regions.gpkg"},
}


def algorithm(name):
    return QgsApplication.processingRegistry().algorithmById(f"pack:{name}")


def write_inputs(folder):
    """The parameters of each job, with the paths of their files."""
    villages = saved(layer(SIX, w=[3, 1, 1, 2, 2, 2]), folder / "villages.gpkg")
    depots = saved(layer(SIX[::3], name="depots", n=[1, 2]), folder / "depots.gpkg")
    saved(layer(SIX[:2], n=[1, 2]), folder / "sites.gpkg")
    saved(table(at=["a", "a", "b"], start=[0, 5, 0], stop=[9, 8, 1]), folder / "log.gpkg")
    road = f"LineString({', '.join(f'{x} {y}' for x, y in SIX)})"
    saved(layer([road], n=[1]), folder / "roads.gpkg")
    saved(layer([(SIX[0][0], SIX[0][1] + 900)], n=[1]), folder / "rivals.gpkg")
    saved(table(at=["a", "a"], n=[40, 10], km=[1, 2]), folder / "survey.gpkg")
    raster(folder / "people.tif", [[5, 0], [0, 6]])
    plan = {
        f"OUTPUT_{name.upper()}": str(folder / f"{name}.gpkg") for name in ("servers", "regions")
    }
    run("evaluateplan", [], INPUT=villages, EXISTING=depots, **plan)
    return {
        name: {
            k: str(folder / v) if str(v).endswith((".gpkg", ".tif")) else v for k, v in job.items()
        }
        for name, job in JOBS.items()
    }


def output_files(name, stem):
    """A path for each of the algorithm's outputs."""
    outputs = algorithm(name).destinationParameterDefinitions()
    return {
        output.name(): f"{stem}-{output.name()}.{output.defaultFileExtension()}"
        for output in outputs
    }


def assert_answered(name, outputs):
    """`outputs` are layers and paths, by the names of the algorithm's outputs."""
    if name == "printplan":
        assert Path(outputs["OUTPUT"]).read_bytes().count(b"/Type /Page\n") == 3
    elif name == "preparetravel":
        assert len(read_travel(outputs["OUTPUT"]).lines.vertices) == len(SIX)
    elif name == "traveltimes":
        costs = column(outputs["OUTPUT"], "total_cost")
        assert [round(cost, -1) for cost in costs] == [0, 5010, 5010, 0]
    elif name == "rasterpoints":
        assert column(outputs["OUTPUT"], "workload") == [5, 6]
    elif name == "fitmarket":
        assert round(column(outputs["OUTPUT_FIT"], "estimate")[0], 6) == 2
    elif name == "peakworkload":
        assert column(outputs["OUTPUT"], "peak") == [2, 1]
    else:
        assert "villages" in Path(outputs["OUTPUT_REPORT"]).read_text(encoding="utf-8")
        heaviest = column(outputs["OUTPUT_METRICS"], "heaviest_load")
        assert [round(load, 9) for load in heaviest] == ([11, 6] if "compare" in name else [6])
    if name in PLANS | THEMED:
        servers, regions, points, lines = (
            opened(outputs[f"OUTPUT_{each}"]) for each in ("SERVERS", "REGIONS", "POINTS", "LINES")
        )
        assert sorted(round(load, 9) for load in column(servers, "load")) == [5, 6]
        assert servers.labelsEnabled()
        assert len(regions.renderer().categories()) == 2
        assert points.renderer().type() == ("graduatedSymbol" if name in THEMED else "RuleRenderer")
        assert lines.renderer().type() == "RuleRenderer"
        assert points.featureCount() == lines.featureCount() == 6
