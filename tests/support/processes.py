"""Finds the solver processes that work in a test's own temporary folder."""

import contextlib
import os
import time
from pathlib import Path


def working_in(folder):
    """Process id to command line."""
    found = {}
    for entry in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if os.readlink(entry / "cwd").startswith(f"{folder}/pack-solver-"):
                found[int(entry.name)] = (entry / "cmdline").read_text().replace("\0", " ")
    return found


def wait_until(condition, seconds=60, idle=lambda: None):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        idle()
        time.sleep(0.01)
    return value
