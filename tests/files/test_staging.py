"""Putting files in place. These tests need no QGIS, so they run on Windows Python too."""

import errno
import os
import pathlib
from contextlib import ExitStack, closing

import pytest

from pack_qgis.dependencies.installer import InstallError, install
from pack_qgis.dependencies.requirements import PULP
from pack_qgis.processing_provider.writing.staging import (
    Stage,
    replace_file,
    restored_on_failure,
    why_unwritable,
)
from pack_qgis.ui.disk import FULL, IN_USE, plain_reason

on_windows = pytest.mark.skipif(os.name != "nt", reason="only Windows locks an open file")
OLD = {"plan.shp": "old", "plan.dbf": "old", "plan.qix": "old", "other.shp": "theirs"}


@pytest.fixture
def folder(tmp_path):
    path = tmp_path / "Väinö's plans"
    path.mkdir()
    for name, text in OLD.items():
        (path / name).write_text(text)
    return path


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def deliver(path, afterwards=lambda: None):
    stage, delivered = Stage(path), False
    try:
        for suffix in (".shp", ".dbf"):
            stage.file.with_suffix(suffix).write_text("new")
        with ExitStack() as undo:
            stage.move_in(undo)
            afterwards()
            undo.pop_all()
        delivered = True
    finally:
        stage.close(delivered)


def test_all_parts_of_an_earlier_layer_give_way(folder):
    assert why_unwritable(folder / "plan.shp") is None
    assert contents(folder) == OLD
    deliver(folder / "plan.shp")
    assert contents(folder) == {"plan.shp": "new", "plan.dbf": "new", "other.shp": "theirs"}


def test_a_later_failure_brings_them_back(folder):
    with pytest.raises(ZeroDivisionError):
        deliver(folder / "plan.shp", lambda: 1 / 0)
    assert contents(folder) == OLD


def test_a_change_in_place_that_fails_is_undone_even_while_the_file_is_open(folder):
    with (
        (folder / "plan.dbf").open(),
        pytest.raises(EOFError),
        restored_on_failure(folder / "plan.shp"),
    ):
        for name in ("plan.shp", "plan.dbf"):
            (folder / name).write_text("ol")
        raise EOFError
    assert contents(folder) == OLD


def test_a_drive_that_reports_late_leaves_them(folder, monkeypatch):
    def refuse(_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(os, "fsync", refuse)
    with pytest.raises(OSError) as caught:
        deliver(folder / "plan.shp")
    assert (plain_reason(caught.value), contents(folder)) == (FULL, OLD)


@on_windows
@pytest.mark.parametrize("name", ["plan.shp", "plan.dbf"])
def test_an_open_file_is_known_beforehand_and_loses_nothing_later(name, folder):
    with (folder / name).open():
        assert why_unwritable(folder / "plan.shp") == IN_USE
        assert why_unwritable(folder / "plan.shp", in_place=True) is None
        with pytest.raises(PermissionError):
            deliver(folder / "plan.shp")
        with pytest.raises(PermissionError):
            replace_file(folder / name, b"new")
    assert contents(folder) == OLD


def replace_mkdir(monkeypatch, function):
    monkeypatch.setattr(os, "mkdir", function)
    # Up to Python 3.10, pathlib keeps the function that it found on import.
    if hasattr(pathlib, "_NormalAccessor"):
        monkeypatch.setattr(pathlib._NormalAccessor, "mkdir", staticmethod(function))


def test_a_forbidden_folder_is_tried_once(folder, monkeypatch):
    tries = []

    def refuse(path, *_):
        if not os.path.isdir(path):
            tries.append(path)
        assert len(tries) < 10
        raise PermissionError(errno.EACCES, "Access is denied")

    replace_mkdir(monkeypatch, refuse)
    assert why_unwritable(folder / "new.csv") == "its folder is read-only"
    with pytest.raises(InstallError, match="denied"):
        next(install([PULP], folder / "packages"))
    assert len(tries) == 2


def test_no_folder_is_made_for_its_owner_alone(folder, monkeypatch):
    """On Windows that mode gives files rights that keep colleagues out, wherever they move."""
    modes, make = [], os.mkdir
    replace_mkdir(monkeypatch, lambda path, mode=0o777: (modes.append(mode), make(path))[1])
    with (
        closing(Stage(folder / "plan.shp")),
        closing(install([PULP], folder / "packages")) as steps,
    ):
        next(steps)
    assert set(modes) == {0o777}


@pytest.mark.parametrize(
    ("said", "reason"),
    [
        ("sqlite3_exec(CREATE TABLE x (a)) failed: database or disk is full", FULL),
        ("sqlite3_exec(COMMIT) failed: database is locked", "another program is using it"),
        ("failed to prepare SQL: INSERT INTO x - no", "the database in it did not take the change"),
        ("Model file not specified.", "Model file not specified"),
    ],
)
def test_a_reason_holds_no_sql(said, reason):
    assert plain_reason(said) == reason
