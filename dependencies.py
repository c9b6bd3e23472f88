"""Says which required packages are missing, and how to get them on this system."""

from __future__ import annotations

import importlib
import sys

_PACKAGES = {"numpy": "NumPy", "scipy": "SciPy"}


def missing_packages_advice(platform: str = sys.platform) -> str | None:
    """None when all is there."""
    missing = [module for module in _PACKAGES if not _imports(module)]
    if not missing:
        return None
    if platform == "win32":
        how = f"open the OSGeo4W Shell and run: python -m pip install {' '.join(missing)}"
    elif platform == "darwin":
        how = "install QGIS from the official macOS installer, which includes both NumPy and SciPy"
    else:
        packages = " ".join(f"python3-{module}" for module in missing)
        how = f"run: sudo apt install {packages} (or the same with your package manager)"
    names = " and ".join(_PACKAGES[module] for module in missing)
    return (
        f"PACK needs {names}, which QGIS's Python cannot load. To fix it, {how}. Then restart QGIS."
    )


def _imports(module: str) -> bool:
    try:
        importlib.import_module(module)
    except ImportError:
        return False
    return True
