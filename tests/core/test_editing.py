import itertools
import json
from collections import Counter

import numpy as np
import pytest
from support.problems import PAPER_OPTIONS, random_problem

from pack_qgis.core import Coordinates, Effort, InputError, Method, Plan, Problem, Settings
from pack_qgis.core.analysis.comparison import Assignment, changes, match_servers
from pack_qgis.core.analysis.today import todays_plan
from pack_qgis.core.editing import edits
from pack_qgis.core.editing.editor import Editor
from pack_qgis.core.editing.locks import ResidualProblem
from pack_qgis.core.editing.patch import History, Lock, Patch
from pack_qgis.core.model.nearest import nearest_shares
from pack_qgis.core.model.question import Answer, Question
from pack_qgis.core.solving import answer

EXACT = Settings(Method.EXACT, Effort.QUICK)
LINE = np.array([[x, 0.0] for x in (0, 1, 2, 10, 11, 12, 30)])


def editor_of(problem, sites, server, **stated):
    point = np.flatnonzero(np.array(server) >= 0)
    plan = Plan.of(problem, np.array(sites), point, np.array(server)[point], np.ones(len(point)))
    return Editor(Question(problem), Answer(problem, Plan(**{**vars(plan), **stated})))


def on_a_line(**options):
    problem = Problem(Coordinates(LINE), 2, squared=False, **options)
    return editor_of(problem, [1, 4], [0, 0, 0, 1, 1, 1, 1], lower_bound=20.0)


def do(editor, edit, *arguments):
    editor.apply(edit(editor.version, *arguments))
    return editor.version


def content(version):
    whole = version.whole
    rows = zip(whole.point.tolist(), whole.server.tolist(), whole.share.tolist())
    return whole.sites.tolist(), whole.locks.tolist(), whole.locked.tolist(), sorted(rows)


def test_each_edit_gives_the_loads_and_distances_that_are_worked_out_by_hand():
    editor = on_a_line()
    for edit, arguments, sites, owner, total in (
        (edits.assign, ([3], 0), [1, 4], [0, 0, 0, 0, 1, 1, 1], 2 + 9 + 1 + 19),
        (edits.move_server, (1, 5), [1, 5], [0, 0, 0, 0, 1, 1, 1], 2 + 9 + 1 + 18),
        (edits.add_server, (6,), [1, 5, 6], [0, 0, 0, 0, 1, 1, 2], 2 + 9 + 1),
        (edits.remove_server, (0,), [5, 6], [1, 1, 1, 1, 1, 1, 2], 12 + 11 + 10 + 2 + 1),
    ):
        version = do(editor, edit, *arguments)
        assert (version.plan.sites.tolist(), version.owner.tolist()) == (sites, owner)
        assert version.plan.loads.tolist() == [n for _, n in sorted(Counter(owner).items())]
        assert version.metrics.mean_distance == pytest.approx(total / 7)
        assert version.edited
        assert not version.faults


def test_a_gap_is_stated_only_while_the_bound_holds():
    editor = on_a_line(max_load=4)
    assert do(editor, edits.assign, [3], 0).plan.gap == pytest.approx(1 - 20 / 31)
    broken = do(editor, edits.assign, [4], 0)
    assert (broken.faults, broken.plan.gap) == (["a load is above its upper limit"], None)
    editor.undo()
    assert do(editor, edits.add_server, 6).plan.gap is None
    editor.undo()
    back = do(editor, edits.assign, [3], 1)
    assert (back.edited, back.answer) == (False, editor.solved)


def test_a_valid_plan_does_not_give_way_to_a_longer_one():
    editor = on_a_line(max_load=4)
    solved, longer = editor.version, do(editor, edits.assign, [3], 0)
    assert (solved.as_good_as(longer), longer.as_good_as(solved)) == (True, False)
    overloaded = on_a_line(max_load=3, soft_limits=True).version
    assert not overloaded.as_good_as(longer)


