"""Tunnels, squares, bollards, ferries and traps on small maps, and lines with their own costs."""

import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException
from support.layers import SIX, column, layer, moved, run

pytestmark = pytest.mark.usefixtures("project")
X, Y = SIX[0]
CAR, FOOT = 1, 3
STREET = "highway=residential"


def osm(folder, *ways, nodes=None):
    """A way is its tags and its corners, in metres. `nodes` gives the tags of some corners."""

    def tags(text):
        return "".join('<tag k="{}" v="{}"/>'.format(*tag.split("=")) for tag in text.split())

    corners = list(dict.fromkeys(corner for _, *way in ways for corner in way))
    degrees = moved([(X + x, Y + y) for x, y in corners], "EPSG:32635", "EPSG:4326")
    xml = [
        f'<node id="{n}" lon="{x}" lat="{y}">{tags((nodes or {}).get(corner, ""))}</node>'
        for n, (corner, (x, y)) in enumerate(zip(corners, degrees), 1)
    ]
    for n, (text, *way) in enumerate(ways, 1):
        references = "".join(f'<nd ref="{corners.index(corner) + 1}"/>' for corner in way)
        xml.append(f'<way id="{n}">{references}{tags(text)}</way>')
    (folder / "map.osm").write_text(f'<?xml version="1.0"?><osm version="0.6">{"".join(xml)}</osm>')
    return str(folder / "map.osm")


def at(*places):
    return layer([(X + x, Y + y) for x, y in places])


def trips(network, homes, site=(0, 0), **more):
    given = {"INPUT": at(*homes), "EXISTING": at(site), "NETWORK": network, **more}
    results = run("assignpoints", ["OUTPUT_POINTS", "OUTPUT_METRICS"], **given)
    return pytest.approx(column(results["OUTPUT_POINTS"], "distance"), rel=1e-3), results


@pytest.mark.parametrize(
    "below", [f"{STREET} tunnel=yes", f"{STREET} bridge=yes", "highway=motorway"]
)
def test_a_home_joins_the_street_and_not_the_tunnel_unless_no_street_is_near(below, tmp_path):
    street = (STREET, (0, 0), (1000, 0), (3000, 2000), (4000, 0))
    network = osm(
        tmp_path, street, (f"{below} oneway=no", (0, 0), (0, -50), (4000, -50), (4000, 0))
    )
    assert trips(network, [(700, -45), (2500, -45)], TRAVEL_MODE=CAR)[0] == [745, 2555]


@pytest.mark.parametrize("copied", [False, True])
def test_a_walker_passes_a_square_and_a_bollard_and_a_car_neither(copied, tmp_path):
    square = [(100, 0), (100, 30), (200, 30), (200, 0), (200, -40), (100, -40), (100, 0)]
    network = osm(
        tmp_path,
        ("highway=pedestrian area=yes", *square),
        (STREET, (0, 0), (100, 0)),
        (STREET, (200, 0), (300, 0)),
        (STREET, (0, 0), (0, 1000), (300, 1000), (300, 0)),
        (STREET, (0, 0), (-50, 0), (-100, 0), (-100, 1000), (0, 1000)),
        nodes={(-50, 0): "barrier=bollard"},
    )
    if copied:
        gdal.VectorTranslate(str(tmp_path / "map.gpkg"), network)
        network = f"{tmp_path / 'map.gpkg'}|layername=lines"
    homes = [(300, 0), (-80, 0), (-40, 0)]
    assert trips(network, homes, TRAVEL_MODE=FOOT)[0] == [360, 80, 40]
    assert trips(network, homes, TRAVEL_MODE=CAR)[0] == [2300, 2120, 40]


def test_the_strictest_class_of_a_merged_line_counts():
    ends = [(1000, 0), (-1000, 0)]
    shapes = [f"LineString({X} {Y}, {X + x} {Y})" for x, _ in ends]
    shapes += [
        f"LineString({X} {Y}, {X} {Y + 900}, {X + x} {Y + 900}, {X + x} {Y})" for x, _ in ends
    ]
    classes = ["['steps', 'residential']", "['residential', 'steps']", *["residential"] * 2]
    network = layer(shapes, highway=classes)
    assert trips(network, ends, TRAVEL_MODE=CAR)[0] == [2800, 2800]
    assert trips(network, ends, TRAVEL_MODE=FOOT, NETWORK_COST=3)[0] == [20, 20]


