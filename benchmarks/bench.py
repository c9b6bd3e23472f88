"""Times things: calls in this process, `qgis_process`, and the peers in their own Python."""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from headless import ROOT, qgis_process

Value = TypeVar("Value")
# GNU time's trick in a few lines: a small parent, so that a child's peak memory is its own.
_MEASURE = (
    "import resource, subprocess, sys; code = subprocess.call(sys.argv[1:]); "
    "used = resource.getrusage(resource.RUSAGE_CHILDREN); "
    "print(used.ru_maxrss, used.ru_utime + used.ru_stime, file=sys.stderr); sys.exit(code)"
)


def timed(function: Callable[..., Value], *arguments: Any, **options: Any) -> tuple[Value, float]:
    start = time.perf_counter()
    value = function(*arguments, **options)
    return value, time.perf_counter() - start


def on_each_core(function: Callable[[Any], Value], cases: Iterable[Any]) -> Iterator[Value]:
    """For peers that use one core each, and would take hours one after the other."""
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        yield from pool.map(function, cases)


def header(*names: str) -> None:
    row(*names)
    print("|---" * len(names) + "|")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def above(value: float, reference: float) -> str:
    return f"{round(100 * (value / reference - 1), 2) + 0.0:+.2f}%"


@contextmanager
def no_pulp() -> Iterator[None]:
    """PuLP cannot be imported within the block."""
    before = sys.modules.pop("pulp", None)
    sys.modules["pulp"] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules["pulp"]
        if before is not None:
            sys.modules["pulp"] = before


@dataclass(frozen=True)
class Processed:
    results: dict[str, Any]
    seconds: float
    megabytes: float
    cpu_seconds: float


@dataclass(frozen=True)
class Bench:
    data: Path
    #: For temporary files.
    folder: Path
    peer_python: Path | None
    #: The folder of the plugin that `process` runs.
    plugin: Path = ROOT

    def release(self, commit: str) -> Bench:
        """A bench for an earlier release, checked out from git."""
        folder = self.folder / commit
        (folder / "source").mkdir(parents=True)
        archive = subprocess.check_output(["git", "-C", str(ROOT), "archive", commit])
        subprocess.run(["tar", "-x", "-C", str(folder / "source")], input=archive, check=True)
        return replace(self, folder=folder, plugin=folder / "source")

    def run_suite(self, name: str) -> None:
        """Run a suite of this bench's plugin as it stands there, and print its time."""
        command = [sys.executable, str(self.plugin / "benchmarks" / "main.py"), name]
        command += ["--data", str(self.data)]
        command += ["--peers", str(self.peer_python)] if self.peer_python else []
        environment = {**os.environ, "PYTHONPATH": str(self.plugin / "scripts")}
        seconds = timed(subprocess.run, command, env=environment, check=True)[1]
        print(f"\nThe suite took {seconds:.1f} s, with the start of QGIS.", flush=True)

    def process(self, algorithm: str, **parameters: Any) -> Processed:
        """Run `qgis_process`, its start included."""
        plugins = self.folder / "plugins"
        environment = {
            **os.environ,
            "QGIS_PLUGINPATH": str(plugins),
            "QGIS_CUSTOM_CONFIG_PATH": str(self.folder),
        }
        if not plugins.exists():
            plugins.mkdir()
            (plugins / "pack_qgis").symlink_to(self.plugin)
            subprocess.run(
                [qgis_process(), "plugins", "enable", "pack_qgis"],
                env=environment,
                capture_output=True,
                check=True,
            )
        words = [f"{name}={value}" for name, value in parameters.items() if value is not None]
        command = [
            sys.executable,
            "-S",
            "-c",
            _MEASURE,
            qgis_process(),
            "run",
            algorithm if ":" in algorithm else f"pack:{algorithm}",
            "--json",
            "--",
            *words,
        ]
        done, seconds = timed(
            subprocess.run, command, env=environment, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(done.stderr)
        results = json.loads(done.stdout[done.stdout.index("{") :])["results"]
        kilobytes, cpu_seconds = map(float, done.stderr.split()[-2:])
        return Processed(results, seconds, kilobytes / 1024, cpu_seconds)

    def all_outputs(self, name: str) -> dict[str, Path]:
        layers = ("SERVERS", "LINES", "REGIONS", "POINTS", "METRICS")
        outputs = {
            f"OUTPUT_{layer}": self.folder / f"{name}-{layer.lower()}.gpkg" for layer in layers
        }
        return {**outputs, "OUTPUT_REPORT": self.folder / f"{name}.html"}

    def peer(self, name: str, patience: float | None = None, **arrays: Any) -> tuple[Any, float]:
        """The answer and seconds of a function in peers.py; no answer after `patience` seconds."""
        with tempfile.NamedTemporaryFile(suffix=".npz", dir=self.folder) as file:
            np.savez(file.name, **arrays)
            command = [str(self._peers()), str(ROOT / "benchmarks" / "peers.py"), name, file.name]
            # In a session of its own, so that the solver that it starts is stopped with it.
            with subprocess.Popen(
                command, stdout=subprocess.PIPE, text=True, start_new_session=True
            ) as peer:
                try:
                    output = peer.communicate(timeout=patience)[0]
                except subprocess.TimeoutExpired as late:
                    return None, late.timeout
                finally:
                    with suppress(ProcessLookupError):
                        os.killpg(peer.pid, signal.SIGKILL)
        answer, seconds = json.loads(output.splitlines()[-1])
        return answer, seconds

    def _peers(self) -> Path:
        if self.peer_python is not None:
            return self.peer_python
        folder, wanted = ROOT / ".venv-peers", Path(__file__).with_name("requirements.txt")
        stamp = folder / "installed.txt"
        if not stamp.exists() or stamp.read_text() != wanted.read_text():
            subprocess.run([sys.executable, "-m", "venv", str(folder)], check=True)
            subprocess.run(
                [str(folder / "bin" / "pip"), "install", "-q", "-r", str(wanted)], check=True
            )
            stamp.write_text(wanted.read_text())
        return folder / "bin" / "python"
