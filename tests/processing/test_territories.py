"""Territories from layers to outputs. Pieces are counted from the drawn shapes, or from a grid."""

from pathlib import Path

import numpy as np
import pytest
from headless import ROOT
from qgis.core import QgsGeometry, QgsProcessingException
from support.layers import LAYERS, SAMPLE, column, layer, opened, run, shapes, table

pytestmark = pytest.mark.usefixtures("project")

WARDS = str(ROOT / "samples" / "wards.geojson")
X, Y = 500000, 7000000


def square(x, y, width=1.0, height=1.0):
    corners = [(x, y), (x + width, y), (x + width, y + height), (x, y + height), (x, y)]
    return f"Polygon(({', '.join(f'{X + 100 * a} {Y + 100 * b}' for a, b in corners)}))"


def grid(columns, rows, **fields):
    return layer([square(x, y) for y in range(rows) for x in range(columns)], **fields)


def dots(*places, **fields):
    return layer([(X + 100 * x, Y + 100 * y) for x, y in places], **fields)


def line(*places):
    return f"LineString({', '.join(f'{X + 100 * x} {Y + 100 * y}' for x, y in places)})"


def build(points, **parameters):
    return run("buildterritories", INPUT=points, **{"EFFORT": 0, **parameters})


def teams(results):
    """The sets of rows that share a server."""
    servers = column(results["OUTPUT_POINTS"], "server_id")
    return sorted([at for at, own in enumerate(servers) if own == s] for s in set(servers))


def page(results):
    return Path(results["OUTPUT_REPORT"]).read_text(encoding="utf-8")


def test_the_sample_gives_even_territories_that_are_its_polygons_dissolved():
    results = build(WARDS, WORKLOAD_FIELD="customers", SERVER_COUNT=6, ID_FIELD="ward_id")
    regions, wards = results["OUTPUT_REGIONS"], shapes(WARDS)
    even = sum(column(WARDS, "customers")) / 6
    assert all(abs(load / even - 1) <= 0.05 for load in column(regions, "load"))
    assert (results["PARTS"], sorted(column(regions, "parts"))) == (6, [1, 1, 1, 1, 1, 2])
    servers = column(results["OUTPUT_POINTS"], "server_id")
    for server, region in zip(column(regions, "server_id"), shapes(regions)):
        own = QgsGeometry.unaryUnion([w for w, s in zip(wards, servers) if s == server])
        assert region.symDifference(own).area() < 1e-12
    assert f"nearest point of the rest: W{len(wards)} to " in results["log"]


def test_regions_of_points_are_drawn_in_one_piece():
    settings = {"INPUT": SAMPLE, "WORKLOAD_FIELD": "workload", "SERVER_COUNT": 20, "BALANCE": 2}
    loose = run("placeservers", EFFORT=0, **settings)
    assert loose["PARTS"] == sum(column(loose["OUTPUT_REGIONS"], "parts")) > 20
    whole = run("placeservers", EFFORT=0, CONTIGUOUS=True, **settings)
    assert column(whole["OUTPUT_REGIONS"], "parts") == [1] * 20
    assert (whole["PARTS"], whole["BREACH"]) == (20, 0)


@pytest.mark.parametrize(("size", "count"), [(4, 3), (4.8, 3), (5, 2), (100, 1)])
def test_a_target_size_gives_the_rounded_count(size, count):
    assert opened(build(grid(6, 2), TARGET_LOAD=size)["OUTPUT_SERVERS"]).featureCount() == count


def test_compactness_is_that_of_the_shape():
    results = build(grid(4, 1), SERVER_COUNT=1, OUTPUT_REPORT="TEMPORARY_OUTPUT")
    assert column(results["OUTPUT_REGIONS"], "compact") == [pytest.approx(16 * np.pi / 100, 1e-3)]
    assert ">0.50<" in page(results)


#: A hairpin: its two arms are near each other, and meet only at one end.
HAIRPIN = [(0, 0), (1, 0), (2, 0), (3, 0), (3, 0.5), (2, 0.5), (1, 0.5), (0, 0.5)]
ARMS = [[0, 1, 2, 3], [4, 5, 6, 7]]


def test_a_table_replaces_the_neighbours_of_the_map():
    ids = [f"{at:03}" for at in range(8)]
    pairs = table(note=["x"] * 7, to_id=list(range(7)), from_id=list(range(1, 8)))
    points = dots(*HAIRPIN, id=ids)
    assert teams(build(points, SERVER_COUNT=2)) == [[0, 1, 6, 7], [2, 3, 4, 5]]
    assert teams(build(points, SERVER_COUNT=2, ID_FIELD="id", ADJACENCY=pairs)) == ARMS


