import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest
from support.old_packages import path_with
from support.problems import city
from support.processes import signal_all, wait_until, working_in

from pack_qgis.core import (
    CancelledError,
    Coordinates,
    Coverage,
    LeastCost,
    Method,
    Minimax,
    Monitor,
    Problem,
    Question,
    Settings,
    Solver,
    Workers,
    answer,
    solve,
)
from pack_qgis.core.programs import interpreter, jobs, workers
from pack_qgis.core.programs.backends import choose_solver
from pack_qgis.core.programs.interfaces import INTERFACES
from pack_qgis.core.programs.program import Builder
from pack_qgis.core.search.run import Run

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
            if not self.killed:
                self.killed = working_in(folder)
                signal_all(self.killed, "kill")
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
            running = working_in(folder).items()
            signal_all([pid for pid, command in running if "pulp.mps" in command], "kill")
            return False

    killer = Killer()
    plan = solve(problem(45, 5), Settings(Method.EXACT), killer)
    assert "HiGHS (SciPy) takes over" in killer.lines[-1]
    assert (plan.solver, plan.gap) == ("HiGHS (SciPy)", 0)


@pytest.mark.parametrize(
    ("solver", "program"),
    [pytest.param("CBC", "pulp.mps", marks=needs_cbc), ("SCIPY_HIGHS", "child")],
)
def test_a_solver_that_cannot_listen_ends_with_its_parent(solver, program, tmp_path):
    script = (
        "import conftest, test_solver_processes as t;"
        f"t.solve(t.problem(120, 20), t.Settings(t.Method.EXACT, solver=t.Solver.{solver}))"
    )
    here = Path(__file__).parent
    environment = {**os.environ, "TMPDIR": str(tmp_path), "PYTHONPATH": path_with(here.parent)}

    def busy():
        assert parent.poll() is None
        running = [pid for pid, command in working_in(tmp_path).items() if program in command]
        # A solver process that has loaded NumPy is past its start.
        least = 0 if solver == "CBC" else 25e6
        return any(psutil.Process(pid).memory_info().rss >= least for pid in running)

    with subprocess.Popen([sys.executable, "-c", script], cwd=here, env=environment) as parent:
        try:
            # Under Wine, each look holds up the processes that it looks at.
            wait_until(busy, 300, lambda: time.sleep(0.5))
            signal_all(working_in(tmp_path), "suspend")
        finally:
            parent.kill()
    try:
        wait_until(lambda: not working_in(tmp_path), 10)
    finally:
        signal_all(working_in(tmp_path), "kill")


def test_a_solver_that_overruns_the_time_limit_is_ended(folder):
    class Freezer(Monitor):
        def cancelled(self):
            signal_all(working_in(folder), "suspend")
            return False

    plan = solve(problem(60, 8), Settings(Method.PAPER, time_limit=0.5), Freezer())
    assert plan.timed_out


def test_a_job_that_has_waited_gets_only_the_time_that_is_left(monkeypatch):
    request = jobs.request_for(jobs.integer_program, {}, Solver.SCIPY_HIGHS, 100)
    later = time.time() + 60
    monkeypatch.setattr(time, "time", lambda: later)
    monkeypatch.setattr(jobs, "integer_program", lambda _arrays, _solver, seconds: seconds)
    assert jobs.perform(request) <= 40


def test_an_exact_solver_that_hands_in_late_is_waited_for(folder):
    builder = Builder()
    builder.put(builder.rows(1, 1, 1), builder.variables(np.ones(1), 1.0, True), 1.0)
    with Workers(1) as processes:
        Run(0, None, None, Solver.SCIPY_HIGHS, processes).solve(builder.program())
        held = wait_until(lambda: working_in(folder))
        signal_all(held, "suspend")
        threading.Timer(1.3 + workers.GRACE, signal_all, [held, "resume"]).start()
        run = Run(0, None, 1.0, Solver.SCIPY_HIGHS, processes)
        assert run.solve(builder.program()).values == pytest.approx([1])
        assert run.timed_out


@pytest.mark.parametrize(
    "ask",
    [
        Question,
        Minimax,
        lambda problem: LeastCost(problem, open_cost=1e6, exact_count=True),
        lambda problem: Question(replace(problem, soft_limits=True)),
        lambda problem: Coverage(replace(problem, max_distance=1e9, allow_unserved=True)),
    ],
)
def test_the_exact_method_gives_a_plan_however_little_time_it_has(ask, workers):
    found = answer(ask(problem(40, 8)), Settings(Method.EXACT, time_limit=1e-6), workers=workers)
    assert found.plan.timed_out


@needs_cbc
def test_a_cbc_for_another_processor_is_passed_over(tmp_path, monkeypatch):
    foreign = tmp_path / ("cbc.exe" if os.name == "nt" else "cbc")
    foreign.write_bytes(b"\xcf\xfa\xed\xfe" + bytes(60))
    foreign.chmod(0o755)
    monkeypatch.setattr("pulp.COIN_CMD.defaultPath", lambda _: str(foreign))
    monkeypatch.setitem(INTERFACES, Solver.CBC, {"COIN_CMD": INTERFACES[Solver.CBC]["COIN_CMD"]})
    log = Log()
    solve(problem(8, 2), Settings(Method.EXACT), log)
    assert log.lines == ["Solver for integer programs: HiGHS (SciPy)."]


def test_in_a_macos_bundle_python_is_started_by_its_script(tmp_path, monkeypatch):
    programs = tmp_path / "QGIS.app" / "Contents" / "MacOS"
    programs.mkdir(parents=True)
    for name in ("QGIS", "python", "python{}.{}".format(*sys.version_info)):
        (programs / name).touch(0o755)
    monkeypatch.setattr(sys, "executable", str(programs / "QGIS"))
    for name in ("prefix", "base_prefix"):
        monkeypatch.setattr(sys, name, str(programs.with_name("Frameworks")))
    assert interpreter.find_python() == str(programs / "python")


@pytest.mark.parametrize("python", [None, shutil.which("hostname" if os.name == "nt" else "false")])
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
