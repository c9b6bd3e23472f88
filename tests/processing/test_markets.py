"""Markets, access and fair distance from layers, with figures worked out by hand."""

import math
from pathlib import Path

import pytest
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
)
from support.layers import LAYERS, Log, column, layer, opened, run, table

pytestmark = pytest.mark.usefixtures("project")
SAMPLES = Path(__file__).resolve().parents[2] / "samples"


def line(*xs, **columns):
    return layer([(x, 0) for x in xs], crs="", **columns)


def market(outputs=(*LAYERS, "OUTPUT_RIVALS"), **parameters):
    """Homes at 0 and 10. We stand at 2, the rival at 8, and the plots are at 9 and 30."""
    given = {
        "INPUT": line(0, 10, w=[170, 340], id=["a", "b"]),
        "WORKLOAD_FIELD": "w",
        "EXISTING": line(2, id=["ours"]),
        "RIVALS": line(8, id=["<b>theirs"], size=[0]),
        "CANDIDATES": line(9, 30, id=["near", "far"]),
        "RIVAL_ID_FIELD": "id",
    }
    return run("winmarket", outputs, **{**given, **parameters})


def test_todays_market_is_split_by_inverse_squares():
    found = market()
    assert found["CAPTURED"] == found["TODAY_CAPTURED"] == pytest.approx(160 + 20)
    assert column(found["OUTPUT_POINTS"], "share") == pytest.approx([16 / 17, 1 / 17])
    assert column(found["OUTPUT_RIVALS"], "load") == pytest.approx([10 + 320])
    assert column(found["OUTPUT_REGIONS"], "server_id") == [1]


def test_a_new_store_wins_from_the_rival_and_from_us(tmp_path):
    found = market(
        SERVER_COUNT=2,
        CANDIDATE_ID_FIELD="id",
        OUTPUT_REPORT=str(tmp_path / "report.html"),
        OUTPUT_WORKBOOK=str(tmp_path / "plan.xlsx"),
    )
    first, second = 170 / (1 / 4 + 1 / 64 + 1 / 81), 340 / (1 / 64 + 1 / 4 + 1)
    old, new = first / 4 + second / 64, first / 81 + second
    servers = found["OUTPUT_SERVERS"]
    assert column(servers, "site_id")[1] == "near"
    assert column(servers, "load") == pytest.approx([old, new])
    assert column(servers, "today") == pytest.approx([180, 0])
    assert found["CANNIBALISED"] == pytest.approx(180 - old)
    assert found["CAPTURED"] <= found["CAPTURED_BOUND"] <= 1.01 * found["CAPTURED"]
    assert column(found["OUTPUT_LINES"], "server_id") == [1, 2]
    assert opened(found["OUTPUT_POINTS"]).featureCount() == 2
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;theirs" in report
    assert "The choice holds" in report


def test_a_matrix_lists_rivals_as_it_lists_sites():
    matrix = table(
        origin_id=list("aabb"), destination_id=["ours", "<b>theirs"] * 2, total_cost=[1, 1, 1, 3]
    )
    found = market(MATRIX=matrix, ID_FIELD="id", EXISTING_ID_FIELD="id", CANDIDATE_ID_FIELD="id")
    assert found["CAPTURED"] == pytest.approx(170 / 2 + 340 * 9 / 10)


def test_rivals_are_routed_too():
    roads = layer(["LineString(0 0, 2 0, 2 5, 8 5, 8 0, 9 0, 10 0, 30 0)"], crs="")
    shares = (1 / 4) / (1 / 4 + 1 / 18**2), (1 / 18**2) / (1 / 18**2 + 1 / 4)
    assert market(NETWORK=roads)["CAPTURED"] == pytest.approx(170 * shares[0] + 340 * shares[1])


