import csv
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import distributed
import numpy as np
import pytest
from distributed import Client
from headless import ROOT
from qgis.core import QgsProcessingException
from support.installed import Profile, copy_checkout
from support.layers import SAMPLE, SIX, column, layer, run
from support.problems import city
from support.processes import wait_until, working_in

from pack_qgis.core import (
    CancelledError,
    Coordinates,
    Effort,
    InfeasibleError,
    Lines,
    Matrix,
    Method,
    Monitor,
    Network,
    PairList,
    Problem,
    Settings,
    Solver,
    solve,
    solve_many,
)
from pack_qgis.core.travel.roads import routing
from pack_qgis.processing_provider import cluster as connecting

pytestmark = pytest.mark.usefixtures("project")


def install_core(folder, version=None):
    """What pip would install."""
    shutil.copytree(
        ROOT / "core", folder / "pack_qgis" / "core", ignore=shutil.ignore_patterns("__pycache__")
    )
    shutil.copy(ROOT / "__init__.py", folder / "pack_qgis")
    if version:
        (folder / "pack_qgis" / "core" / "version.py").write_text(f"__version__ = {version!r}")


@contextmanager
def cluster(folder, count):
    """A scheduler and workers on the loopback address, each a process of its own."""
    environment = {**os.environ, "PYTHONPATH": str(folder), "TMPDIR": str(folder)}
    common = [
        "--host",
        "127.0.0.1",
        "--scheduler-file",
        "scheduler.json",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    commands = [["distributed.cli.dask_scheduler", "--port", "0"]]
    commands += [["distributed.cli.dask_worker", "--nthreads", "1", "--no-nanny"]] * count
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", *c, *common],
            cwd=folder,
            env=environment,
            stderr=subprocess.DEVNULL,
        )
        for c in commands
    ]
    try:
        wait_until((folder / "scheduler.json").exists)
        with Client(scheduler_file=str(folder / "scheduler.json"), set_as_default=False) as client:
            client.wait_for_workers(count, timeout=60)
            yield client
    finally:
        for process in processes:
            process.kill()
            process.wait()


#: One of each kind of question and answer that crosses to a worker and back.
SETUPS = {
    "too few": {"SERVER_COUNT": 2},
    "soft limits": {"SERVER_COUNT": 5, "SOFT_LIMITS": "yes"},
    "plain": {"SERVER_COUNT": 7},
    "territories": {"TARGET_LOAD": 1200, "CONTIGUOUS": "yes"},
    "anywhere": {"SERVER_COUNT": 7, "PLACEMENT": 1},
    "longest distance": {"SERVER_COUNT": 7, "MINIMIZE": 2, "MAX_LOAD": "none"},
    "coverage": {"QUESTION": 1, "SERVER_COUNT": 4, "MAX_DISTANCE": 2000},
    "cost": {"QUESTION": 2, "OPEN_COST": 3000},
}


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path):
    with (tmp_path / "setups.csv").open("w", newline="") as file:
        rows = [{"name": name, **setup} for name, setup in SETUPS.items()]
        writer = csv.DictWriter(file, list({key: None for row in rows for key in row}))
        writer.writeheader()
        writer.writerows(rows)
    given = {"INPUT": SAMPLE, "WORKLOAD_FIELD": "workload", "MAX_LOAD": 1600, "EFFORT": 0}
    given["SCENARIOS"] = str(tmp_path / "setups.csv")
    profile = Profile(tmp_path)
    copy_checkout(profile.plugins / "some-folder")
    profile.enable("some-folder")
    profile.environment["PYTHONPATH"] = str(Path(distributed.__file__).parents[1])
    install_core(tmp_path / "site")
    with cluster(tmp_path / "site", 2) as client:
        pids, lost = client.run(os.getpid), []

        def lose_a_busy_worker():
            busy = wait_until(
                lambda: [w for w, tasks in client.processing().items() if len(tasks) > 1]
            )
            os.kill(pids[busy[0]], signal.SIGKILL)
            lost.append(busy[0])

        killer = threading.Thread(target=lose_a_busy_worker)
        killer.start()
        profile.run(
            "pack:comparescenarios",
            **given,
            DASK_SCHEDULER=client.scheduler.address,
            OUTPUT_METRICS=tmp_path / "rows.gpkg",
        )
        killer.join()
        assert lost
        assert list(client.nthreads()) == [worker for worker in pids if worker not in lost]
    local = run("comparescenarios", ["OUTPUT_METRICS"], **given)["OUTPUT_METRICS"]
    assert column(local, "status") == ["infeasible"] + ["ok"] * (len(SETUPS) - 1)
    for field in set(local.fields().names()) - {"dask_scheduler"}:
        assert column(tmp_path / "rows.gpkg", field) == column(local, field), field


