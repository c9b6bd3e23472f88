import itertools
import re

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from support.csv_variants import VARIANTS
from support.layers import SIX, column, layer, place, run, table

pytestmark = pytest.mark.usefixtures("project")

WORKLOAD = [10, 20, 10, 5, 5, 5]
KM = np.linalg.norm(np.array(SIX)[:, None] - SIX, axis=2) / 1000 / 0.9996
SIZES = "name,max_load,min_load,cost,count\npetit dépôt,15.5,,7,\nlarge,60,30,20.25,1\n"


def choose(outputs=("OUTPUT_SERVERS", "OUTPUT_METRICS"), name="choosebycost", **parameters):
    points = layer(SIX, w=WORKLOAD, id=list("abcdef"))
    given = {"INPUT": points, "WORKLOAD_FIELD": "w", "ID_FIELD": "id", "EFFORT": 0}
    return run(name, outputs, **{**given, **parameters})


def least(open_cost, rate, counts=range(1, 7)):
    return min(
        open_cost * count + rate * KM[:, sites].min(axis=1) @ WORKLOAD
        for count in counts
        for sites in itertools.combinations(range(6), count)
    )


@pytest.mark.parametrize(("open_cost", "servers"), [(1000, 1), (30, 2), (0.1, 6)])
def test_the_number_of_servers_follows_their_cost(open_cost, servers):
    found = choose(OPEN_COST=open_cost, TRAVEL_COST=2)
    assert found["SERVERS"] == servers
    assert found["OBJECTIVE"] == pytest.approx(least(open_cost, 2), rel=1e-4)
    assert found["OPENING_COST"] + found["TRANSPORT_COST"] == pytest.approx(found["OBJECTIVE"])
    assert found["GAP"] == pytest.approx(0, abs=1e-6)
    assert column(found["OUTPUT_SERVERS"], "cost") == [open_cost] * servers
    assert column(found["OUTPUT_METRICS"], "opening_cost") == [found["OPENING_COST"]]


@pytest.mark.parametrize(("cost", "paid"), [(0, 10), (1, 0.25), (2, 1), (3, 0.25)])
def test_travel_is_paid_by_the_kilometre_the_hour_or_the_hop(cost, paid):
    found = choose(
        INPUT=layer([(500000, 7000000), (509996, 7000000)], w=[3, 1], id=["a", "b"]),
        NETWORK=layer(["LineString(500000 7000000, 509996 7000000)"]),
        NETWORK_COST=cost,
        DEFAULT_SPEED=40,
        OPEN_COST=1000,
        TRAVEL_COST=8,
    )
    assert found["TRANSPORT_COST"] == pytest.approx(8 * paid, rel=2e-3)


def test_travel_in_a_matrix_is_paid_by_its_own_unit():
    matrix = table(InputID=list("bcdef"), TargetID=["a"] * 5, Distance=[100.0] * 5)
    found = choose(MATRIX=matrix, MATRIX_UNIT="m", OPEN_COST=1e6)
    assert found["TRANSPORT_COST"] == pytest.approx(100 * sum(WORKLOAD[1:]))


def test_a_candidates_own_cost_replaces_the_general_one():
    sites = layer([SIX[1], SIX[2], SIX[4]], id=["dear", "cheap", "usual"], rent=[90, 4, None])
    given = {"CANDIDATES": sites, "CANDIDATE_ID_FIELD": "id", "CANDIDATE_COST_FIELD": "rent"}
    servers = choose(OPEN_COST=30, **given)["OUTPUT_SERVERS"]
    assert dict(zip(column(servers, "site_id"), column(servers, "cost"))) == {
        "cheap": 4,
        "usual": 30,
    }
    assert "costs nothing at these sites: usual" in choose(**given)["warnings"]


def test_servers_that_do_not_pay_close_and_the_report_lists_them(tmp_path):
    today = layer(
        [SIX[0], SIX[1], SIX[3], SIX[4]],
        id=["must stay", "<b>twin</b>", "dear", "cheap"],
        saving=[None, 50, 40, 10],
    )
    found = choose(
        EXISTING=today,
        EXISTING_ID_FIELD="id",
        EXISTING_COST_FIELD="saving",
        OUTPUT_REPORT=str(tmp_path / "report.html"),
    )
    assert column(found["OUTPUT_SERVERS"], "site_id") == ["must stay", "cheap"]
    assert column(found["OUTPUT_SERVERS"], "existing") == [1, 1]
    assert found["OPENING_COST"] == 10
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.search(r'class="lead">The plan costs [\d.]+: 10 for 2 servers and', report)
    assert "2 existing servers close, which saves 90: &lt;b&gt;twin&lt;/b&gt;, dear." in report


def test_the_budget_that_an_error_advises_works():
    given = {"OPEN_COST": 12.34, "MAX_LOAD": 20, "TRAVEL_COST": 500}
    with pytest.raises(QgsProcessingException, match=r"too small.* at least 37\.02,"):
        choose(BUDGET=30, **given)
    assert choose(BUDGET=37.02, **given)["SERVERS"] == 3
    assert choose(**given)["SERVERS"] == 6


