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
    # In QGIS for macOS from 3.44, only this script sets the home without which Python cannot start.
    candidates = [f.parent / "MacOS" / "python" for f in folders if f.parent.name == "Contents"]
    candidates += [folder / name for folder in folders for name in names]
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


class Child(subprocess.Popen):
    """A program without a console window. `end` reaches all that it starts, too."""

    def __init__(self, command: list[str], **options: Any) -> None:
        if sys.platform == "win32":
            super().__init__(command, creationflags=subprocess.CREATE_NO_WINDOW, **options)
            self._job = _WindowsJob(self.pid)
        else:
            super().__init__(command, start_new_session=True, **options)

    def end(self) -> None:
        if sys.platform == "win32":
            self._job.end()
        elif self.returncode is None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, signal.SIGKILL)
        self.kill()
        self.wait()


if sys.platform == "win32":
    import ctypes
    import time
    from ctypes.wintypes import DWORD, HANDLE

    _kernel = ctypes.WinDLL("kernel32")
    _kernel.CreateJobObjectW.restype = _kernel.OpenProcess.restype = HANDLE

    class _WindowsJob:
        """A Job Object: a process and its offspring, which Windows ends when this process goes."""

        # Both records as 32-bit words, with their class: JOBOBJECT_EXTENDED_LIMIT_INFORMATION,
        # and JOBOBJECT_BASIC_ACCOUNTING_INFORMATION.
        _LIMITS, _LIMIT_WORDS, _FLAGS_AT = 9, 36 if sys.maxsize > 2**32 else 28, 4
        _ACCOUNTS, _ACCOUNT_WORDS, _ACTIVE_AT = 1, 12, 10
        _KILL_ON_JOB_CLOSE, _SET_QUOTA_AND_TERMINATE = 0x2000, 0x0101

        def __init__(self, pid: int) -> None:
            job = self._handle = HANDLE(_kernel.CreateJobObjectW(None, None))
            limits = (DWORD * self._LIMIT_WORDS)()
            limits[self._FLAGS_AT] = self._KILL_ON_JOB_CLOSE
            _kernel.SetInformationJobObject(job, self._LIMITS, limits, ctypes.sizeof(limits))
            process = HANDLE(_kernel.OpenProcess(self._SET_QUOTA_AND_TERMINATE, False, pid))
            _kernel.AssignProcessToJobObject(job, process)
            _kernel.CloseHandle(process)

        def end(self) -> None:
            job, self._handle = self._handle, HANDLE()
            if not job:
                return
            _kernel.TerminateJobObject(job, 1)
            # That only begins their end, and until it is over their folder cannot be removed.
            accounts, deadline = (DWORD * self._ACCOUNT_WORDS)(), time.monotonic() + 2
            question = (job, self._ACCOUNTS, accounts, ctypes.sizeof(accounts), None)
            while _kernel.QueryInformationJobObject(*question) and accounts[self._ACTIVE_AT]:
                if time.monotonic() > deadline:
                    break
                time.sleep(0.005)
            _kernel.CloseHandle(job)
