"""Finds, starts and ends a child Python. Differences between systems live here.

The installer loads this file where NumPy or SciPy is missing, so it imports nothing of `core`.
"""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess  # nosec B404
import sys
from pathlib import Path
from typing import Any


def find_python() -> str | None:
    """The interpreter of this installation.

    In QGIS, `sys.executable` may be QGIS itself, or whichever Python comes first on the PATH.
    """
    own = Path(sys.executable or "")
    version = "python{}.{}".format(*sys.version_info[:2])
    names = ("python.exe", "Scripts/python.exe", f"bin/{version}", "bin/python3", version)
    folders = (Path(sys.prefix), Path(sys.base_prefix), own.parent)
    candidates = [folder / name for folder in folders for name in names]
    candidates += [own] if own.name.lower().startswith("python") else []
    return next((str(c) for c in candidates if c.is_file() and os.access(c, os.X_OK)), None)


def environment_for(folder: str) -> dict[str, str]:
    """The child finds the packages that this process does. Its temporary files go to `folder`."""
    return {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(os.path.abspath(entry) for entry in sys.path if entry),
        **dict.fromkeys(("TMPDIR", "TEMP", "TMP"), folder),
        "OPENBLAS_NUM_THREADS": "1",
        "OMP_NUM_THREADS": "1",
    }


def start(command: list[str], **options: Any) -> subprocess.Popen[bytes]:
    """Without a console window, and so that `kill` reaches all that the child starts."""
    isolation: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        isolation = {"creationflags": subprocess.CREATE_NO_WINDOW}
    # No shell, and the program is the Python of this installation.
    return subprocess.Popen(command, **options, **isolation)  # nosec B603


def kill(child: subprocess.Popen[bytes]) -> None:
    """End the child and any program that it has started."""
    if child.returncode is not None:
        return
    if sys.platform == "win32":
        tool = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "taskkill.exe")
        subprocess.run(  # nosec B603
            [str(tool), "/F", "/T", "/PID", str(child.pid)],
            capture_output=True,
            check=False,
            creationflags=subprocess.CREATE_NO_WINDOW,
        )
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)
    child.kill()
    child.wait()
