"""A damaged saved run is refused in our own words, or else it can be compared and edited."""

import json
import random
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem
from support.fuzzing import ROUNDS, damaged, outcome
from support.layers import SIX

from pack_qgis.core import Coordinates, PackError, Problem, Question, answer
from pack_qgis.core.analysis.comparison import Assignment, changes
from pack_qgis.core.editing.editor import Editor
from pack_qgis.core.editing.patch import GONE
from pack_qgis.ui.link import Scene
from pack_qgis.ui.panel.record import PlanSummary, RunRecord, proof_of, site_digest
from pack_qgis.ui.panel.store import StoredRun, read_run, save_run

pytestmark = pytest.mark.usefixtures("project")
XY = np.array(SIX, float)
QUESTION = Question(Problem(Coordinates(XY), 2, max_load=4, point_names=list("ABCDEF")))
SCENE = Scene(QgsCoordinateReferenceSystem(), XY, XY, XY, [*range(6)], None, "m")
STRAYS = (None, True, -2, -1, 0, 2, 6, 0.5, 10**30, float("nan"), "", "x", [], [[1]], {}, {"a": 1})


@pytest.fixture
def runs(tmp_path):
    """One run, in which a point was moved, and the removal of a server was undone."""
    solved = answer(QUESTION)
    editor = Editor(QUESTION, solved)
    whole = editor.version.whole
    editor.apply(replace(whole.part(np.array([0]), "move"), server=np.array([1])))
    editor.apply(replace(whole, sites=np.array([1, GONE]), server=np.zeros(6, int)))
    editor.undo()
    outcomes = [
        PlanSummary(Assignment.of(QUESTION.problem, plan, XY), {"GAP": None, "OBJECTIVE": 1.5})
        for plan in (solved.plan, editor.version.plan)
    ]
    record = RunRecord(
        *("pack:placeservers", {"SERVER_COUNT": 2}, "m", site_digest(QUESTION)),
        *(proof_of(solved), editor.history, ["#ff0000", "#0000ff"], *outcomes),
    )
    inputs = {"INPUT": {"name": "six", "provider": "ogr", "source": "six.gpkg", "crs": ""}}
    save_run(tmp_path / "runs.gpkg", "six", StoredRun(record, {}, inputs, ""), {})
    return tmp_path / "runs.gpkg"


def execute(path, statement, *values):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA synchronous = OFF")
        return database.execute(statement, values).fetchone()


def with_a_stray(rng, value):
    """With one part, at any depth, replaced or taken out."""
    if not (isinstance(value, (dict, list)) and value) or rng.random() < 0.1:
        return rng.choice(STRAYS)
    key, value = (
        rng.choice(list(value if isinstance(value, dict) else range(len(value)))),
        value.copy(),
    )
    value[key] = with_a_stray(rng, value[key])
    if rng.random() < 0.1:
        del value[key]
    return value


def reopened(path):
    record = read_run(path, "six").record
    changes(record.solved.assignment, record.outcome.assignment)
    editor = Editor(QUESTION, record.solved_answer(SCENE, QUESTION), record.history)
    assert len(record.colours) > editor.version.keys.max()
    means = []
    for step in (editor.undo, editor.redo, editor.redo):
        step()
        means.append((editor.version.metrics.mean_distance, editor.version.faults))
    return means


def test_a_damaged_run_can_be_edited_or_is_refused(runs):
    rng, fields, accepted = random.Random(0), ("run", "inputs", "tables"), 0
    valid = execute(runs, "SELECT run, inputs, tables FROM pack_runs")
    assert [faults for _, faults in reopened(runs)[:2]] == [[], []]
    for _ in range(ROUNDS):
        texts, at = list(valid), rng.choices(range(len(fields)), (20, 2, 1))[0]
        texts[at] = json.dumps(with_a_stray(rng, json.loads(valid[at])))
        if rng.random() < 0.15:
            texts[at] = damaged(rng, [valid[at]])
        execute(runs, "UPDATE pack_runs SET run = ?, inputs = ?, tables = ?", *texts)
        accepted += outcome(lambda _: reopened(runs), texts[at], PackError) is not None
    assert ROUNDS / 10 < accepted < ROUNDS * 0.8


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"done":1', '"done":7', "is damaged.*“done”"),
        ('"SERVER_COUNT":2', '"OUTPUT_WORKBOOK":"mine.xlsx"', "is damaged.*“parameters”"),
        ('"sites":[1,-1]', '"sites":[6,-1]', "sites or existing servers are not the same"),
        pytest.param('"done":1', '"done":' + "[" * 100_000, "is damaged", id="deep"),
    ],
)
def test_damage_is_named(runs, old, new, message):
    execute(runs, "UPDATE pack_runs SET run = replace(run, ?, ?)", old, new)
    with pytest.raises(PackError, match=message):
        reopened(runs)
