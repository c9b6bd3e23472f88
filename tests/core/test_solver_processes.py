import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from support.problems import city
from support.processes import wait_until, working_in

from pack_qgis.core import (
    CancelledError,
    Coordinates,
    Method,
    Monitor,
    Problem,
    Settings,
    Solver,
    solve,
)
from pack_qgis.core.programs import interpreter, workers
from pack_qgis.core.programs.backends import choose_solver

needs_cbc = pytest.mark.skipif(
    choose_solver(Solver.CBC) != Solver.CBC, reason="PuLP is not installed"
)


class Log(Monitor):
    def __init__(self):
        self.lines = []
        self.log = self.warn = self.lines.append


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The temporary folder, with a space and non-ASCII letters in its name."""
    path = tmp_path / "Väinö Ö temp"
    path.mkdir()
    monkeypatch.setenv("TMPDIR", str(path))
    monkeypatch.setattr(tempfile, "tempdir", str(path))
    yield path
    wait_until(lambda: not working_in(path), 2)
    assert list(path.iterdir()) == []


def problem(n, k):
    points, workload = city(n)
    return Problem(Coordinates(points), k, workload, balance=10)


def reference():
    return solve(problem(20, 3), Settings(Method.EXACT, solver=Solver.SCIPY_HIGHS)).objective


@needs_cbc
def test_cbc_is_the_default_and_works_in_an_awkward_folder(folder):
    log = Log()
    plan = solve(problem(20, 3), Settings(Method.EXACT), log)
    assert log.lines == ["Solver for integer programs: CBC (PuLP)."]
    assert plan.solver == "CBC (PuLP)"
    assert plan.objective == pytest.approx(reference())


def test_scipy_stands_in_without_pulp(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "pulp", None)
    log = Log()
    assert solve(problem(20, 3), Settings(Method.EXACT, solver=Solver.GUROBI), log).gap == 0
    assert log.lines == [
        "Gurobi (PuLP) is not installed.",
        "Solver for integer programs: HiGHS (SciPy).",
    ]


@pytest.mark.parametrize("solver", [pytest.param(Solver.CBC, marks=needs_cbc), Solver.SCIPY_HIGHS])
def test_cancel_ends_a_long_program_and_leaves_nothing(solver, folder):
    class CancelOnceBusy(Monitor):
        looks = 0

        def cancelled(self):
            running = working_in(folder).values()
            self.looks += any("cbc" in c or solver != Solver.CBC for c in running)
            return self.looks > 20

    with pytest.raises(CancelledError):
        solve(problem(190, 30), Settings(Method.EXACT, solver=solver), CancelOnceBusy())


def test_a_killed_solver_process_is_replaced(folder):
    class Killer(Monitor):
        killed = False

        def cancelled(self):
            for pid in [] if self.killed else working_in(folder):
                os.kill(pid, signal.SIGKILL)
                self.killed = True
            return False

    killer = Killer()
    assert solve(problem(20, 3), Settings(Method.EXACT), killer).objective == pytest.approx(
        reference()
    )
    assert killer.killed


@needs_cbc
def test_scipy_takes_over_from_a_killed_cbc(folder):
    class Killer(Log):
        def cancelled(self):
            for pid, command in working_in(folder).items():
                if "cbc" in command:
                    os.kill(pid, signal.SIGKILL)
            return False

    killer = Killer()
    plan = solve(problem(45, 5), Settings(Method.EXACT), killer)
    assert "HiGHS (SciPy) takes over" in killer.lines[-1]
    assert (plan.solver, plan.gap) == ("HiGHS (SciPy)", 0)


def test_a_solver_process_that_cannot_listen_ends_with_its_parent(tmp_path):
    script = (
        "import conftest, test_solver_processes as t;"
        "t.solve(t.problem(190, 30), t.Settings(t.Method.EXACT, solver=t.Solver.SCIPY_HIGHS))"
    )
    here = Path(__file__).parent
    environment = {**os.environ, "TMPDIR": str(tmp_path), "PYTHONPATH": str(here.parent)}
    with subprocess.Popen([sys.executable, "-c", script], cwd=here, env=environment) as parent:
        try:
            pid = min(wait_until(lambda: working_in(tmp_path)))
            # Until its own program starts, a child has its parent's libraries.
            wait_until(lambda: "child.py" in Path(f"/proc/{pid}/cmdline").read_text())
            wait_until(lambda: "numpy" in Path(f"/proc/{pid}/maps").read_text())
            os.kill(pid, signal.SIGSTOP)
        finally:
            parent.kill()
    try:
        wait_until(lambda: not working_in(tmp_path), 10)
    finally:
        for pid in working_in(tmp_path):
            os.kill(pid, signal.SIGKILL)


def test_a_solver_that_overruns_the_time_limit_is_ended(folder):
    class Freezer(Monitor):
        def cancelled(self):
            for pid in working_in(folder):
                os.kill(pid, signal.SIGSTOP)
            return False

    plan = solve(problem(60, 8), Settings(Method.PAPER, time_limit=0.5), Freezer())
    assert plan.timed_out


@pytest.mark.parametrize("python", [None, "/bin/false"])
def test_without_a_working_child_python_it_solves_in_process_and_warns(python, folder, monkeypatch):
    expected, log = reference(), Log()
    monkeypatch.setattr(workers, "find_python", lambda: python)
    assert solve(problem(20, 3), Settings(Method.EXACT), log).objective == pytest.approx(expected)
    assert "Cancel has to wait" in log.lines[-1]


@pytest.mark.parametrize("name", ["qgis-bin", "python3"])
def test_python_is_found_when_the_executable_is_qgis_or_another_python(name, tmp_path, monkeypatch):
    (tmp_path / name).touch(0o755)
    monkeypatch.setattr(sys, "executable", str(tmp_path / name))
    assert interpreter.find_python().startswith(sys.prefix)


def test_a_python_that_prints_as_it_starts_gives_way_to_this_one(folder, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome', flush=True)")
    monkeypatch.syspath_prepend(tmp_path)
    small, log = problem(12, 2), Log()
    plan = solve(small, Settings(Method.EXACT), log)
    assert plan.gap == pytest.approx(0, abs=1e-4)
    assert any("runs in this one" in line for line in log.lines)
