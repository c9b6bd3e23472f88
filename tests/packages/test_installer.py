"""The installer with the real pip, and without QGIS."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from headless import ROOT
from support.old_packages import (
    caller_of,
    dead_index,
    has_hung_up,
    path_with,
    put_module,
    put_old_scipy,
)
from support.processes import wait_until

from pack_qgis.dependencies.folder import activate
from pack_qgis.dependencies.installer import InstallError, install
from pack_qgis.dependencies.requirements import PULP, SCIPY

INSTALL_AND_SOLVE = """
import json, sys, time
from pathlib import Path
from headless import register_package
register_package()
from pack_qgis.dependencies.installer import install
from pack_qgis.dependencies.requirements import PULP, REQUIREMENTS, SCIPY, SHAPELY, lacks
before = [str(lack) for lack in lacks(SHAPELY)]
for _ in install([SCIPY, SHAPELY, PULP], Path(sys.argv[1])):
    time.sleep(0.05)
from pack_qgis.core import Coordinates, Method, Problem, Settings, Solver, solve
from shapely.geometry import box
problem = Problem(Coordinates([[0, 0], [1, 0], [3, 0], [9, 0]]), 2, max_load=2)
plans = [solve(problem, Settings(Method.EXACT, solver=s)) for s in (Solver.CBC, Solver.SCIPY_HIGHS)]
print(json.dumps({
    "before": before,
    "after": [str(lack) for lack in lacks(*REQUIREMENTS)],
    "files": {each.module: sys.modules[each.module].__file__ for each in REQUIREMENTS},
    "plans": {plan.solver: plan.objective for plan in plans},
    "area": box(0, 0, 2, 2).union(box(1, 1, 3, 3)).area,
}))
"""


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "Väinö's profile" / "packages"


def finish(steps):
    for _ in steps:
        time.sleep(0.05)


def contents(folder):
    return sorted(str(path.relative_to(folder.parent)) for path in folder.parent.rglob("*"))


def test_a_python_with_an_old_scipy_installs_and_solves_without_a_restart(tmp_path, folder):
    version = put_old_scipy(tmp_path / "old")
    done = subprocess.run(
        [sys.executable, "-c", INSTALL_AND_SOLVE, folder],
        cwd=ROOT / "scripts",
        env={**os.environ, "PYTHONPATH": path_with(tmp_path / "old")},
        capture_output=True,
        text=True,
        timeout=600,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout.splitlines()[-1])
    assert f"needs SciPy 1.10 or later, and QGIS's Python has SciPy {version}." in seen["before"][0]
    assert seen["after"] == []
    assert seen["files"].pop("numpy") == np.__file__
    assert all(folder in Path(file).parents for file in seen["files"].values())
    assert not list(folder.glob("numpy*"))
    assert list(folder.parent.iterdir()) == [folder]
    assert seen["plans"] == pytest.approx({"CBC (PuLP)": 1 + 6**2, "HiGHS (SciPy)": 1 + 6**2})
    assert seen["area"] == 7


def test_without_a_network_it_says_so_and_changes_nothing(folder):
    put_module(folder, "earlier", "")
    before = contents(folder)
    with dead_index(listening=False), pytest.raises(InstallError, match="could not reach"):
        finish(install([PULP], folder))
    assert contents(folder) == before


def test_cancel_ends_pip_and_leaves_nothing(folder):
    with dead_index(listening=True) as index:
        steps = install([SCIPY], folder)
        pip = wait_until(lambda: caller_of(index), idle=lambda: next(steps))
        steps.close()
        assert has_hung_up(pip)
    assert contents(folder) == []


def test_a_python_without_pip_is_told_where_to_get_it(tmp_path, folder, monkeypatch):
    put_module(tmp_path, "pip", "raise SystemExit('python: No module named pip')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InstallError, match="python3-pip"):
        finish(install([PULP], folder))


def test_a_package_that_does_not_load_is_not_kept(tmp_path, folder, monkeypatch):
    # In place of pip, a program that delivers a broken SciPy.
    put_module(tmp_path, "pip", "")
    (tmp_path / "pip" / "__main__.py").write_text(
        "import pathlib, sys\n"
        "target = pathlib.Path(sys.argv[sys.argv.index('--target') + 1])\n"
        "target.mkdir()\n"
        "(target / 'scipy.py').write_text('raise ImportError(\"wrong architecture\")')\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InstallError, match="wrong architecture"):
        finish(install([SCIPY], folder))
    assert contents(folder) == []


def test_a_numpy_that_came_with_the_typed_command_is_never_used(folder, monkeypatch):
    put_module(folder, "numpy", "raise ImportError")
    put_module(folder, "numpy-2.0.dist-info", "")
    put_module(folder, "other", "")
    monkeypatch.setattr(sys, "path", list(sys.path))
    activate(folder)
    assert sys.path[0] == str(folder)
    assert [path.name for path in folder.iterdir()] == ["other"]
    assert sys.modules["numpy"] is np
