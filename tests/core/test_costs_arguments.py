"""Bad arguments to the sources of costs."""

import inspect

import numpy as np
import pytest

from pack_qgis.core import Coordinates, InputError, Lines, Matrix, Network, PairList

XY = [[0, 0], [3, 4]]


def network(*arguments, **changes):
    given = {"vertices": XY, "line": [0, 0], "direction": [2], "speed": [1], **changes}
    return Network(Lines(**given), Coordinates(XY), *arguments)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: PairList(2, [0], [0], [1]), "`shape`"),
        (lambda: PairList((2, 0.5), [0], [0], [1]), "`shape`"),
        (lambda: PairList((2, 2), [2], [0], [1]), "`point` must be .* from 0 to 1"),
        (lambda: PairList((2, 2), [0], [0.7], [1]), "`site`"),
        (lambda: PairList((2, 2), [0], [-1], [1]), "`site`"),
        (lambda: PairList((2, 2), [0, 1], [0], [1]), "one length"),
        (lambda: PairList((2, 2), [0], [0], ["far"]), "`cost`"),
        (lambda: PairList((2, 2), [0, 1], [0, 0], [1, -np.inf]), "negative"),
        (lambda: PairList((2, 2), [1, 1], [0, 0], [1, 2]), "Point 1 and site 0 are listed twice"),
        (lambda: PairList((3, 2), [1], [0], [1], XY), "2 positions for 3 points"),
        (lambda: Matrix([[1, 2], [3]]), "`values`"),
        (lambda: Matrix([[1j]]), "`values`"),
        (lambda: Matrix([[1]], [[0, 0]], [[0, 0, 0]]), "same number of coordinates"),
        (lambda: Coordinates("here"), "`points`"),
        (lambda: Coordinates(XY, on_earth=True), "from_lonlat"),
        (lambda: Coordinates.from_lonlat(XY, [[0, None, "x"]]), "`sites`"),
        (lambda: network(vertices=[[0, 0], [np.nan, 0]]), "`vertices`"),
        (lambda: network(vertices=[[0, 0, 0], [1, 1, 1]]), "same number of coordinates"),
        (lambda: network(line=[0, 1]), "`line`"),
        (lambda: network(direction=[3]), "`direction`"),
        (lambda: network(speed=[-1]), "`speed`"),
        (lambda: network("time"), "`kind`"),
        (lambda: network(4), "`cost`"),
        (lambda: network(1, 0), "`leg_speed`"),
        (lambda: network(0, 1, [1, 2, 3]), "`scrap_slack`"),
        (lambda: network().routes([5], 0), "`points`"),
        (lambda: network().routes([0], 2), "`site`"),
        (lambda: Network(XY, XY), "`Lines`"),
    ],
)
def test_a_bad_argument_is_named(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_plain_lists_will_do():
    assert PairList([2, 2], [1], [0], [7]).pairs(np.array([1]), np.array([0])) == [7]
    assert network().costs().values.tolist() == [[0, 5], [5, 0]]


@pytest.mark.parametrize(
    "each", [Coordinates, Coordinates.from_lonlat, Matrix, PairList, Lines, Network]
)
def test_help_explains_every_argument(each):
    heads = " ".join(line.partition(":")[0] for line in each.__doc__.splitlines() if ":" in line)
    assert set(inspect.signature(each).parameters) <= set(heads.replace(",", "").split())
