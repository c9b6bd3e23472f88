"""The script of a solver process: reads jobs from standard input until its parent is gone."""

from __future__ import annotations

import importlib
import importlib.util
import os
import queue
import signal
import sys
import threading
from pathlib import Path
from typing import Any


def main() -> None:
    # The pipes are for jobs alone: solvers print, and what they start inherits the input.
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    _load_core("pack_core")
    wire = importlib.import_module("pack_core.programs.wire")
    jobs = importlib.import_module("pack_core.programs.jobs")
    inbox: queue.Queue[Any] = queue.Queue()

    def listen() -> None:
        try:
            while True:
                inbox.put(wire.receive(questions))
        finally:
            if os.name == "posix":
                os.killpg(0, signal.SIGKILL)
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        wire.send(answers, jobs.perform(inbox.get()))


def _load_core(name: str) -> None:
    """Import the package above this file, whatever the plugin's folder is called."""
    here = Path(__file__).resolve().parent
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != here]
    spec = importlib.util.spec_from_file_location(name, here.parent / "__init__.py")
    if spec is None or spec.loader is None:
        raise ImportError(f"No package at {here.parent}")
    sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])


if __name__ == "__main__":
    main()
