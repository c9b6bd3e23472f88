import pytest
from qgis.core import QgsProcessingException
from support.layers import SAMPLE, SIX, column, layer, opened, place, run, shapes

from pack_qgis.core.model.checks import size
from pack_qgis.processing_provider.reading import inputs, network, tables

pytestmark = pytest.mark.usefixtures("project")


def test_null_and_zero_workloads_go_to_their_nearest_server():
    results = place(layer(SIX, w=[3, None, 0, 3, None, 1]), 2, WORKLOAD_FIELD="w", MAX_LOAD=4)
    assert column(results["OUTPUT_POINTS"], "server_id") == [1, 1, 1, 2, 2, 2]
    assert "“w” has 2 NULL values, read as 0 (features 2, 5)" in results["warnings"]


def test_numbers_as_text_and_yes_no_in_any_spelling_are_understood():
    points = layer(
        SIX, w=[" 1,5", "2", "1 000", "4 ", "", "0,25"], vip=["Yes", " TRUE", "n", "", None, "0"]
    )
    results = place(points, 2, WORKLOAD_FIELD="W", CRITICAL_FIELD="vip")
    assert column(results["OUTPUT_POINTS"], "n_servers") == [2, 2, 1, 1, 1, 1]
    assert sum(column(results["OUTPUT_SERVERS"], "load")) == 1007.75 + 3.5
    flags = layer(SIX, vip=[True, False, None, False, False, True])
    assert column(place(flags, 2, CRITICAL_FIELD="vip")["OUTPUT_POINTS"], "n_servers") == [
        2,
        1,
        1,
        1,
        1,
        2,
    ]


@pytest.mark.parametrize(
    ("parameter", "values", "message"),
    [
        ("WORKLOAD_FIELD", ["1", "1,234", "2"], "are ambiguous.* at feature 2: “1,234”"),
        ("WORKLOAD_FIELD", [1, -1, -2], "are negative at features 2, 3"),
        ("WORKLOAD_FIELD", [1.0, 1.0, float("inf")], "are infinite at feature 3"),
        ("PRIORITY_FIELD", ["high", "2", "3"], "are not numbers at feature 1: “high”"),
        ("CRITICAL_FIELD", ["yes", "no", "perhaps"], "are neither yes nor no at feature 3"),
        ("ID_FIELD", ["a", "b", "a"], "are repeated at features 1, 3: “a”"),
        ("ID_FIELD", [1, None, 3], "are empty at feature 2"),
    ],
)
def test_a_bad_value_names_its_layer_field_and_features(parameter, values, message):
    with pytest.raises(
        QgsProcessingException, match=f"“masts”, the values of the field “v” {message}"
    ):
        place(layer(SIX[:3], name="masts", v=values), 2, **{parameter: "v"})


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"WORKLOAD_FIELD": "users"}, "has no field “users”"),
        ({"WORKLOAD_FIELD": "zero"}, "every workload in the field “zero” is zero"),
        ({"WORKLOAD_FIELD": "w", "ID_FIELD": "code"}, r"feature 2 \(code b\)"),
        ({"TIME_LIMIT": 0}, "time limit must be above 0"),
        ({"SERVERS_PER_SITE": 1.5}, "whole number"),
    ],
)
def test_a_bad_parameter_is_explained(parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        place(layer(SIX[:2], code=["a", "b"], w=[1, -1], zero=[0, None]), 1, **parameters)


def test_tiny_and_huge_workloads_give_the_same_plan():
    sample, sites = opened(SAMPLE), []
    points, workload = [s.asWkt() for s in shapes(sample)][::4], column(sample, "workload")[::4]
    for unit in (1, 1e-9, 1e12):
        scaled = layer(points, "EPSG:4326", w=[float(w * unit) for w in workload])
        results = place(
            scaled,
            6,
            WORKLOAD_FIELD="w",
            MIN_LOAD=250 * unit,
            MAX_LOAD=420 * unit,
            OUTPUT_REPORT="TEMPORARY_OUTPUT",
        )
        sites.append(column(results["OUTPUT_POINTS"], "site_id"))
    assert sites[0] == sites[1] == sites[2]


@pytest.mark.parametrize(
    ("module", "limit", "extra", "advice"),
    [
        (size, "MOST_POINTS", None, "on a grid"),
        (tables, "MOST_ROWS", "MATRIX", "Filter it first"),
        (network, "MOST_LINES", "NETWORK", "Clip it"),
        (inputs, "MOST_NETWORK_CELLS", "NETWORK", "on a grid"),
    ],
)
def test_input_past_a_limit_is_refused_with_advice(module, limit, extra, advice, monkeypatch):
    monkeypatch.setattr(module, limit, 2)
    other = layer(["LineString(0 0, 1 1)"] * 3, InputID=[1] * 3, TargetID=[1] * 3, Distance=[1] * 3)
    with pytest.raises(QgsProcessingException, match=advice):
        place(layer(SIX), 2, **({extra: other} if extra else {}))


def test_absurd_counts_are_refused_at_once():
    with pytest.raises(QgsProcessingException, match="limit of 10,000"):
        place(layer(SIX), 10**9, SERVERS_PER_SITE=0)
    with pytest.raises(QgsProcessingException, match="limit of 1,000 scenarios"):
        run("comparescenarios", [], INPUT=layer(SIX), SERVER_COUNTS="1-99999999999")


def test_a_field_without_its_layer_and_swapped_degrees_are_pointed_out():
    warnings = place(layer(SIX, cap=[1] * 6), 2, CANDIDATE_MAX_FIELD="cap")["warnings"]
    assert "has no effect without “Candidate sites”" in warnings
    with pytest.raises(QgsProcessingException, match="look swapped"):
        place(layer([(37.7, -122.4)], "EPSG:4326"), 1)
