"""OpenStreetMap's roads, in the forms in which people download them."""

import json
import re

import pytest
from headless import ROOT
from qgis.core import QgsProcessingException
from support.layers import LAYERS, SIX, column, layer, moved, run, saved

from pack_qgis.core.travel.roads.modes import CLASS_SPEEDS

pytestmark = pytest.mark.usefixtures("project")
X, Y = SIX[0]
CAR, BICYCLE, FOOT = 1, 2, 3
#: Tags, and the km/h by car, by bicycle and on foot: with the line, and against it. 0 is closed.
RULES = [
    ("highway=residential", (30, 15, 5), (30, 15, 5)),
    ("highway=primary maxspeed=30_mph", (48.28, 15, 5), (48.28, 15, 5)),
    ("highway=service maxspeed=walk", (5, 5, 5), (5, 5, 5)),
    ("highway=secondary maxspeed=signals oneway=yes", (50, 15, 5), (0, 0, 5)),
    ("highway=tertiary maxspeed=DE:urban oneway=-1", (0, 0, 5), (50, 15, 5)),
    ("highway=tertiary junction=roundabout", (40, 15, 5), (0, 0, 5)),
    ("highway=motorway maxspeed=none", (130, 0, 0), (0, 0, 0)),
    ("highway=motorway oneway=no access=yes", (100, 0, 0), (100, 0, 0)),
    ("highway=trunk motorroad=yes", (80, 0, 0), (80, 0, 0)),
    ("highway=residential oneway=true oneway:bicycle=no", (30, 15, 5), (0, 15, 5)),
    ("highway=residential oneway=1 cycleway=opposite_lane", (30, 15, 5), (0, 15, 5)),
    ("highway=residential access=private", (0, 0, 0), (0, 0, 0)),
    ("highway=residential access=no foot=yes", (0, 0, 5), (0, 0, 5)),
    ("highway=residential motor_vehicle=no", (0, 15, 5), (0, 15, 5)),
    ("highway=residential access=destination foot=no", (30, 15, 0), (30, 15, 0)),
    ("highway=footway", (0, 0, 5), (0, 0, 5)),
    ("highway=footway bicycle=yes", (0, 10, 5), (0, 10, 5)),
    ("highway=cycleway bicycle=dismount oneway=yes", (0, 5, 5), (0, 5, 5)),
    ("highway=steps", (0, 0, 3), (0, 0, 3)),
    ("highway=construction", (0, 0, 0), (0, 0, 0)),
    ("waterway=river", (0, 0, 0), (0, 0, 0)),
    ("route=ferry motor_vehicle=yes", (0, 0, 0), (0, 0, 0)),
]
TAGS = [
    {key: value.replace("_mph", " mph") for key, value in (tag.split("=") for tag in text.split())}
    for text, _, _ in RULES
]


def ends(count, east):
    """Of roads that are 1 km long, and too far apart to walk between."""
    return [(X + east, Y + 3000 * row) for row in range(count)]


def roads(count, **columns):
    shapes = [f"LineString({x} {y}, {x + 1000} {y})" for x, y in ends(count, 0)]
    return layer(shapes, name="roads", **columns)


def speeds(network, count, against=False, **parameters):
    """The km/h along each road, or 0 where the trip cannot be made on it; and the results."""
    results = run(
        "evaluateplan",
        ["OUTPUT_POINTS"],
        INPUT=layer(ends(count, 1000 * against), server=list(range(1, count + 1))),
        EXISTING=layer(ends(count, 1000 * (not against))),
        SERVER_FIELD="server",
        NETWORK=network,
        NETWORK_COST=3,
        **parameters,
    )
    minutes = column(results["OUTPUT_POINTS"], "distance")
    # Where a road is closed, the ends join another one, by legs of 3 km or more.
    legs = {
        int(n) for n in re.findall(r"\d+", "".join(re.findall(r" m: (.*)", results["warnings"])))
    }
    return [60 / m if m and n not in legs else 0 for n, m in enumerate(minutes, 1)], results


def hstore(tags):
    return ",".join(f'"{k}"=>"{v}"' for k, v in {"note": r"\"foot\"=>\"no\"", **tags}.items())


def as_fields(tags, _folder):
    keys = {key for each in tags for key in each}
    return roads(len(tags), **{key: [each.get(key) for each in tags] for key in keys})