def test_a_breach_of_soft_limits_ends_the_gap_too():
    editor = on_a_line(max_load=4, soft_limits=True)
    version = do(editor, edits.assign, [3, 4], 0)
    assert (version.faults, version.metrics.breach, version.plan.gap) == ([], 1, None)


def test_a_moved_server_drops_and_gains_points_at_the_edge_of_its_reach():
    problem = Problem(Coordinates(LINE), 1, max_distance=8.5, allow_unserved=True)
    editor = editor_of(problem, [1], [0, 0, 0, -1, -1, -1, -1])
    assert do(editor, edits.move_server, 0, 3).owner.tolist() == [-1, -1, 0, 0, 0, 0, -1]


def test_painting_a_critical_point_keeps_its_backup():
    problem = Problem(Coordinates(LINE), 3, copies=[2, 1, 1, 1, 1, 1, 1])
    sites = np.array([1, 4, 6])
    plan = Plan.of(problem, sites, *nearest_shares(problem, sites, np.arange(7)))
    version = do(Editor(Question(problem), Answer(problem, plan)), edits.assign, [0], 2)
    assert version.plan.server[version.plan.point == 0].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("edit", "arguments", "message"),
    [
        (edits.assign, ([3], 0), "territory is locked"),
        (edits.assign, ([0], 1), "points are locked"),
        (edits.assign, ([3], 1), "No point of another server"),
        (edits.move_server, (0, 2), "server is locked"),
        (edits.move_server, (1, 5), "existing server stays"),
        (edits.remove_server, (0,), "locked"),
        (edits.add_server, (1,), "no room"),
        (edits.add_server, (-1,), "No site is free"),
    ],
)
def test_an_edit_that_cannot_be_made_says_why(edit, arguments, message):
    editor = on_a_line(existing=[4])
    do(editor, edits.lock_server, 0, Lock.TERRITORY)
    with pytest.raises(InputError, match=message):
        edit(editor.version, *arguments)


def random_edit(version, rng):
    n, m = version.problem.costs.shape
    server, site = rng.choice(version.keys), int(rng.integers(m))
    points = rng.choice(n, 3)
    return [
        lambda: edits.assign(version, points, server),
        lambda: edits.assign(version, points, server),
        lambda: edits.move_server(version, server, site),
        lambda: edits.add_server(version, site),
        lambda: edits.remove_server(version, server),
        lambda: edits.lock_points(version, points[:1], bool(rng.integers(2))),
        lambda: edits.lock_server(version, server, Lock(rng.integers(3))),
    ][rng.integers(7)]()


@pytest.mark.parametrize("seed", range(0, len(PAPER_OPTIONS), 7))
def test_random_edits_keep_locks_and_sound_shares_and_can_be_undone_redone_and_stored(seed):
    problem, _ = random_problem(seed, PAPER_OPTIONS[seed], True, n=12, m=7)
    rng = np.random.default_rng(seed)
    free = np.flatnonzero((problem.slots > 0) & ~problem.is_existing)
    sites = np.append(problem.existing, free)[: problem.server_count].astype(int)
    plan = Plan.of(problem, sites, *nearest_shares(problem, sites, np.arange(12)))
    editor = Editor(Question(problem), Answer(problem, plan))
    states = [content(editor.version)]
    for _ in range(25):
        before = editor.version
        try:
            editor.apply(random_edit(before, rng))
        except InputError:
            continue
        version = editor.version
        states.append(content(version))
        held = [[row for row in state[3] if before.held[row[0]]] for state in states[-2:]]
        assert held[0] == held[1]
        assert np.isfinite(version.plan.distance).all()
        assert len({row[:2] for row in states[-1][3]}) == len(states[-1][3])
        assert not {"a point is served too often", "a share is not positive"} & {*version.faults}
    assert len(states) > 3
    editor.undo()
    history = editor.history
    patches = json.loads(json.dumps([p.to_lists() for p in (history.solved, *history.edits)]))
    first, *rest = map(Patch.from_lists, patches)
    editor = Editor(editor.question, editor.solved, History(first, tuple(rest), history.done))
    editor.redo()
    for state in states[::-1]:
        assert content(editor.version) == state
        editor.undo()
    assert not editor.version.edited


