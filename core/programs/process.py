"""One child Python, and everything it starts. Differences between systems live here."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess  # nosec B404
import sys
from pathlib import Path
from typing import IO, Any, cast

from ..arrays import Arrays
from . import wire


def find_python() -> str | None:
    """The interpreter of this installation. In QGIS, `sys.executable` may be QGIS itself."""
    own = Path(sys.executable or "")
    version = "python{}.{}".format(*sys.version_info[:2])
    candidates = [own] if own.name.lower().startswith("python") else []
    for folder in (Path(sys.prefix), Path(sys.base_prefix), own.parent):
        names = ("python.exe", f"bin/{version}", "bin/python3", version)
        candidates += [folder / name for name in names]
    return next((str(c) for c in candidates if c.is_file() and os.access(c, os.X_OK)), None)


class Process:
    """Works in `folder`, so that all its files go when the folder does."""

    def __init__(self, python: str, folder: str) -> None:
        environment = {
            **os.environ,
            "PYTHONPATH": os.pathsep.join(os.path.abspath(entry) for entry in sys.path if entry),
            **dict.fromkeys(("TMPDIR", "TEMP", "TMP"), folder),
            "OPENBLAS_NUM_THREADS": "1",
            "OMP_NUM_THREADS": "1",
        }
        isolation: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            isolation = {"creationflags": subprocess.CREATE_NO_WINDOW}
        # No shell, and both arguments are paths of this installation.
        self._child = subprocess.Popen(  # nosec B603
            [python, str(Path(__file__).resolve().with_name("child.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=folder,
            env=environment,
            **isolation,
        )
        self._pipes = cast("list[IO[bytes]]", [self._child.stdin, self._child.stdout])

    def ask(self, request: Arrays) -> Arrays:
        """Blocks until the answer comes. Raises EOFError or OSError if the child dies."""
        wire.send(self._pipes[0], request)
        return wire.receive(self._pipes[1])

    def kill(self) -> None:
        """End the child and any solver that it has started."""
        if self._child.returncode is not None:
            return
        if sys.platform == "win32":
            tool = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "taskkill.exe")
            subprocess.run(  # nosec B603
                [str(tool), "/F", "/T", "/PID", str(self._child.pid)],
                capture_output=True,
                check=False,
                creationflags=subprocess.CREATE_NO_WINDOW,
            )
        else:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._child.pid, signal.SIGKILL)
        self._child.kill()
        self._child.wait()

    def close(self) -> None:
        self.kill()
        for pipe in self._pipes:
            with contextlib.suppress(OSError):
                pipe.close()