@pytest.mark.parametrize("variant", VARIANTS)
def test_sizes_are_read_however_they_are_saved(variant, tmp_path):
    path = tmp_path / "sizes.csv"
    path.write_bytes(VARIANTS[variant](SIZES))
    servers = choose(SIZES=str(path), OPEN_COST=1)["OUTPUT_SERVERS"]
    assert column(servers, "size") == ["large", "petit dépôt"]
    assert column(servers, "cost") == [21.25, 8]
    assert column(servers, "max_load") == [60, 15.5]


def test_place_servers_deals_a_stock_of_sizes():
    sizes = table(Name=["small", "large"], max_load=[10, 40], count=[None, 1])
    found = place(layer(SIX, w=WORKLOAD), 3, WORKLOAD_FIELD="w", SIZES=sizes)
    servers = found["OUTPUT_SERVERS"]
    assert sorted(zip(column(servers, "size"), column(servers, "load"))) == [
        ("large", 40),
        ("small", 5),
        ("small", 10),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,capacity\na,9", "no column “max_load”, only name, capacity"),
        ("name,max_load,costs\na,9,1", "column “costs”: is it cost"),
        ("name,max_load,Yearly cost\na,9,1", "column “Yearly cost”: is it cost"),
        ("name,max_load\n", "has no sizes"),
        ("name,max_load\na,", "“max_load” are empty at line 2"),
        ("name,max_load\na,9\na,30", "are repeated at lines 2, 3"),
        ("name,max_load,cost\na,90,-5", "are negative at line 2.*0 or more"),
        ("name,max_load,cost\na,90,dear", "are not numbers at line 2"),
        ("name,max_load,min_load\na,9,12", "line 2.*from 0 to its max_load, 9"),
        ("name,max_load,count\na,90,1.5", "line 2.*such as 1 or 2"),
        ("name,max_load,count\na,20,2", "count of “a” to at least 3"),
        ("name,max_load\na,19", "at least 20"),
    ],
)
def test_a_faulty_table_of_sizes_is_explained(text, message, tmp_path):
    (tmp_path / "sizes.csv").write_text(text + "\n")
    with pytest.raises(QgsProcessingException, match=message):
        choose(SIZES=str(tmp_path / "sizes.csv"), OPEN_COST=1)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "Nothing says what a new server costs"),
        ({"OPEN_COST": 1, "BALANCE": 10}, "Set the number of servers"),
        ({"OPEN_COST": 1, "METHOD": 1}, "cannot be asked with the paper's method"),
    ],
)
def test_a_question_without_meaning_is_refused(given, message):
    with pytest.raises(QgsProcessingException, match=message):
        choose(**given)


def test_a_comparison_sweeps_the_number_of_servers(tmp_path):
    report = tmp_path / "report.html"
    given = {"QUESTION": 2, "OPEN_COST": 30, "SERVER_COUNTS": "1-3", "OUTPUT_REPORT": str(report)}
    found = choose(["OUTPUT_METRICS"], "comparescenarios", **given)
    assert column(found["OUTPUT_METRICS"], "objective") == pytest.approx(
        [least(30, 1, [count]) for count in (1, 2, 3)], rel=1e-4
    )
    assert "The cheapest scenario is “2 servers”" in found["log"]
    assert "Total cost by Number of servers" in report.read_text(encoding="utf-8")


def test_a_comparison_sweeps_budgets(tmp_path):
    report = tmp_path / "report.html"
    given = {"QUESTION": 2, "OPEN_COST": 30, "TRAVEL_COST": 500, "OUTPUT_REPORT": str(report)}
    setups = table(BUDGET=[10, 30, 100])
    metrics = choose(["OUTPUT_METRICS"], "comparescenarios", SCENARIOS=setups, **given)[
        "OUTPUT_METRICS"
    ]
    assert column(metrics, "status") == ["infeasible", "ok", "ok"]
    assert column(metrics, "servers")[1:] == [1, 3]
    assert "Total cost by Number of servers" in report.read_text(encoding="utf-8")


def test_contiguity_holds_even_where_it_costs_more():
    # The table of neighbours makes "c" reachable only through the far village.
    links = table(from_id=list("abdec"), to_id=list("bdeff"))
    free = choose(OPEN_COST=30)
    found = choose(["OUTPUT_POINTS"], OPEN_COST=60, CONTIGUOUS=True, ADJACENCY=links)
    server = column(found["OUTPUT_POINTS"], "server_id")
    chain = [server[at] for at in (0, 1, 3, 4, 5, 2)]
    assert len(list(itertools.groupby(chain))) == found["SERVERS"] == found["PARTS"]
    assert found["TRANSPORT_COST"] > free["TRANSPORT_COST"] or found["SERVERS"] > free["SERVERS"]