@pytest.mark.parametrize(
    "parameters, words",
    [
        ({"RIVAL_ATTRACTION_FIELD": "size"}, "“size” are 0 at feature"),
        ({"EXISTING": line(2, s=[-1]), "EXISTING_ATTRACTION_FIELD": "s"}, "“s”.*negative"),
        ({"CANDIDATES": line(9, 3, s=[1, None]), "CANDIDATE_ATTRACTION_FIELD": "s"}, "are empty"),
        ({"DECAY": 1}, "needs a decay rate"),
        ({"MARGIN": 1}, "needs “Cost of a new server”"),
        ({"EXISTING": None}, "Give a number of stores"),
    ],
)
def test_what_a_market_refuses(parameters, words):
    with pytest.raises(QgsProcessingException, match=words):
        market(**parameters)


def test_a_store_opens_only_where_it_pays():
    assert market(MARGIN=1, OPEN_COST=200)["SERVERS"] == 2
    assert market(MARGIN=1, OPEN_COST=300)["PROFIT"] == pytest.approx(180)


def test_the_sample_survey_gives_back_the_powers_that_generated_it():
    fields = {"POINT_FIELD": "origin", "COUNT_FIELD": "purchases", "COST_FIELD": "metres"}
    survey = str(SAMPLES / "market" / "survey.csv")
    fit = run("fitmarket", (), INPUT=survey, ATTRACTION_FIELD="floor_m2", **fields)
    for name, true in (("DECAY_RATE", 1.8), ("ATTRACTION_POWER", 0.9)):
        assert abs(fit[name] - true) < 3 * fit[f"{name}_SE"] < 0.5


def test_a_survey_row_with_a_mistyped_origin_is_pointed_out():
    survey = table(home=["a", "a", "#N/A"], visits=[40, 10, 5], km=[1, 2, 3])
    fields = {"POINT_FIELD": "home", "COUNT_FIELD": "visits", "COST_FIELD": "km"}
    fit = run("fitmarket", (), INPUT=survey, **fields)
    assert fit["DECAY_RATE"] == pytest.approx(2)
    assert "is ignored: “#N/A”." in fit["warnings"]


ACCESS = {"WORKLOAD_FIELD": "w", "SUPPLY_FIELD": "beds", "MAX_DISTANCE": 2}


def homes():
    return line(0, 2, 4, 20, w=[10, 30, 50, 10], side=list("WWEE"))


def test_two_step_catchments_by_hand(tmp_path):
    found = run(
        "measureaccess",
        INPUT=homes(),
        EXISTING=line(1, 3, beds=[4, 16]),
        BREAKDOWN_FIELD="side",
        OUTPUT_REPORT=str(tmp_path / "report.html"),
        OUTPUT_WORKBOOK=str(tmp_path / "access.xlsx"),
        **ACCESS,
    )
    points = found["OUTPUT_POINTS"]
    assert column(points, "access") == pytest.approx([0.1, 0.3, 0.2, 0])
    assert column(points, "in_reach") == [4, 20, 16, 0]
    assert column(points, "distance") == [1, 1, 1, 17]
    assert found["MEAN_ACCESS"] == pytest.approx(0.2)
    assert "20% of the workload has less access" in found["log"].replace(".0%", "%")
    assert "Access by group" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_deciles_come_in_order_and_a_server_in_every_cell_does_not_hide_the_map(tmp_path):
    cells = line(*range(200), w=[1] * 200, beds=[1] * 200, decile=["10.0", "9.0", None, "1.0"] * 50)
    found = run(
        "measureaccess",
        (),
        INPUT=cells,
        EXISTING=cells,
        BREAKDOWN_FIELD="decile",
        OUTPUT_REPORT=str(tmp_path / "report.html"),
        **ACCESS,
    )
    report = Path(found["OUTPUT_REPORT"]).read_text(encoding="utf-8")
    groups = report.partition("Access by group")[2]
    assert groups.index(">1.0<") < groups.index(">9.0<") < groups.index(">10.0<")
    assert "On target" in report
    assert "area shows load" not in report


