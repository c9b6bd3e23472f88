"""Every algorithm, when the user cancels it and when something ends its solver processes."""

import os
import signal
import tempfile
import threading
import time
from contextlib import suppress

import pytest
from headless import run_algorithm
from support.jobs import JOBS, PLANS, assert_answered, output_files, write_inputs
from support.layers import Log, run
from support.processes import working_in

from pack_qgis.processing_provider.writing import regions

SOLVING = [name for name in (*PLANS, "comparescenarios") if name != "evaluateplan"]
# On so few points, only the exact method is sure to start a solver process.
EXACT = {"METHOD": 2}


@pytest.fixture
def jobs(project, tmp_path_factory):
    return write_inputs(tmp_path_factory.mktemp("inputs"))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """For the outputs, and the temporary folder too."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path


class CancelWhen(Log):
    def __init__(self, condition):
        super().__init__()
        self.progressChanged.connect(lambda percent: condition(percent) and self.cancel())


def test_each_algorithm_has_a_job(plugin):
    assert {each.name() for each in plugin.provider.algorithms()} == JOBS.keys()


@pytest.mark.parametrize("name", JOBS)
def test_cancel_at_any_step_leaves_no_file(name, jobs, folder, tmp_path_factory):
    job, files, steps = jobs[name], output_files(name, folder / "plan"), []
    elsewhere = output_files(name, tmp_path_factory.mktemp("whole") / "plan")
    run_algorithm(f"pack:{name}", {**job, **elsewhere}, CancelWhen(steps.append))
    for percent in {0, int(steps[len(steps) // 2]), min(int(steps[-1]), 90)}:
        feedback = CancelWhen(lambda now, percent=percent: now >= percent)
        assert run_algorithm(f"pack:{name}", {**job, **files}, feedback) == {}
        assert list(folder.iterdir()) == []


def test_cancel_waits_for_a_short_call_in_the_background(jobs, folder, monkeypatch):
    feedback, cut, ended = Log(), regions.territories, threading.Event()

    def cancelled_midway(*arguments):
        feedback.cancel()
        time.sleep(0.2)
        ended.set()
        return cut(*arguments)

    monkeypatch.setattr(regions, "territories", cancelled_midway)
    given = {**jobs["placeservers"], **output_files("placeservers", folder / "plan")}
    assert run_algorithm("pack:placeservers", given, feedback) == {}
    assert ended.is_set()


@pytest.mark.parametrize("name", SOLVING)
def test_cancel_ends_the_solver_processes(name, jobs, folder):
    feedback = CancelWhen(lambda _: working_in(folder))
    given = {**jobs[name], **EXACT, **output_files(name, folder / "plan")}
    assert run_algorithm(f"pack:{name}", given, feedback) == {}
    assert (working_in(folder), list(folder.iterdir())) == ({}, [])


@pytest.mark.parametrize("name", SOLVING)
def test_the_answer_comes_even_if_every_solver_process_is_killed(name, jobs, folder):
    ended = threading.Event()

    def kill():
        while not ended.wait(0.02):
            for pid in working_in(folder):
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)

    killer, files = threading.Thread(target=kill), output_files(name, folder / "plan")
    killer.start()
    try:
        results = run(name, [], **jobs[name], **EXACT, **files)
    finally:
        ended.set()
        killer.join()
    assert "Something ended the solver process" in results["warnings"]
    assert_answered(name, files)
    assert not list(folder.glob("pack-solver-*"))
