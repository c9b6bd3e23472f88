"""Saving must never cost a user what the file already holds."""

import re
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import pytest
from headless import ROOT
from support.disks import files_limited_to
from support.layers import SIX, column, layer, opened, saved
from support.released import RELEASED

from pack_qgis.core import PackError
from pack_qgis.ui.panel.sources import describe, find
from pack_qgis.ui.panel.store import read_run, run_names, save_run

pytestmark = pytest.mark.usefixtures("project")
NAMES = ["Territories", "By cost", "Two shops"]
# Dies with the old run dropped and the new one's tables written. With a small cache, SQLite has
# by then changed the file itself, as it does during a commit.
KILLED = """
import os, signal, sys
from pathlib import Path
import headless
headless.register_package()
from pack_qgis.ui.panel import store
rows = store._rows
def spilling(package):
    for pragma in ("cache_size = 1", "cache_spill = ON"):
        package._dataset.ExecuteSQL(f"PRAGMA {pragma}")
    return rows(package)
path = Path(sys.argv[1])
run = store.read_run(Path(sys.argv[2]), "Territories")
store._rows, store.insert = spilling, lambda *_: os.kill(os.getpid(), signal.SIGKILL)
store.save_run(path, "Two shops", run, {})
"""


@pytest.fixture
def runs(tmp_path):
    return shutil.copyfile(RELEASED.with_name("1.1.0") / "runs.gpkg", tmp_path / "runs.gpkg")


def content(path):
    with closing(sqlite3.connect(path)) as database:
        names = database.execute("SELECT table_name FROM gpkg_contents").fetchall()
        return {name: database.execute(f'SELECT * FROM "{name}"').fetchall() for (name,) in names}


def change(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


@pytest.mark.parametrize(
    "name", ["Two shops", "two; shops", "'); DROP TABLE pack_runs; --", "计划"]
)
def test_a_save_replaces_the_run_of_its_name_and_nothing_else(runs, name):
    saved(layer(SIX, n=[*range(6)]), runs, "run_servers")
    before, run = content(runs), read_run(runs, "Territories")
    save_run(runs, name, run, {})
    assert run_names(runs) == [*(other for other in NAMES if other != name), name]
    again, after = read_run(runs, name), content(runs)
    assert again.record.to_json() == run.record.to_json()
    assert all(
        after[again.tables[key][1]] == before[table] for key, (_, table) in run.tables.items()
    )
    changed = {table for table in before if before[table] != after.get(table)} - {"pack_runs"}
    assert all(t.startswith(("two_shops_", "layer_styles")) for t in changed)
    assert bool(changed) == (name in NAMES)
    assert column(f"{runs}|layername=run_servers", "n") == [*range(6)]


def test_a_failed_save_leaves_the_file_as_it_was(runs):
    before, run = content(runs), read_run(runs, "Territories")
    broken = replace(run, tables={**run.tables, "OUTPUT_METRICS": (runs, "gone")})
    with pytest.raises(PackError, match="“gone” is no longer"):
        save_run(runs, "Two shops", broken, {})
    assert content(runs) == before
    with pytest.raises(PackError, match="“gone” is no longer"):
        save_run(runs.with_name("new.gpkg"), "First", broken, {})
    assert list(runs.parent.glob("new.*")) == []


@pytest.mark.parametrize("size", [0, 5_000, 40_000, 90_000, 110_000])
def test_a_first_save_on_a_full_disk_leaves_no_file_and_shows_no_sql(runs, size):
    run, new = read_run(runs, "Territories"), runs.with_name("new.gpkg")
    with files_limited_to(size), pytest.raises(PackError, match="could not be written") as caught:
        save_run(new, "First", run, {})
    assert not re.search("sqlite|INSERT|CREATE|COMMIT", str(caught.value))
    assert list(runs.parent.glob("new.*")) == []
    save_run(new, "First", run, {})
    assert run_names(new) == ["First"]


def test_replacing_a_run_keeps_the_tables_that_other_runs_read(runs):
    old, run = read_run(runs, "Two shops"), read_run(runs, "Territories")
    servers, points = (old.tables[name][1] for name in ("OUTPUT_SERVERS", "OUTPUT_POINTS"))
    reader = {"INPUT": {**run.inputs["INPUT"], "source": f"{runs}|layername={servers}"}}
    outputs = {key: table for key, table in run.tables.items() if key != "INPUT"}
    save_run(runs, "Reader", replace(run, inputs=reader, tables=outputs), {})
    before = content(runs)
    save_run(runs, "Two shops", run, {}, in_use={points})
    after = content(runs)
    assert (after[servers], after[points]) == (before[servers], before[points])
    assert old.tables["OUTPUT_LINES"][1] not in after


@pytest.mark.parametrize("as_in_1_1_0", [False, True])
def test_an_input_in_the_runs_own_file_is_found_after_a_renaming(runs, as_in_1_1_0):
    saved(layer(SIX, n=[*range(6)]), runs, "homes")
    described = describe(opened(f"{runs}|layername=homes"), "", runs)
    if as_in_1_1_0:
        described["relative"] = runs.name
    renamed = runs.rename(runs.with_name("renamed.gpkg"))
    assert column(find(described, renamed), "n") == [*range(6)]


def test_prepared_travel_that_was_moved_is_found_beside_the_run(runs):
    run, beside = read_run(runs, "By cost"), runs.with_name("city.travel")
    record = replace(run.record, parameters={"TRAVEL": r"D:\gone\city.travel"})
    save_run(runs, "Moved", replace(run, record=record), {})
    beside.touch()
    assert read_run(runs, "Moved").record.parameters == {"TRAVEL": str(beside)}


def test_a_killed_save_leaves_the_earlier_runs_whole(runs):
    before, source = content(runs), shutil.copyfile(runs, runs.with_name("source.gpkg"))
    command = [sys.executable, "-c", KILLED, str(runs), str(source)]
    assert subprocess.run(command, cwd=ROOT / "scripts", check=False).returncode == -signal.SIGKILL
    assert runs.with_name("runs.gpkg-journal").exists()
    assert run_names(runs) == NAMES
    assert content(runs) == before


def test_a_later_format_is_refused_by_its_version_and_left_alone(runs):
    run = read_run(runs, "By cost")
    change(runs, "UPDATE pack_runs SET format = 2, pack_version = '3.0' WHERE name = 'Two shops'")
    before = content(runs)
    for attempt in (lambda: read_run(runs, "Two shops"), lambda: save_run(runs, "New", run, {})):
        with pytest.raises(PackError, match=r"newer PACK saved \(version 3.0, format 2\)"):
            attempt()
    assert content(runs) == before


def test_a_damaged_run_and_a_file_of_another_kind_are_named(runs):
    run, other = read_run(runs, "By cost"), runs.with_name("notes.gpkg")
    change(runs, "UPDATE pack_runs SET run = '{}' WHERE name = 'Two shops'")
    with pytest.raises(PackError, match=r"“Two shops” in .* is damaged"):
        read_run(runs, "Two shops")
    other.write_text("My notes")
    with pytest.raises(PackError, match=r"notes\.gpkg could not be written"):
        save_run(other, "New", run, {})
    assert other.read_text() == "My notes"
