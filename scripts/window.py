"""Runs a Python file inside a real QGIS window on a virtual screen, with the plugin loaded."""

from __future__ import annotations

import os
import subprocess
from pathlib import Path

from headless import ROOT

SETTINGS = """[PythonPlugins]
pack_qgis=true
processing=true
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
plugin-manager\\automatically-check-for-updates=false
[plugin-manager]
automatically-check-for-updates=false
[qgis]
checkVersion=false
askToSaveProjectChanges=false
warnOldProjectVersion=false
"""
# The script runs once the event loop has started. QGIS ends with it, without any questions.
LAUNCHER = """
def _launch():
    import os, runpy, sys, traceback
    sys.path[:0] = os.environ["PACK_WINDOW_PATH"].split(os.pathsep)
    try:
        runpy.run_path(os.environ["PACK_WINDOW_SCRIPT"], run_name="__main__")
    except BaseException:
        os.write(2, traceback.format_exc().encode())
        os._exit(1)
    os._exit(0)

from qgis.PyQt.QtCore import QTimer
QTimer.singleShot(0, _launch)
"""


def run_in_window(script: Path, folder: Path) -> subprocess.CompletedProcess[str]:
    """`folder` is empty, and becomes the profile, the temporary and the working folder."""
    profile = folder / "profiles" / "default"
    (profile / "python" / "plugins").mkdir(parents=True)
    (profile / "python" / "plugins" / "pack_qgis").symlink_to(ROOT)
    (profile / "QGIS").mkdir()
    (profile / "QGIS" / "QGIS3.ini").write_text(SETTINGS)
    (folder / "launch.py").write_text(LAUNCHER)
    environment = {
        **os.environ,
        "LC_ALL": "C.UTF-8",
        "QT_QPA_PLATFORM": "xcb",
        "TMPDIR": str(folder),
        "PACK_WINDOW_SCRIPT": str(script),
        "PACK_WINDOW_PATH": os.pathsep.join(str(ROOT / name) for name in ("scripts", "tests")),
    }
    environment.pop("QGIS_CUSTOM_CONFIG_PATH", None)
    screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1500x1000x24"]
    qgis = [
        "qgis",
        "--nologo",
        "--noversioncheck",
        "--profiles-path",
        str(folder),
        "--code",
        "launch.py",
    ]
    command = [*screen, "timeout", "300", *qgis]
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, check=False
    )
