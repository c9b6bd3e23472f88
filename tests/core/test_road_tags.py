"""What OpenStreetMap's less common tags mean for a car, a bicycle and a walker."""

import pytest

from pack_qgis.core import Direction
from pack_qgis.core.travel import Road, TravelMode

MODES = (TravelMode.CAR, TravelMode.BICYCLE, TravelMode.FOOT)


def road(text):
    return Road(dict(tag.split("=") for tag in f"highway=residential {text}".split()))


@pytest.mark.parametrize(
    ("tags", "ways"),
    [
        ("motor_vehicle:backward=no", "> = ="),
        ("vehicle:forward=no", "< < ="),
        ("vehicle:forward=no bicycle:forward=yes", "< = ="),
        ("oneway=yes motorcar:forward=no", "x > ="),
        ("oneway:motor_vehicle=yes", "> = ="),
        ("oneway=yes oneway:motor_vehicle=no", "= > ="),
        ("oneway=reversible", "x x ="),
        ("oneway=alternating", "= = ="),
        ("highway=service service=emergency_access", "x = ="),
        ("impassable=yes", "x x x"),
        ("oneway=yes cycleway:left:oneway=-1", "> = ="),
        ("oneway=yes cycleway:right:oneway=yes", "> > ="),
        ("highway=steps|residential", "x x ="),
        ("highway=residential|steps", "x x ="),
        ("highway=residential|construction", "x x x"),
        ("access=yes|private", "x x x"),
        ("access=agricultural;destination", "= = ="),
        ("oneway=false|true", "> > ="),
    ],
)
def test_which_way_each_mode_may_go(tags, ways):
    def way(mode):
        return "><="[road(tags).direction(mode, Direction.BOTH)] if road(tags).speed(mode) else "x"

    assert " ".join(map(way, MODES)) == ways


@pytest.mark.parametrize(
    ("tags", "stopped"),
    [
        ("barrier=bollard", [True, False, False]),
        ("barrier=bollard bollard=rising", [False] * 3),
        ("barrier=block motor_vehicle=yes", [False] * 3),
        ("barrier=bollard access=yes", [True, False, False]),
        ("barrier=gate", [False] * 3),
        ("barrier=gate access=private foot=yes", [True, True, False]),
    ],
)
def test_whom_a_barrier_stops(tags, stopped):
    assert [road(tags).stops(mode) for mode in MODES] == stopped


@pytest.mark.parametrize(
    ("tags", "carried"),
    [
        ("", [True] * 3),
        ("foot=yes", [False, True, True]),
        ("foot=yes motor_vehicle=yes bicycle=no", [True, False, True]),
        ("access=private", [False] * 3),
    ],
)
def test_whom_a_ferry_carries(tags, carried):
    assert [road(f"highway= route=ferry {tags}").carries(mode) for mode in MODES] == carried


def test_a_duration_is_read_in_every_spelling():
    known = {"45": 2700, "00:10": 600, "1:30": 5400, "01:02:03": 3723, "pt1h5m": 3900}
    known |= {"7.5": 450, "20 min": 1200, "soon": None, "": None, "0": None}
    assert {text: Road({"duration": text}).seconds for text in known} == known


def test_a_trip_starts_only_on_the_ground_and_on_no_motorway():
    closed = ["tunnel=yes", "bridge=viaduct", "layer=-1", "highway=motorway_link", "motorroad=yes"]
    assert not any(road(tags).is_joinable for tags in [*closed, "tunnel=no|yes"])
    assert all(road(tags).is_joinable for tags in ("", "tunnel=building_passage", "bridge=f"))