@pytest.mark.parametrize("header", ["a;b\n", "From ID;To ID\n", ""])
def test_a_table_is_read_with_any_header_or_none(tmp_path, header):
    path = tmp_path / "pairs.csv"
    path.write_text(header + "".join(f"p{at}; p{at + 1}\n" for at in range(7)), "utf-16")
    points = dots(*HAIRPIN, id=[f"p{at}" for at in range(8)])
    results = build(points, SERVER_COUNT=2, ID_FIELD="id", ADJACENCY=str(path))
    assert teams(results) == ARMS
    assert "7 pairs of neighbours" in results["log"]


@pytest.mark.parametrize("barrier", [line((-1, 0.25), (2.6, 0.25)), square(-1, 0.2, 3.6, 0.1)])
def test_a_barrier_parts_neighbours(barrier):
    assert teams(build(dots(*HAIRPIN), SERVER_COUNT=2, BARRIERS=layer([barrier]))) == ARMS


def test_a_barrier_from_edge_to_edge_is_crossed_only_if_it_must_be():
    river = layer([line((2, -1), (2, 3))])
    results = build(grid(5, 2), SERVER_COUNT=2, BARRIERS=river)
    assert teams(results) == [[0, 1, 5, 6], [2, 3, 4, 7, 8, 9]]
    assert "linked all the same" in build(grid(5, 2), SERVER_COUNT=1, BARRIERS=river)["warnings"]


def test_a_boundary_parts_cells_that_meet_only_outside_it():
    land = layer([square(-1, -1, 5, 1.2), square(-1, 0.3, 5, 1), square(2.7, 0, 1, 1)])
    assert teams(build(dots(*HAIRPIN), SERVER_COUNT=2, BOUNDARY=land)) == ARMS


def test_points_follow_each_other_along_a_network():
    """By distance alone, the two light points would go together."""
    points, road = dots(*HAIRPIN[:4], w=[1, 3, 1, 3]), layer([line(*HAIRPIN)])
    results = run(
        "assignpoints",
        INPUT=points,
        EXISTING=dots(HAIRPIN[0], HAIRPIN[3], most=[2, 6]),
        EXISTING_MAX_FIELD="most",
        WORKLOAD_FIELD="w",
        NETWORK=road,
        CONTIGUOUS=True,
        SOFT_LIMITS=True,
    )
    assert teams(results) == [[0], [1, 2, 3]]
    assert "3 pairs of neighbours: points that follow" in results["log"]


def test_further_fields_are_evened_out_and_written():
    sales = [9, 9, 1, 1] * 2
    points = grid(4, 2, sales=sales, visits=[2] * 8)
    results = build(points, SERVER_COUNT=2, EXTRA_FIELDS=["sales", "visits"])
    assert [sum(sales[at] for at in team) for team in teams(results)] == [20, 20]
    for output in ("OUTPUT_SERVERS", "OUTPUT_REGIONS"):
        assert (column(results[output], "extra_1"), column(results[output], "extra_2")) == (
            [20, 20],
            [8, 8],
        )


def test_no_territory_crosses_a_group():
    states = ["north", "south", "south"] * 2 + ["north", "south", "south"]
    results = build(grid(3, 3, state=states), SERVER_COUNT=3, GROUP_FIELD="state")
    assert [0, 3, 6] in teams(results)
    assert sorted(column(results["OUTPUT_REGIONS"], "group_id")) == ["north", "south", "south"]


def test_a_realignment_moves_the_least_and_says_what():
    today = ["<b>A"] * 5 + ["B"] * 2 + ["C"] * 2
    results = build(
        grid(9, 1, today=today), CURRENT_FIELD="today", OUTPUT_REPORT="TEMPORARY_OUTPUT"
    )
    points = results["OUTPUT_POINTS"]
    assert column(points, "territory") == ["<b>A"] * 3 + ["B"] * 3 + ["C"] * 3
    assert column(points, "moved") == [0, 0, 0, 1, 1, 0, 1, 0, 0]
    assert results["MOVED_LOAD"] == 3
    assert '<td class="left">&lt;b&gt;A</td><td class="left">B</td>' in page(results)


