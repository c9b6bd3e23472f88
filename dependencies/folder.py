"""The folder of the user's profile that holds the packages installed for PACK."""

from __future__ import annotations

import importlib
import platform
import shutil
import sys
from pathlib import Path

from .requirements import REQUIREMENTS, numpy_release


def packages_folder() -> Path:
    """Versions of QGIS share a profile, so the name says what the compiled code in it fits."""
    from qgis.core import QgsApplication

    python, numpy = (".".join(map(str, v[:2])) for v in (sys.version_info, numpy_release()))
    name = f"pack-py{python}-numpy{numpy}-{platform.machine().lower()}"
    return Path(QgsApplication.qgisSettingsDirPath(), "python", name).absolute()


def activate(folder: Path) -> None:
    """Put the folder's packages before QGIS's own, also for the solver processes."""
    discard_numpy(folder)
    if not folder.is_dir() or (folder / "numpy").exists():
        return
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    for package in (each.module for each in REQUIREMENTS if (folder / each.module).is_dir()):
        # The version check, or another plugin, may have imported the one that is too old.
        if folder not in Path(getattr(sys.modules.get(package), "__file__", None) or "").parents:
            for name in [name for name in sys.modules if name.partition(".")[0] == package]:
                del sys.modules[name]


def discard_numpy(folder: Path) -> None:
    """pip adds a NumPy to any folder that it fills, but GDAL is built against QGIS's own."""
    for pattern in ("numpy", "numpy.libs", "numpy-*"):
        for path in folder.glob(pattern):
            shutil.rmtree(path, ignore_errors=True)