def as_shapefile(tags, folder):
    return saved(as_fields(tags, folder), folder / "roads.shp")


def as_other_tags(tags, _folder):
    others = [hstore({k: v for k, v in each.items() if k != "highway"}) for each in tags]
    return roads(len(tags), highway=[each.get("highway") for each in tags], other_tags=others)


def as_json(tags, _folder):
    return roads(len(tags), tags=[json.dumps(each) for each in tags])


def as_osm_file(tags, folder):
    count = len(tags)
    nodes = moved(ends(count, 0) + ends(count, 1000), "EPSG:32635", "EPSG:4326")
    xml = [f'<node id="{n}" lon="{x}" lat="{y}"/>' for n, (x, y) in enumerate(nodes, 1)]
    for n, each in enumerate(tags, 1):
        marks = "".join(f'<tag k="{k}" v="{v}"/>' for k, v in each.items())
        xml.append(f'<way id="{n}"><nd ref="{n}"/><nd ref="{n + count}"/>{marks}</way>')
    (folder / "town.osm").write_text(
        f'<?xml version="1.0"?><osm version="0.6">{"".join(xml)}</osm>'
    )
    return str(folder / "town.osm")


@pytest.mark.parametrize("mode", [CAR, BICYCLE, FOOT])
@pytest.mark.parametrize("form", [as_fields, as_shapefile, as_other_tags, as_json, as_osm_file])
def test_each_mode_follows_the_tags_in_every_form(form, mode, tmp_path):
    # In halves, so that a warning lists all the points that are far from an open road.
    for half, rows in enumerate((slice(0, 11), slice(11, None))):
        (tmp_path / str(half)).mkdir()
        network, rules = form(TAGS[rows], tmp_path / str(half)), RULES[rows]
        for against in (False, True):
            found, _ = speeds(network, len(rules), against, TRAVEL_MODE=mode)
            assert found == pytest.approx([rule[1 + against][mode - 1] for rule in rules], rel=2e-3)


def test_geofabriks_shapefile_fields_are_understood():
    network = roads(
        3,
        fclass=["primary", "track_grade2", "unknown"],
        oneway=["F", "T", "B"],
        maxspeed=[70, 0, 0],
    )
    for against, expected in ((False, [70, 0, 30]), (True, [0, 10, 30])):
        assert speeds(network, 3, against, TRAVEL_MODE=CAR)[0] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("field", ["limit", "maxspeed", "other_tags"])
def test_a_speed_may_be_text_and_words_without_a_speed_are_counted(field):
    known = {"30 mph": 48.28, "50;70": 50, "walk": 5, "none": 130, "DE:urban": 50, "37,5": 37.5}
    known |= {"RU:urban": 60, "DE:zone:30": 30, "GB:nsl_single": 96.56, "['80', '60']": 60}
    known |= {" 10 Knots": 18.52, "60km/h": 60, "signals;90": 90, "0": 20, "": 20}
    texts = [*known, "signals", "XX:urban", "signals"]
    network = roads(len(texts), limit=texts, other_tags=[hstore({"maxspeed": t}) for t in texts])
    found, results = speeds(network, len(texts), SPEED_FIELD=field, DEFAULT_SPEED=20)
    assert found == pytest.approx([*known.values(), 20, 20, 20], rel=2e-3)
    assert "3 lines with a word that tells no speed" in results["warnings"]
    assert "“signals” (2), “XX:urban” (1)" in results["warnings"]
    assert "Lines without a speed, which get the default: 2." in results["log"]


def test_as_in_the_layer_uses_every_line_and_points_to_the_modes():
    found, results = speeds(as_other_tags(TAGS, None), len(TAGS), against=True)
    assert found == pytest.approx([50] * len(TAGS), rel=2e-3)
    assert "Choose car, bicycle or foot" in results["warnings"]


def test_own_fields_overrule_a_car_and_only_slow_a_walker():
    network = roads(2, highway=["primary"] * 2, oneway=["yes", None], way=["b", "f"], kmh=[90, 2])
    given = {
        "SPEED_FIELD": "kmh",
        "DIRECTION_FIELD": "way",
        "VALUE_BOTH": "b",
        "VALUE_FORWARD": "f",
    }
    for extra, expected in (
        ({"TRAVEL_MODE": CAR}, [90, 0]),
        ({"TRAVEL_MODE": FOOT}, [5, 2]),
        ({"TRAVEL_MODE": FOOT, "DEFAULT_SPEED": 4}, [4, 2]),
    ):
        assert speeds(network, 2, True, **given, **extra)[0] == pytest.approx(expected, rel=2e-3)