@pytest.mark.parametrize("seed", range(9))
def test_solving_again_finds_the_best_plan_that_keeps_the_locks(seed, workers):
    rng = np.random.default_rng(seed)
    xy, workload = rng.uniform(0, 10, (7, 2)), rng.integers(1, 5, 7).astype(float)
    problem = Problem(Coordinates(xy), 3, workload, max_load=workload.sum() * 0.6, min_load=1)
    editor = editor_of(problem, [0, 1, 2], [0, 1, 2, 0, 1, 2, 1])
    kind = seed % 3
    if kind:
        do(editor, edits.lock_server, 0, Lock(kind))
    else:
        do(editor, edits.lock_points, [3], True)
    rest = ResidualProblem(editor.version)
    editor.apply(rest.patch(answer(rest.question, EXACT, workers=workers).plan))

    cost = workload[:, None] * ((xy[:, None] - xy) ** 2).sum(axis=2)
    choices = np.array(list(itertools.product(range(3), repeat=7)))
    loads = np.stack([(choices == s) @ workload for s in range(3)], axis=1)
    fits = ((loads >= 1) & (loads <= problem.max_load)).all(axis=1)
    if kind == Lock.TERRITORY:
        fits &= ((choices == 0) == np.isin(range(7), [0, 3])).all(axis=1)
    elif not kind:
        fits &= choices[:, 3] == 0
    least = min(
        cost[range(7), np.array([0, *others])[choices[fits]]].sum(axis=1).min()
        for others in itertools.combinations(range(1, 7), 2)
    )
    version = editor.version
    assert version.plan.objective == pytest.approx(least)
    assert (version.faults, version.whole.sites[0], len(version.keys)) == ([], 0, 3)


@pytest.mark.parametrize("seed", range(10))
def test_servers_are_matched_by_place_and_then_by_the_most_workload(seed):
    rng = np.random.default_rng(seed)
    before, after, workload = rng.integers(0, 4, 30), rng.integers(0, 4, 30), rng.uniform(1, 9, 30)
    was = match_servers(before, after, workload, np.arange(4), np.array([9, 8, 1, 7]))
    orders = (np.array(order) for order in itertools.permutations(range(4)) if order[2] == 1)
    most = max(workload[order[after] == before].sum() for order in orders)
    assert was[2] == 1
    assert workload[was[after] == before].sum() == pytest.approx(most, rel=2e-3)


def test_points_are_compared_by_id_whatever_the_servers_are_numbered():
    def assignment(ids, server, places):
        server = np.array(server)
        distance = np.where(server < 0, np.nan, np.arange(len(ids)))
        made = Assignment(
            np.array(list(ids)), np.ones(len(ids)), server, distance, np.array(places)
        )
        return Assignment.from_lists(json.loads(json.dumps(made.to_lists(), allow_nan=False)))

    before = assignment("abcdef", [0, 0, 0, 1, 1, -1], [[0, 0], [9, 9]])
    found = changes(before, assignment("gfedcba", [0, 0, 0, 0, 0, 1, 1], [[8, 8], [1, 1]]))
    assert found.known.tolist() == [False, *[True] * 6]
    assert found.switched.tolist() == [False, True, False, False, True, False, False]
    assert found.distance[2:].tolist() == [4, 3, 2, 1, 0]
    with pytest.raises(InputError, match="no point id in common"):
        changes(before, assignment("x", [0], [[0, 0]]))


def test_todays_territories_keep_existing_servers_and_otherwise_get_their_best_site():
    problem = Problem(Coordinates(LINE), 2, existing=[0])
    plan = todays_plan(problem, np.array([0, 0, 0, 7, 7, 7, -1]))
    assert (plan.sites.tolist(), plan.objective) == ([0, 4], 1 + 4 + 1 + 1)
