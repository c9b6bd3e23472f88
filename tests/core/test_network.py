from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse.csgraph import floyd_warshall

from pack_qgis.core import (
    Coordinates,
    Direction,
    Effort,
    Lines,
    Network,
    NetworkCost,
    Problem,
    Settings,
    solve,
)
from pack_qgis.core.serialisation import plain, rebuilt
from pack_qgis.core.travel.roads import contraction, routing
from pack_qgis.core.travel.roads.costs import NetworkCosts
from pack_qgis.core.travel.roads.junctions import join_ends
from pack_qgis.core.travel.roads.lines import SegmentIndex, snap_vertices

BOTH = Direction.BOTH


def lines_of(*described):
    """Each line is its vertices, and optionally a direction and a speed."""
    full = [(*line, *(BOTH, 1.0)[len(line) - 1 :]) for line in described]
    vertices = np.vstack([line[0] for line in full]).astype(float)
    number = np.repeat(np.arange(len(full)), [len(line[0]) for line in full])
    return Lines(
        vertices, number, np.array([line[1] for line in full]), np.array([line[2] for line in full])
    )


def table(costs):
    return costs.block(np.arange(costs.shape[0]), np.arange(costs.shape[1]))


def grid(side, seed):
    """A street grid with gaps and one-way streets, its nodes, and their shortest distances."""
    rng = np.random.default_rng(seed)
    nodes = np.indices((side, side)).reshape(2, -1).T + rng.uniform(-0.2, 0.2, (side**2, 2))
    edges = [
        (a, a + step)
        for a in range(side**2)
        for step in (1, side)
        if a + step < side**2 and (step > 1 or (a + 1) % side)
    ]
    graph, streets = np.zeros((side**2, side**2)), []
    for a, b in edges:
        if rng.random() < 0.9:
            direction, speed = rng.choice([0, 1, 2, 2, 2, 2]), rng.uniform(1, 3)
            streets.append(([nodes[a], nodes[b]], direction, speed))
            time = np.linalg.norm(nodes[a] - nodes[b]) / speed
            graph[a, b], graph[b, a] = time * (direction != 1), time * (direction != 0)
    return lines_of(*streets), nodes, graph


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("kind", [NetworkCost.TIME, NetworkCost.HOPS])
@pytest.mark.parametrize(("seed", "core"), [(0, None), (1, 1), (2, 20), (3, 60)])
def test_costs_equal_floyd_warshall_on_the_whole_graph(seed, core, kind, lazy, monkeypatch):
    if core:
        monkeypatch.setattr(routing, "HIERARCHY_SEARCHES", 0)
        monkeypatch.setattr(contraction, "CORE_NODES", core)
    monkeypatch.setattr(routing, "TABLED_CELLS", 0 if lazy else 10**6)
    lines, nodes, graph = grid(12, seed)
    used = np.flatnonzero((graph + graph.T).any(axis=1))
    points, sites = used[::4], used[::7]
    truth = floyd_warshall(graph, unweighted=kind == NetworkCost.HOPS)[np.ix_(points, sites)]
    costs = Network(lines, Coordinates(nodes[points], nodes[sites]), kind).costs()
    assert isinstance(costs, NetworkCosts) == lazy
    assert costs.block(np.array([3]), np.arange(len(sites)))[0] == pytest.approx(truth[3])
    assert table(costs) == pytest.approx(truth)
    assert costs.pairs(np.arange(5), np.array([2, 0, 2, 1, 4])) == pytest.approx(
        truth[range(5), [2, 0, 2, 1, 4]]
    )
    assert costs.nearest(np.arange(4))[1] == pytest.approx(truth[:, :4].min(axis=1))
    assert costs.longest >= truth[np.isfinite(truth)].max()


@pytest.mark.parametrize("kind", list(NetworkCost))
def test_a_hierarchy_gives_the_costs_and_routes_of_plain_searches(kind, monkeypatch):
    rng, lines = np.random.default_rng(0), grid(16, 4)[0]
    lines = replace(lines, cost=rng.integers(0, 4, len(lines.speed)))
    # Many share a line, where a trip may pass no junction.
    ends = Coordinates(rng.uniform(0, 15, (300, 2)), rng.normal(7, 0.7, (60, 2)))
    truth = table(Network(lines, ends, kind).costs())
    monkeypatch.setattr(routing, "HIERARCHY_SEARCHES", 0)
    monkeypatch.setattr(routing, "TABLED_CELLS", 0)
    monkeypatch.setattr(contraction, "CORE_NODES", 10)
    network = Network(lines, ends, kind)
    costs, few, radius = network.costs(), np.arange(0, 60, 7), np.median(truth) + 1e-6
    assert costs.level.max() > 10
    assert table(costs) == pytest.approx(truth)
    assert table(rebuilt(plain(costs.subset(few, np.arange(60))))) == pytest.approx(truth[few])
    assert costs.nearest(few)[1] == pytest.approx(truth[:, few].min(axis=1))
    near = costs.block_within(np.arange(300), np.arange(60), radius)
    assert np.minimum(near, radius) == pytest.approx(np.minimum(truth, radius))
    if kind == NetworkCost.LENGTH:
        served = np.flatnonzero(np.isfinite(truth[:, 0]))
        steps = (np.diff(route, axis=0) for route in network.routes(served, 0))
        assert [np.hypot(*step.T).sum() for step in steps] == pytest.approx(truth[served, 0])