def test_locks_and_the_cap_hold_even_against_the_balance():
    points = grid(6, 1, today=[1, 1, 1, 1, 1, 2], lock=["y", "", "", "yes", "no", ""])
    assert teams(build(points, CURRENT_FIELD="today", LOCK_FIELD="lock")) == [[0, 1, 2, 3], [4, 5]]
    assert build(points, CURRENT_FIELD="today", MAX_MOVED=20)["MOVED_LOAD"] == 1


def test_a_new_territory_has_no_name_and_a_depot_keeps_its_own():
    results = build(
        grid(6, 1, today=[7] * 6),
        CURRENT_FIELD="today",
        SERVER_COUNT=2,
        EXISTING=dots((0.5, 0.5), id=[7]),
        EXISTING_ID_FIELD="id",
    )
    assert column(results["OUTPUT_SERVERS"], "territory") == [7, None]
    assert column(results["OUTPUT_POINTS"], "territory") == [7, 7, 7, None, None, None]


def test_an_evaluation_reports_the_broken_rules():
    results = run(
        "evaluateplan",
        INPUT=grid(4, 1, depot=[1, 2, 1, 2], today=[1, 1, 2, 2], state=list("aabb")),
        EXISTING=dots((0.5, 0.5), (3.5, 0.5)),
        SERVER_FIELD="depot",
        CURRENT_FIELD="today",
        GROUP_FIELD="state",
        CONTIGUOUS=True,
    )
    assert (results["MOVED_LOAD"], column(results["OUTPUT_REGIONS"], "parts")) == (2, [2, 2])
    assert results["PARTS"] == 4
    assert "in several pieces (1, 2)" in results["warnings"]
    assert "another group than its own (1, 2)" in results["warnings"]


def test_scenarios_vary_the_territory_options():
    results = run(
        "comparescenarios",
        ["OUTPUT_METRICS"],
        INPUT=dots((0, 0), (1, 0), (2, 0), (3, 0), w=[1, 3, 2, 2]),
        WORKLOAD_FIELD="w",
        MAX_LOAD=3,
        SCENARIOS=table(contiguous=["no", "yes", "yes"], target_load=[2.7, 2.7, 2.0]),
    )
    metrics = results["OUTPUT_METRICS"]
    assert column(metrics, "status") == ["ok", "infeasible", "ok"]
    assert (column(metrics, "parts"), column(metrics, "contiguous")) == ([4, None, 4], [0, 1, 1])


def test_untidy_polygons_give_a_plan():
    ring = f"{square(0, 0, 3, 3)[:-1]}, {square(1, 1)[8:]}"
    bow_tie = f"Polygon({line((3, 0), (4, 1), (4, 0), (3, 1), (3, 0))[10:]})"
    two_parts = f"MultiPolygon({square(3, 2)[7:]}, {square(9, 9)[7:]})"
    units = [ring, square(1, 1), bow_tie, square(3.004, 1), two_parts, square(3.98, 0, 1, 3)]
    units += [square(3.98, 0, 1, 3), square(7, 0), square(5, 0, 0.001, 3), None]
    points = layer(units, kind="MultiPolygon", people=[3, 1, 2, 0, 2, 1, 1, 2, None, 5])
    results = build(points, SERVER_COUNT=2, WORKLOAD_FIELD="people")
    assert (results["PARTS"], results["BREACH"]) == (2, 0)
    assert all(region.isGeosValid() for region in shapes(results["OUTPUT_REGIONS"]))


def test_a_unit_too_heavy_for_any_territory_is_named():
    points = grid(7, 1, id=list("abcdefg"), w=[1, 1, 1, 30, 1, 1, 1])
    results = build(points, SERVER_COUNT=3, WORKLOAD_FIELD="w", ID_FIELD="id")
    assert teams(results) == [[0, 1, 2], [3], [4, 5, 6]]
    assert any("heav" in text and ": d" in text for text in results["warnings"].splitlines())


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({}, "number of servers is not set"),
        ({"SERVER_COUNT": 2, "TARGET_LOAD": 2}, "Choose one"),
        ({"TARGET_LOAD": 0}, "target size"),
        ({"SERVER_COUNT": 2, "ADJACENCY": {"a": ["a", "b"], "b": ["b", "zz"]}}, "feature 2: “zz”"),
        ({"SERVER_COUNT": 2, "GROUP_FIELD": "id"}, "4 groups but only 2 servers.*“a”, “b”"),
        ({"SERVER_COUNT": 2, "GROUP_FIELD": "gaps"}, r"empty at feature 2 \(id b\)"),
        ({"SERVER_COUNT": 2, "LOCK_FIELD": "lock"}, "need today's territories"),
        ({"CURRENT_FIELD": "today", "LOCK_FIELD": "lock"}, "cannot be connected.*: [ac]"),
        ({"SERVER_COUNT": 2, "EXTRA_FIELDS": ["nothing"]}, "nothing|EXTRA_FIELDS"),
    ],
)
def test_bad_input_is_refused_with_its_cause(parameters, message):
    points = grid(
        4, 1, id=list("abcd"), today=[1, 2, 1, 2], lock=[1, 1, 1, 0], gaps=[1, None, 1, 1]
    )
    given = {k: table(**v) if isinstance(v, dict) else v for k, v in parameters.items()}
    with pytest.raises(QgsProcessingException, match=message):
        build(points, ID_FIELD="id", **given)