def test_cancel_frees_a_clusters_worker_and_its_warnings_reach_the_caller(tmp_path):
    class CancelOnceBusy(Monitor):
        def cancelled(self):
            return bool(working_in(tmp_path))

    points, workload = city(190)
    endless = Problem(Coordinates(points), 30, workload, balance=5), Settings(Method.EXACT)
    small = Problem(Coordinates(points[:9]), 2), Settings(Method.EXACT, solver=Solver.CPLEX)
    listener, warnings = Monitor(), []
    listener.warn = warnings.append
    install_core(tmp_path)
    with cluster(tmp_path, 1) as client:
        with pytest.raises(CancelledError):
            solve_many([endless] * 2, client.get_executor(pure=False), CancelOnceBusy())
        wait_until(
            lambda: not working_in(tmp_path) and not list(tmp_path.glob("pack-solver-*")), 15
        )
        solve_many([small], client.get_executor(pure=False), listener)
    assert warnings == ["CPLEX (PuLP) is not installed."]


@pytest.mark.parametrize(
    ("version", "message"),
    [
        ("0.0.1", r"A worker has pack_qgis 0\.0\.1\. Install"),
        (None, "cannot load the solver. Install"),
    ],
)
def test_workers_with_another_version_or_none_are_a_clear_error(version, message, tmp_path):
    if version:
        install_core(tmp_path, version)
    with cluster(tmp_path, 1) as client, pytest.raises(QgsProcessingException, match=message):
        run(
            "comparescenarios",
            [],
            INPUT=layer(SIX),
            SERVER_COUNTS="2",
            DASK_SCHEDULER=client.scheduler.address,
        )


def test_a_scheduler_that_has_stopped_and_a_missing_dask_are_explained(tmp_path, monkeypatch):
    with cluster(tmp_path, 1) as client:
        given = {
            "INPUT": layer(SIX),
            "SERVER_COUNTS": "2",
            "DASK_SCHEDULER": client.scheduler.address,
        }
    monkeypatch.setattr(connecting, "CONNECT_SECONDS", 0.5)
    with pytest.raises(QgsProcessingException, match="No Dask scheduler answers"):
        run("comparescenarios", [], **given)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(QgsProcessingException, match="Dask is not installed"):
        run("comparescenarios", [], **given)


def test_every_kind_of_costs_crosses_to_another_process(tmp_path, monkeypatch):
    install_core(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(routing, "TABLED_CELLS", 0)
    points, workload = city(30)
    straight = Coordinates(points)
    table = straight.block(np.arange(30), np.arange(30))
    road = Lines(points, np.zeros(30, int), np.array([2]), np.ones(1))
    kinds = [
        straight,
        Matrix(table),
        PairList((30, 30), *np.divmod(np.arange(900), 30), table.ravel()),
        Network(road, straight).costs(),
    ]
    jobs = [
        (Problem(costs, 3, workload, balance=30), Settings(effort=Effort.QUICK)) for costs in kinds
    ]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        *plans, failure = solve_many([*jobs, (Problem(straight, 31), Settings())], pool)
    assert [plan.objective for plan in plans] == [solve(*job).objective for job in jobs]
    assert isinstance(failure, InfeasibleError)


def test_cancel_stops_the_threads():
    class Impatient(Monitor):
        def cancelled(self):
            return True

    points, workload = city(900)
    with pytest.raises(CancelledError):
        solve_many(
            [
                (
                    Problem(Coordinates(points), 90, workload, balance=5),
                    Settings(effort=Effort.THOROUGH),
                )
            ]
            * 20,
            monitor=Impatient(),
        )
    assert not [
        thread for thread in threading.enumerate() if thread.name.startswith("pack-scenario")
    ]


def test_markets_and_access_on_a_cluster_give_the_local_results(tmp_path):
    stores = ROOT / "samples" / "market"
    (tmp_path / "setups.csv").write_text(
        "name,question,server_count,decay_rate,max_distance\n"
        "market,market,5,,\nflatter,market,5,1,\naccess,access,5,,2000\n"
    )
    given = {
        "INPUT": SAMPLE,
        "WORKLOAD_FIELD": "workload",
        "CANDIDATES": str(stores / "store_sites.csv"),
        "EXISTING": str(stores / "our_stores.csv"),
        "RIVALS": str(stores / "rivals.csv"),
        "SCENARIOS": str(tmp_path / "setups.csv"),
        "EFFORT": 0,
    }
    install_core(tmp_path / "site")
    with cluster(tmp_path / "site", 1) as client:
        address = client.scheduler.address
        remote = run("comparescenarios", ["OUTPUT_METRICS"], **given, DASK_SCHEDULER=address)
    local = run("comparescenarios", ["OUTPUT_METRICS"], **given)["OUTPUT_METRICS"]
    assert column(local, "status") == ["ok"] * 3
    assert len(set(column(local, "captured"))) == 3
    for field in set(local.fields().names()) - {"dask_scheduler"}:
        assert column(remote["OUTPUT_METRICS"], field) == column(local, field), field
