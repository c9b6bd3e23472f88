"""The script of a solver process: reads jobs from standard input until its parent is gone."""

from __future__ import annotations

import contextlib
import importlib
import os
import queue
import signal
import sys
import threading
import types
from pathlib import Path
from typing import Any


def main() -> None:
    # The pipes are for jobs alone: solvers print, and what they start inherits the input.
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    _end_when_closed(os.dup(2))
    for stream in range(3):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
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


def _end_when_closed(pipe: int) -> None:
    """Have Linux end this process, and all it starts, when the parent's end of an idle pipe goes.

    The listening thread is not enough: SciPy's HiGHS lets no other thread run while it solves.
    """
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETOWN, -os.getpid())
            fcntl.fcntl(pipe, fcntl.F_SETSIG, signal.SIGKILL)
            fcntl.fcntl(pipe, fcntl.F_SETFL, os.O_ASYNC)


def _load_core(name: str) -> None:
    """Make the package above this file importable, whatever the plugin's folder is called.

    Its `__init__` is not run, because a job needs only a few of the modules.
    """
    here = Path(__file__).resolve().parent
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != here]
    sys.modules[name] = types.ModuleType(name)
    sys.modules[name].__path__ = [str(here.parent)]


if __name__ == "__main__":
    main()