@pytest.mark.parametrize("overhang", [0.001, 0.2])
def test_a_polygon_that_crosses_itself_stands_for_the_centre_of_its_two_lobes(overhang):
    bow_tie = f"Polygon({line((0, 0), (1, 0), (0, 1), (1 + overhang, 1), (0, 0))[10:]})"
    (server,) = shapes(build(layer([bow_tie]), SERVER_COUNT=1)["OUTPUT_SERVERS"])
    waist = np.array([1 + overhang, 1]) / (2 + overhang)
    centres = np.add([(1, 0), (1 + overhang, 2)], waist) / 3
    areas = waist[1], (1 + overhang) * (1 - waist[1])
    expected = (X, Y) + 100 * np.average(centres, axis=0, weights=areas)
    assert tuple(server.asPoint()) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("count", "is_split"), [(2, True), (1, False)])
def test_a_unit_is_named_if_its_territory_does_not_join_its_parts(count, is_split):
    ends = f"MultiPolygon({square(0, 0)[7:]}, {square(5, 0)[7:]})"
    units = [ends, *(square(x, 0) for x in range(1, 5))]
    points = layer(units, id=["ends", *"abcd"], w=[10, 5, 10, 10, 5])
    results = build(points, SERVER_COUNT=count, ID_FIELD="id", WORKLOAD_FIELD="w")
    assert ("does not join: ends." in results["warnings"]) == is_split
    assert ("Each territory is in one piece" in results["log"]) != is_split