def test_a_ferry_sails_at_its_duration_or_is_named_as_left_out(tmp_path):
    shores = (STREET, (0, 0), (1000, 0)), (STREET, (3000, 0), (4000, 0))
    network = osm(tmp_path, *shores, ("route=ferry duration=00:10", (1000, 0), (3000, 0)))
    given = {"homes": [(500, 0), (3500, 0)], "TRAVEL_MODE": CAR, "NETWORK_COST": 3}
    assert trips(network, FERRIES=True, **given)[0] == [1, 13]
    with pytest.raises(QgsProcessingException, match=r"A ferry was left out.*No site can reach"):
        trips(network, **given)
    network = osm(tmp_path, *shores, ("route=ferry", (1000, 0), (3000, 0)))
    minutes, results = trips(network, FERRIES=True, **given)
    assert minutes == [1, 11]
    assert "1 ferry line without a duration" in results["warnings"]


@pytest.mark.parametrize("way_in", [[], [(f"{STREET} oneway=yes", (2000, 0), (2000, 100))]])
def test_a_long_yard_with_few_homes_and_no_way_out_takes_no_server(way_in, tmp_path):
    yard = (STREET, (2000, 100), (2400, 100))
    network = osm(tmp_path, (STREET, (0, 0), (2000, 0), (4000, 0)), yard, *way_in)
    homes = at(*((40 * step + 20, -10) for step in range(100)), (2200, 110), (2300, 110))
    given = {"NETWORK": network, "TRAVEL_MODE": CAR, "EFFORT": 0}
    results = run("placeservers", ["OUTPUT_SERVERS"], INPUT=homes, SERVER_COUNT=2, **given)
    assert sorted(column(results["OUTPUT_SERVERS"], "load")) == pytest.approx([51, 51], abs=2)
    assert "2 points on small islands" in results["warnings"]


def test_a_tolerance_meant_in_metres_on_degrees_is_named(tmp_path):
    network = osm(tmp_path, (STREET, (0, 0), (100, 0)), (STREET, (100, 0), (9000, 0)))
    with pytest.raises(QgsProcessingException, match=r"tolerance” of 1 degrees \(about 111,319 m"):
        trips(network, [(50, 0)], TOLERANCE=1)
    assert "shrinks 1 of the 2 lines" in trips(network, [(50, 0)], TOLERANCE=0.01)[1]["warnings"]


def fibre(delays):
    """Three links in a row, of which the second has two parts, and a direct one."""
    rows = ["(0 0, 1000 0)", "(1000 0, 1500 0), (1500 0, 3000 0)", "(3000 0, 4000 0)"]
    rows.append("(0 0, 0 900, 4000 900, 4000 0)")
    lines = layer([f"MultiLineString({shape})" for shape in rows], "", ms=delays)
    return {"NETWORK": lines, "NETWORK_COST": 4, "LINK_COST_FIELD": "ms", "LINK_COST_UNIT": "ms"}


def delays(**given):
    homes = layer([(1000, -70), (2500, 0), (3000, 0), (4000, 0)], "")
    results = run("assignpoints", INPUT=homes, EXISTING=layer([(0, 0)], ""), **given)
    return column(results["OUTPUT_POINTS"], "distance"), results


def test_a_field_gives_each_lines_cost_and_a_part_costs_its_share(tmp_path):
    given = fibre([0.3, 8.0, 0.0, 7.1])
    file = run("preparetravel", [], OUTPUT=str(tmp_path / "fibre.travel"), **given)["OUTPUT"]
    for source in (given, {"TRAVEL": file}):
        found, results = delays(**source)
        assert found == [0.3, pytest.approx(6.3), 7.1, 7.1]
        assert column(results["OUTPUT_METRICS"], "unit") == ["ms"]


def test_a_cost_field_that_is_empty_negative_or_missing_is_explained():
    found, results = delays(**fibre([1.0, 8.0, 2.0, None]))
    assert found == pytest.approx([1, 7, 9, 11])
    assert "1 line without a value in “ms”, and left out (feature 4)" in results["warnings"]
    with pytest.raises(QgsProcessingException, match=r"“ms”.*negative"):
        delays(**fibre([1.0, -8.0, 2.0, 1.0]))
    with pytest.raises(QgsProcessingException, match="Choose a “Link cost field”"):
        delays(**{**fibre([1.0] * 4), "LINK_COST_FIELD": None})
    assert (
        "has no effect unless" in delays(**{**fibre([1.0] * 4), "NETWORK_COST": 0})[1]["warnings"]
    )
