"""Neighbours from untidy polygons, cells and barriers, against grids and Shapely's own tests."""

import itertools

import numpy as np
import pytest
from shapely import affinity
from shapely.geometry import LineString, MultiPolygon, Point, Polygon, box

from pack_qgis.core import (
    Barriers,
    Coordinates,
    Problem,
    TerritoryRules,
    cell_neighbours,
    island_links,
    polygon_neighbours,
)

CELLS = list(itertools.product(range(5), range(4)))
ROOK = [
    [a, b]
    for (a, one), (b, other) in itertools.combinations(enumerate(CELLS), 2)
    if np.abs(np.subtract(one, other)).sum() == 1
]


def jittered(shape, random):
    corners = np.array(shape.exterior.coords)[:-1]
    return Polygon(corners + random.uniform(-0.003, 0.003, corners.shape))


def with_a_loop(shape, _random):
    """The ring crosses itself at a corner."""
    a, b, c, d = np.array(shape.exterior.coords)[:-1]
    return Polygon([a + 0.002 * (a - d), a + 0.002 * (a - b), b, c, d][::-1])


@pytest.mark.parametrize(
    "spoil",
    [
        lambda shape, _: shape,
        lambda shape, _: shape.buffer(-0.004),
        lambda shape, _: shape.buffer(0.004),
        lambda shape, _: shape.buffer(0.05, join_style=2),
        jittered,
        with_a_loop,
    ],
    ids=["tidy", "gaps", "overlaps", "deep overlaps", "jitter", "invalid"],
)
@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_a_grid_keeps_its_neighbours_however_it_is_digitised(spoil, scale):
    random = np.random.default_rng(0)
    shapes = [spoil(box(x, y, x + 1, y + 1), random) for x, y in CELLS]
    placed = [
        affinity.scale(affinity.rotate(s, 20, (0, 0)), scale, scale, 1, (9, 9)) for s in shapes
    ]
    assert polygon_neighbours(placed).tolist() == ROOK


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        (box(10, 9.95, 20, 20), True),
        (box(10, 10, 20, 20), False),
        (Polygon([(10, 5), (15, 0), (15, 10)]), False),
        (box(10.5, 0, 20, 10), False),
        (box(4, 4, 5, 5), True),
        (box(0, 0, 10, 10), True),
        (box(10, 4, 10.01, 4.01), True),
        (box(10.05, 4, 10.06, 4.01), False),
        (MultiPolygon([box(30, 30, 31, 31), box(-1, 2, 0, 3)]), True),
        (box(-5, -5, 15, 15).difference(box(0, 0, 10, 10)), True),
        (box(-5, -5, 15, 15).difference(box(-1, -1, 11, 11)), False),
        (Polygon(), False),
    ],
    ids=str.split("short corner tip strait inside copy tiny speck parts enclave moat empty"),
)
def test_a_stretch_of_border_counts_and_a_corner_does_not(other, expected):
    assert len(polygon_neighbours([box(0, 0, 10, 10), other])) == expected


def test_cells_of_a_grid_meet_at_their_sides_only():
    assert cell_neighbours(np.array(CELLS, float), box(-1, -1, 5, 4)).tolist() == ROOK


def test_cells_count_where_they_meet_inside_the_outline():
    xy = np.random.default_rng(1).uniform(-1, 1, (30, 2))
    outline = Point(0, 0).buffer(1.1).difference(box(-0.2, -2, 0.2, 0.5))
    expected = []
    for a, b in itertools.combinations(range(30), 2):
        # The part of the bisector that no third point is nearer to.
        middle, along = (xy[a] + xy[b]) / 2, (xy[b] - xy[a]) @ [[0, 1], [-1, 0]]
        others = np.delete(xy, [a, b], axis=0)
        slope = 2 * (others - xy[a]) @ along
        bound = (((others - middle) ** 2).sum(axis=1) - ((xy[a] - middle) ** 2).sum()) / slope
        low, high = bound[slope < 0].max(initial=-99), bound[slope > 0].min(initial=99)
        if low < high and outline.intersects(LineString(middle + np.outer([low, high], along))):
            expected.append([a, b])
    assert cell_neighbours(xy, outline).tolist() == expected


@pytest.mark.parametrize(
    ("xy", "expected"),
    [
        ([(0, 0)], []),
        ([(0, 0), (0, 0)], [[0, 1]]),
        ([(0, 0), (1, 0), (2, 0), (1, 0)], [[0, 1], [0, 3], [1, 2], [1, 3], [2, 3]]),
    ],
)
def test_stacked_points_share_their_neighbours(xy, expected):
    assert cell_neighbours(np.array(xy, float)).tolist() == expected


def test_barriers_agree_with_shapely():
    random = np.random.default_rng(2)
    xy, pairs = random.uniform(0, 10, (40, 2)), random.integers(0, 40, (300, 2))
    shapes = [LineString(np.cumsum(random.normal(size=(30, 2)), axis=0) + 5), Point(2, 2).buffer(1)]
    edges = [shapes[0], shapes[1].exterior]
    expected = [any(LineString(xy[pair]).crosses(edge) for edge in edges) for pair in pairs]
    assert Barriers(shapes, xy).between(pairs).tolist() == expected


def test_islands_are_linked_to_the_nearest_point_of_their_own_group():
    xy = np.array([(0, 0), (1, 0), (2, 0), (3, 0), (3, 5), (9, 9)], float)
    pairs = np.array([(0, 1), (1, 2), (2, 3)])
    problem = Problem(Coordinates(xy), 2)
    assert island_links(problem, pairs, xy).pairs.tolist() == [[4, 3], [5, 4]]
    problem = Problem(Coordinates(xy), 2, rules=TerritoryRules(groups=[0, 0, 1, 1, 0, 1]))
    assert island_links(problem, pairs, xy).pairs.tolist() == [[4, 1], [5, 3]]
