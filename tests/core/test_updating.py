"""Carrying a plan over to changed data, on a line of points where the answers are plain."""

from dataclasses import replace

import numpy as np
import pytest

from pack_qgis.core import Coordinates, InputError, Problem, Question, TerritoryRules, answer
from pack_qgis.core.editing import (
    Editor,
    History,
    Lock,
    Patch,
    ResidualProblem,
    carry_over,
    known_sites,
    match_rows,
)


def places(xs):
    return np.column_stack([xs, np.zeros(len(xs))]).astype(float)


def posed(xs, **options):
    names = [f"x{x}" for x in xs]
    return Problem(Coordinates(places(xs)), 2, point_names=names, site_names=names, **options)


def carried(old, sites, owner, new, locks=(0, 0), locked=()):
    points = np.arange(len(owner))
    whole = Patch(
        *("solve", np.array(sites), np.array(locks), points, np.isin(points, locked)),
        *(points, np.array(owner), np.ones(len(owner))),
    )
    known = known_sites(old, old.costs.sites, whole.sites)
    rows = match_rows((old.point_names, new.point_names))
    return carry_over(whole, known, rows, new, new.costs.sites)


def owners(found, problem):
    return found.whole.plan(problem).primary(len(problem.workload))[0].tolist()


def test_points_keep_their_servers_and_locks_in_any_order():
    new = posed([9, 3, 1, 8, 10, 0])
    found = carried(posed([0, 1, 2, 3, 8, 9]), [1, 5], [0, 0, 0, 1, 1, 1], new, (1, 0), [3])
    assert owners(found, new) == [1, 1, 0, 1, 1, 0]
    assert found.whole.sites.tolist() == [2, 0]
    assert (found.whole.locks.tolist(), found.whole.locked.nonzero()[0].tolist()) == ([1, 0], [1])


def test_new_points_join_a_territory_that_they_touch_though_another_is_nearer():
    rules = TerritoryRules([[0, 1], [2, 3], [3, 4], [4, 5]])
    new = posed([0, 1, 9, 8, 3, 2], rules=rules)
    assert owners(carried(posed([0, 1, 9, 8]), [0, 2], [0, 0, 1, 1], new), new)[4:] == [1, 1]


def test_a_locked_territory_gains_no_new_point():
    new = posed([0, 1, 8, 9, 2])
    found = carried(posed([0, 1, 8, 9]), [0, 3], [0, 0, 1, 1], new, (Lock.TERRITORY, 0))
    assert owners(found, new) == [0, 0, 1, 1, 1]


def test_a_server_whose_site_is_gone_takes_the_nearest():
    found = carried(posed([0, 3, 4, 8, 9]), [1, 4], [0, 0, 0, 1, 1], posed([0, 4, 8, 9]))
    assert (found.whole.sites.tolist(), found.moved) == ([1, 3], [0])


def test_existing_servers_close_and_open_with_their_layer():
    old, new = posed([0, 1, 8, 9], existing=[0, 3]), posed([0, 1, 8, 9], existing=[1, 3])
    found = carried(old, [0, 3], [0, 0, 1, 1], new)
    assert (found.whole.sites.tolist(), found.former_keys.tolist()) == ([1, 3], [-1, 1])
    assert (found.closed, owners(found, new)) == ([0], [0, 0, 1, 1])


def test_data_without_any_of_the_points_is_refused():
    with pytest.raises(InputError, match="none of the plan's points"):
        carried(posed([0, 1]), [0, 1], [0, 1], posed([5, 6]))


def test_solving_again_moves_the_least_that_mends_the_limits():
    old = posed(range(8), max_load=5)
    new = replace(old, workload=[1, 1, 1, 1, 1, 1, 1, 2])
    # Far from the shortest plan, to which an ordinary solve would return.
    owner = [0, 1, 0, 1, 0, 1, 1, 1]
    found, question = carried(old, [2, 5], owner, new), Question(new)
    editor = Editor(question, question.judge(found.whole.plan(new)), History(found.whole))
    assert editor.version.faults
    rest = ResidualProblem(editor.version, least_movement=True)
    editor.apply(rest.patch(answer(rest.question).plan))
    assert not editor.version.faults
    assert new.workload[editor.version.owner != owner].sum() == 1