def test_a_new_server_goes_where_access_is_worst():
    existing = line(1, 3, beds=[4, 16])
    found = run(
        "improveaccess", INPUT=homes(), EXISTING=existing, SERVER_COUNT=3, NEW_SUPPLY=2, **ACCESS
    )
    assert (found["TODAY_SHORTFALL"], found["SHORTFALL"]) == pytest.approx((3, 1))
    assert column(found["OUTPUT_POINTS"], "access_was") == pytest.approx([0.1, 0.3, 0.2, 0])


def test_fair_distance_moves_towards_the_remote_point():
    found = run(
        "placeservers",
        INPUT=line(0, 4, 10, w=[9, 1, 2]),
        WORKLOAD_FIELD="w",
        SERVER_COUNT=1,
        MINIMIZE=3,
        AVERSION=3,
    )
    c = 3 * 24 / 216
    fair = math.log((9 * math.exp(4 * c) + 1 + 2 * math.exp(6 * c)) / 12) / c
    assert found["OBJECTIVE"] == pytest.approx(fair)
    assert found["LOWER_BOUND"] <= found["OBJECTIVE"]
    assert "mean 100% longer" in found["log"]


def test_scenarios_ask_of_markets_and_access_each_with_its_own_decay():
    setups = table(
        NAME=["market", "steeper", "access"],
        QUESTION=["market", "3", "access"],
        DECAY_RATE=[None, 1.0, None],
        SERVER_COUNT=[1, 1, 1],
    )
    found = run(
        "comparescenarios",
        ["OUTPUT_METRICS"],
        INPUT=line(0, 10, w=[170, 340]),
        WORKLOAD_FIELD="w",
        EXISTING=line(2),
        RIVALS=line(8),
        SCENARIOS=setups,
        OUTPUT_REPORT="TEMPORARY_OUTPUT",
    )
    metrics = found["OUTPUT_METRICS"]
    assert column(metrics, "captured")[:2] == pytest.approx([180, 170 * 0.8 + 340 * 0.2])
    assert column(metrics, "access_gini")[2] == pytest.approx(0)


def test_a_model_hands_the_fitted_powers_to_the_market():
    source = QgsProcessingModelChildParameterSource
    survey = {"INPUT": str(SAMPLES / "market" / "survey.csv"), "ATTRACTION_FIELD": "floor_m2"}
    survey |= {"POINT_FIELD": "origin", "COUNT_FIELD": "purchases", "COST_FIELD": "metres"}
    layers = {"INPUT": line(0), "EXISTING": line(2, size=[3]), "RIVALS": line(8, size=[5])}
    stores = {name: QgsProject.instance().addMapLayer(each).id() for name, each in layers.items()}
    stores |= {"EXISTING_ATTRACTION_FIELD": "size", "RIVAL_ATTRACTION_FIELD": "size"}
    model = QgsProcessingModelAlgorithm("fit and win", "PACK")
    for step, given, handed in (
        ("fitmarket", survey, ()),
        ("winmarket", stores, ("DECAY_RATE", "ATTRACTION_POWER")),
    ):
        child = QgsProcessingModelChildAlgorithm(f"pack:{step}")
        child.setChildId(step)
        for name, value in given.items():
            child.addParameterSources(name, [source.fromStaticValue(value)])
        for name in handed:
            child.addParameterSources(name, [source.fromChildOutput("fitmarket", name)])
        model.addChildAlgorithm(child)
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    steps = model.run({}, context, Log(), {}, False)[0]["CHILD_RESULTS"]
    rate, power = (steps["fitmarket"][name] for name in ("DECAY_RATE", "ATTRACTION_POWER"))
    ours, theirs = 3**power / 2**rate, 5**power / 8**rate
    assert steps["winmarket"]["CAPTURED"] == pytest.approx(ours / (ours + theirs))