def test_points_join_mid_line_and_their_legs_count():
    road = lines_of(([[0, 0], [100, 0], [100, 100]], BOTH, 10.0))
    ends = Coordinates([[20, 3], [70, -4], [105, 50]])
    assert table(Network(road, ends).costs())[0] == pytest.approx([0, 57, 138])
    assert table(Network(road, ends, NetworkCost.TIME, 2.0).costs())[0] == pytest.approx(
        [0, 8.5, 17]
    )
    assert table(Network(road, ends, NetworkCost.HOPS).costs())[0].tolist() == [0, 1, 1]
    (route,) = Network(road, ends).routes(np.array([0]), 2)
    assert route.tolist() == [[20, 3], [20, 0], [70, 0], [100, 0], [100, 50], [105, 50]]


def test_travel_is_from_point_to_site_and_islands_are_forbidden():
    roads = lines_of(
        ([[0, 0], [10, 0]], Direction.FORWARD),
        ([[10, 0], [10, 5], [0, 5], [0, 0]],),
        ([[50, 0], [60, 0]],),
    )
    network = Network(roads, Coordinates([[2, 0], [8, 0], [55, 0]]))
    assert table(network.costs()) == pytest.approx(
        np.array([[0, 6, np.inf], [24, 0, np.inf], [np.inf, np.inf, 0]])
    )
    assert network.islanders()[:3].tolist() == [False, False, True]


def test_the_nearest_place_is_the_nearest_of_all_segments():
    rng = np.random.default_rng(0)
    starts = rng.random((200, 2))
    steps = rng.normal(0, 1, (200, 2)) * rng.choice([0.005, 0.3], (200, 1))
    lines, points = (
        lines_of(*(([a, a + d],) for a, d in zip(starts, steps))),
        rng.uniform(-1, 2, (300, 2)),
    )
    vertex, along, _ = SegmentIndex(lines.vertices, lines.segments).nearest(points)
    found = np.linalg.norm(
        starts[vertex // 2] + along[:, None] * steps[vertex // 2] - points, axis=1
    )
    offset = points[:, None] - starts
    part = np.clip((offset * steps).sum(axis=2) / (steps**2).sum(axis=1), 0, 1)
    assert found == pytest.approx(
        np.linalg.norm(offset - part[..., None] * steps, axis=2).min(axis=1)
    )


def test_a_tolerance_does_not_collapse_a_line_of_close_vertices():
    snapped = snap_vertices(np.column_stack([np.arange(10.0), np.zeros(10)]), 1.5)
    assert snapped[:, 0].tolist() == [0, 0, 2, 2, 4, 4, 6, 6, 8, 8]


def test_many_points_are_solved_without_a_table_of_all_pairs_and_islands_get_no_server(monkeypatch):
    streets = [([[0, i], [14, i]],) for i in range(15)] + [
        ([[i, j] for j in range(15)],) for i in (0, 14)
    ]
    lines = lines_of(*streets, ([[30, 0], [31, 0]],))
    points = np.vstack([np.random.default_rng(0).uniform(0, 14, (1300, 2)), [[30, 0], [31, 0]]])
    network, plans = Network(lines, Coordinates(points)), []
    for cells in (10**7, 0):
        monkeypatch.setattr(routing, "TABLED_CELLS", cells)
        problem = Problem(network.costs(), 10, balance=30, allow_unserved=True)
        plans.append(solve(problem, Settings(effort=Effort.QUICK)))
    assert [plan.loads.sum() for plan in plans] == [1300, 1300]
    assert plans[0].lower_bound <= plans[1].objective <= 1.05 * plans[0].objective


def joined(lines, tolerance):
    found = join_ends(lines.vertices, lines.line, np.zeros(len(lines.speed), int), tolerance, 0.05)
    return Lines(found.vertices, found.line, lines.direction, lines.speed), found


@pytest.mark.parametrize("seed", range(3))
def test_joined_ends_give_the_costs_of_lines_drawn_with_those_vertices(seed):
    rng = np.random.default_rng(seed)
    # One-way rungs between neighbouring rails. Several may end at one place, from both sides.
    rungs = sorted({(int(x), int(y)) for x, y in rng.integers((1, 0), (20, 5), (40, 2))})
    streets = [([[x, y], [x, y + 1]], rng.integers(3), 1.0) for x, y in rungs]
    rails = [([[0, y], [20, y]],) for y in range(6)]
    noded = [([[x, y] for x in range(21)],) for y in range(6)]
    ends = Coordinates(rng.uniform((0, 0), (20, 5), (30, 2)))
    lines, found = joined(lines_of(*streets, *rails), 1e-9)
    truth = table(Network(lines_of(*streets, *noded), ends).costs())
    assert table(Network(lines, ends).costs()) == pytest.approx(truth)
    assert found.junctions == len({(x, y + up) for x, y in rungs for up in (0, 1)})
    assert not len(found.gaps)


def test_a_loop_joins_itself_and_a_stub_is_no_near_miss():
    loop = ([[0, 0], [10, 0], [10, 5], [4, 5], [4, 0]],)
    lines, found = joined(lines_of(loop, ([[10, 0], [10.01, 0.01]],)), 1e-9)
    assert table(Network(lines, Coordinates([[0, 0], [4, 1]])).costs())[0, 1] == pytest.approx(5)
    assert (found.junctions, len(found.gaps)) == (1, 0)


def test_an_end_passes_over_a_minor_component_only_where_it_must_and_the_rest_is_near():
    roads = lines_of(
        ([[0, 0], [50, 0], [100, 0]],),
        ([[20, 3], [21, 3]],),
        ([[80, 30], [81, 30]],),
        ([[50, 4], [50, 0]], Direction.FORWARD),
    )
    ends = Coordinates([[20, 4], [80, 31], [51, 4]], [[0, 0], [51, 3]])
    network = Network(roads, ends, scrap_slack=5)
    assert network.diverted.tolist() == [True, False, False, False, True]
    assert table(network.costs()) == pytest.approx(np.array([[24, 38], [np.inf] * 2, [55, 9]]))