def test_a_walker_walks_the_leg_past_a_path_that_leads_nowhere():
    network = layer(
        [f"LineString({X} {Y}, {X + 1000} {Y})", f"LineString({X} {Y + 90}, {X + 20} {Y + 90})"]
    )
    given = {"INPUT": layer([(X, Y + 100)]), "EXISTING": layer([(X + 900, Y)]), "NETWORK": network}
    results = run("assignpoints", [], NETWORK_COST=3, TRAVEL_MODE=FOOT, **given)
    assert results["MEAN_DISTANCE"] == pytest.approx(12, rel=1e-3)
    assert "1 point nearest to a road that is cut off" in results["log"]
    assert "in min along the network on foot" in results["log"]
    assert "every line is taken to be open on foot, at 5 km/h" in results["warnings"]


def test_a_layer_without_a_usable_road_or_the_named_tag_is_explained():
    network = as_other_tags([{"highway": "footway"}], None)
    with pytest.raises(QgsProcessingException, match="No line of “roads” is open by car"):
        speeds(network, 1, TRAVEL_MODE=CAR)
    with pytest.raises(QgsProcessingException, match="“roads” has no field or tag “sped”"):
        speeds(network, 1, SPEED_FIELD="sped")


def test_the_manual_has_the_table_of_speeds():
    text = (ROOT / "docs" / "roads.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`.*`) \| (\d+|–) \| (\d+|–) \| (\d+|–) \|$", text, re.MULTILINE)
    assert {
        name: tuple(int(cell.replace("–", "0")) for cell in cells)
        for names, *cells in rows
        for name in re.findall(r"\w+", names)
    } == CLASS_SPEEDS


def test_a_small_island_takes_no_server_unless_it_may_and_the_log_says_what_happened():
    town = [(X + 500 * step, Y) for step in range(40)]
    shapes = [f"LineString({X} {y}, {X + east} {y})" for y, east in ((Y, 20000), (Y + 2000, 100))]
    points = layer([*town, (X, Y + 2000)], people=[100] * 40 + [7])
    given = {"INPUT": points, "WORKLOAD_FIELD": "people", "SERVER_COUNT": 2, "EFFORT": 0}
    given.update(NETWORK=layer(shapes, highway=["residential"] * 2), NETWORK_COST=3)

    def plan(**more):
        results = run("placeservers", **given, **more)
        return sorted(column(results["OUTPUT_SERVERS"], "load")), results

    loads, results = plan(TRAVEL_MODE=FOOT)
    assert (loads[0] > 1800, sum(loads)) == (True, 4007)
    assert re.search(r"1 point on small islands .* leg of up to 2,00\d m", results["warnings"])
    minutes = column(results["OUTPUT_POINTS"], "distance")
    assert minutes[-1] - minutes[0] == pytest.approx(24, rel=1e-2)
    loads, results = plan()
    assert loads == [7, 4000]
    assert "set “Lower load limit” above 7." in results["warnings"]
    loads, results = plan(TRAVEL_MODE=FOOT, ALLOW_UNSERVED=True, MIN_LOAD=8)
    assert (loads[0] > 1800, results["UNSERVED_LOAD"]) == (True, 7)
    assert "Lower load limit" not in results["warnings"]
    assert column(results["OUTPUT_POINTS"], "status")[-1] == "no_reach"
    loads, results = plan(TRAVEL_MODE=FOOT, EXISTING=layer([(X + 50, Y + 2000)]))
    assert loads == [7, 4000]
    assert "Lower load limit" not in results["warnings"]
    aliases = {name: results[name].attributeAliases() for name in LAYERS[:4]}
    assert aliases["OUTPUT_SERVERS"]["max_dist"] == "max_dist (min)"
    assert aliases["OUTPUT_LINES"]["distance"] == "distance (min)"
    assert aliases["OUTPUT_POINTS"]["detour"] == "detour (min)"