def across_the_border():
    """Four reps with three columns each. The second lives nearest to a point of the east."""
    x = [at // 3 for at in range(36)]
    points = dots(
        *((at // 3, at % 3) for at in range(36)),
        region=["WE"[at > 5] for at in x],
        rep=[at // 3 for at in x],
    )
    homes = dots((1, 1), (5.6, 1), (7, 1), (10, 1), rep=[0, 1, 2, 3], region=["", "w", "E", ""])
    return {"INPUT": points, "EXISTING": homes, "EXISTING_ID_FIELD": "rep", "GROUP_FIELD": "region"}


@pytest.mark.parametrize(
    ("algorithm", "parameters", "loads"),
    [
        ("buildterritories", {"CURRENT_FIELD": "rep"}, [9, 9, 9, 9]),
        ("buildterritories", {"EXISTING_GROUP_FIELD": "region"}, [9, 9, 9, 9]),
        ("evaluateplan", {"SERVER_FIELD": "rep", "BALANCE": 5, "CONTIGUOUS": True}, [9, 9, 9, 9]),
        ("buildterritories", {}, [18, 6, 6, 6]),
    ],
)
def test_a_server_is_in_its_own_group_or_else_in_that_of_its_territory(
    algorithm, parameters, loads
):
    results = run(algorithm, **across_the_border(), **parameters)
    assert (column(results["OUTPUT_SERVERS"], "load"), results["warnings"]) == (loads, "")


def test_a_server_in_an_unknown_group_is_refused():
    with pytest.raises(QgsProcessingException, match=r"name no group.*groups are E, W"):
        run("buildterritories", **across_the_border(), EXISTING_GROUP_FIELD="rep")


def test_homes_may_lie_outside_their_territories():
    """Both reps live in the first square."""
    points, homes = grid(6, 1, rep=[1, 1, 1, 1, 2, 2]), dots((0.2, 0.5), (0.8, 0.5), rep=[1, 2])
    settings = {"EXISTING": homes, "EXISTING_ID_FIELD": "rep", "CURRENT_FIELD": "rep"}
    with pytest.raises(QgsProcessingException, match="HOME_INSIDE"):
        build(points, **settings)
    results = build(points, **settings, HOME_INSIDE=False)
    assert column(results["OUTPUT_POINTS"], "territory") == [1, 1, 1, 2, 2, 2]


def test_each_extra_field_may_have_its_own_limit():
    points = grid(6, 1, a=[3, 1, 1, 1, 1, 1], b=[1, 1, 1, 1, 1, 9])
    settings = {"SERVER_COUNT": 2, "BALANCE": 100, "EXTRA_FIELDS": ["a", "b"], "SOFT_LIMITS": False}
    assert teams(build(points, **settings, EXTRA_LIMITS=";12")) == [[0, 1], [2, 3, 4, 5]]
    assert teams(build(points, **settings, EXTRA_LIMITS="50 %; 10")) == [[0, 1, 2, 3], [4, 5]]
    for limits, message in (
        ("9;8", "alone are above it: 6"),
        ("9", "2 fields"),
        (";x", "“b” is “x”"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            build(points, **settings, EXTRA_LIMITS=limits)


def test_a_territory_that_loses_half_its_compactness_is_named():
    """The only workload that the small territory can reach lies at the end of a corridor."""
    units = [square(0, 0, 2, 2), square(2, 0, 9, 0.2), square(11, 0), square(12, 0)]
    points = layer(units, rep=["Ann", "Bob", "Bob", "Bob"], w=[1, 0, 1, 2])
    results = build(points, CURRENT_FIELD="rep", WORKLOAD_FIELD="w")
    assert "half as compact as today: Ann (from 0.79 to 0.1" in results["warnings"]


def test_territories_are_gathered_into_connected_regions_of_even_counts():
    outputs = [*LAYERS, "OUTPUT_PARENTS"]
    results = build(grid(10, 1), outputs=outputs, SERVER_COUNT=5, PARENT_COUNT=2)
    parent = column(results["OUTPUT_POINTS"], "parent_id")
    assert parent in ([1] * 4 + [2] * 6, [1] * 6 + [2] * 4)
    assert column(results["OUTPUT_LINES"], "parent_id") == parent
    for output in ("OUTPUT_SERVERS", "OUTPUT_REGIONS"):
        assert column(results[output], "parent_id") == parent[::2]
    sizes = [parent.count(1), parent.count(2)]
    assert column(results["OUTPUT_PARENTS"], "load") == sizes
    assert [shape.length() for shape in shapes(results["OUTPUT_PARENTS"])] == [
        200 * (size + 1) for size in sizes
    ]
    with pytest.raises(QgsProcessingException, match="each region needs a territory"):
        build(grid(4, 1), SERVER_COUNT=2, PARENT_COUNT=3)


def test_an_extra_link_crosses_a_barrier_and_the_neighbours_can_be_read_back():
    points, river = grid(4, 1, id=list("abcd"), w=[1, 2, 2, 1]), layer([line((3, -1), (3, 2))])
    settings = {"ID_FIELD": "id", "WORKLOAD_FIELD": "w", "SERVER_COUNT": 3}
    ferry = table(from_id=["d"], to_id=["a"])
    outputs = ["OUTPUT_POINTS", "OUTPUT_NEIGHBOURS"]
    results = build(points, outputs=outputs, **settings, BARRIERS=river, EXTRA_LINKS=ferry)
    links = results["OUTPUT_NEIGHBOURS"]
    assert list(map(str.__add__, column(links, "from_id"), column(links, "to_id"))) == [
        *("ab", "ad", "bc")
    ]
    assert [shape.length() for shape in shapes(links)] == pytest.approx([100, 300, 100])
    assert teams(results) == teams(build(points, **settings, ADJACENCY=links)) == [[0, 3], [1], [2]]


@pytest.mark.parametrize(
    ("workload", "group_field", "count"),
    [([3] * 8, None, 4), ([4, 4, 4, 4, 4, 4, 4, 2], None, 4), ([3, 3, 3, 5, 5, 5, 5, 5], "g", 6)],
)
def test_a_lower_limit_without_a_count_gives_as_many_territories_as_fit(
    workload, group_field, count
):
    points = grid(8, 1, w=workload, g=list("aaabbbbb"))
    results = build(points, WORKLOAD_FIELD="w", MIN_LOAD=5, GROUP_FIELD=group_field)
    loads = column(results["OUTPUT_SERVERS"], "load")
    assert (len(loads), min(loads) >= 5) == (count, True)
