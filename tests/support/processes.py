"""Finds the solver processes that work in a test's own temporary folder."""

import os
import time
from contextlib import suppress

import psutil


def working_in(folder):
    """Process id to command line."""
    found = {}
    for process in psutil.process_iter():
        # One that is just starting or ending cannot be asked.
        with suppress(psutil.Error, OSError):
            if process.cwd().startswith(os.path.join(folder, "pack-solver-")):
                found[process.pid] = " ".join(process.cmdline())
    return found


def signal_all(pids, action):
    """`action` is "kill", "suspend" or "resume". A process may have ended meanwhile."""
    for pid in pids:
        with suppress(psutil.Error, OSError):
            getattr(psutil.Process(pid), action)()


def wait_until(condition, seconds=60, idle=lambda: None):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        idle()
        time.sleep(0.01)
    return value
