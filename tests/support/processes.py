"""Finds the solver processes that work in a test's own temporary folder."""

import os
import time
from contextlib import suppress

import psutil


def working_in(folder):
    """Process id to command line."""
    start = os.path.join(folder, "pack-solver-")
    return {
        process.pid: " ".join(process.info["cmdline"] or ())
        for process in psutil.process_iter(["cwd", "cmdline"])
        if (process.info["cwd"] or "").startswith(start)
    }


def signal_all(pids, action):
    """`action` is "kill", "suspend" or "resume". A process may have ended meanwhile."""
    for pid in pids:
        with suppress(psutil.NoSuchProcess, psutil.AccessDenied):
            getattr(psutil.Process(pid), action)()


def wait_until(condition, seconds=60, idle=lambda: None):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        idle()
        time.sleep(0.01)
    return value
