"""Installs packages with pip. The folder changes only once they are known to load."""

from __future__ import annotations

import importlib.util
import os
import shutil
import subprocess  # nosec B404
from collections.abc import Generator, Sequence
from functools import cache
from pathlib import Path
from typing import Any
from uuid import uuid4

from . import requirements
from .folder import activate, discard_numpy
from .requirements import SCIPY, Requirement, numpy_release

_PIP_SETTINGS = {
    "PIP_DISABLE_PIP_VERSION_CHECK": "1",
    "PIP_NO_INPUT": "1",
    "PIP_PROGRESS_BAR": "off",
    # A user's own `user = true` would clash with --target.
    "PIP_USER": "0",
    "PYTHONIOENCODING": "utf-8",
    "PYTHONUNBUFFERED": "1",
}


class InstallError(Exception):
    pass


def python_program() -> str | None:
    return _interpreter().find_python()


def pip_arguments(wanted: Sequence[Requirement], folder: Path) -> list[str]:
    """For Python. NumPy is named so that pip picks versions that fit the one in QGIS."""
    numpy, packages = numpy_release(), []
    for each in wanted:
        # SciPy 1.10 fits every NumPy before 1.25. Unless told, pip downloads each newer one first.
        below = "1.11" if each == SCIPY and numpy < (1, 25) else each.below
        packages.append(f"{each.module}>={each.oldest}" + (f",<{below}" if below else ""))
    if any(each.compiled for each in wanted):
        packages.append(f"numpy=={'.'.join(map(str, numpy))}")
    options = ["--upgrade", "--only-binary", ":all:", "--target", str(folder)]
    return ["-m", "pip", "install", *options, *packages]


def install(wanted: Sequence[Requirement], folder: Path) -> Generator[str, None, None]:
    """Yields what pip has printed since the last step, and never waits for it. `close` cancels.

    Raises `InstallError`, and leaves the folder as it was.
    """
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        # Not `mkdtemp`. On Windows it tries a forbidden folder two billion times, and makes one
        # whose files only their owner can open, even after they have moved.
        work = folder.with_name(f"pack-{uuid4().hex[:8]}")
        work.mkdir()
        try:
            new = work / "new"
            yield from _run([*pip_arguments(wanted, new), "--no-warn-conflicts"], work)
            discard_numpy(new)
            yield "Checking that the packages load with QGIS's own NumPy\n"
            yield from _run([requirements.__file__, *(each.module for each in wanted)], work, new)
            _move_in(new, folder, work / "old")
        finally:
            shutil.rmtree(work, ignore_errors=True)
    except OSError as error:
        raise InstallError(str(error)) from error
    activate(folder)


def _run(arguments: list[str], work: Path, *first: Path) -> Generator[str, None, None]:
    """Run Python in `work`, with the `first` folders at the head of its path."""
    python, log = python_program(), work / "log.txt"
    if python is None:
        raise InstallError("The Python program of this QGIS was not found.")
    environment = {**_interpreter().environment_for(str(work)), **_PIP_SETTINGS}
    environment["PYTHONPATH"] = os.pathsep.join([*map(str, first), environment["PYTHONPATH"]])
    with log.open("wb") as sink, log.open(encoding="utf-8", errors="replace") as printed:
        child = _interpreter().Child(
            [python, *arguments],
            cwd=work,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=sink,
            stderr=subprocess.STDOUT,
        )
        try:
            while child.poll() is None:
                yield printed.read()
            yield printed.read()
        finally:
            child.end()
    if child.returncode:
        raise InstallError(_cause(log.read_text(encoding="utf-8", errors="replace")))


def _cause(printed: str) -> str:
    if "No module named pip" in printed:
        return "QGIS's Python has no pip. Debian, Ubuntu and OSGeo4W call it python3-pip."
    # Without a network, pip's last words are that the package does not exist.
    if "Retrying (Retry(total=0" in printed:
        return "pip could not reach its package index. Check the network and any proxy."
    return printed.strip().rpartition("\n")[2] or "Python ended without a word."


def _move_in(new: Path, folder: Path, old: Path) -> None:
    """All of `new` or none of it. What it replaces goes to `old`."""
    if not folder.exists():
        new.rename(folder)
        return
    old.mkdir()
    names = [path.name for path in new.iterdir()]
    moves = [(folder / name, old / name) for name in names if (folder / name).exists()]
    moves += [(new / name, folder / name) for name in names]
    for done, (source, target) in enumerate(moves):
        try:
            source.rename(target)
        except OSError:
            for before, after in reversed(moves[:done]):
                after.rename(before)
            raise


@cache
def _interpreter() -> Any:
    """`core.programs.interpreter`, loaded by its path, because importing `core` needs SciPy."""
    path = Path(__file__).resolve().parents[1] / "core" / "programs" / "interpreter.py"
    spec: Any = importlib.util.spec_from_file_location("pack_interpreter", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
