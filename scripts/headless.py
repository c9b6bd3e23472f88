"""Starts QGIS without a window, with this checkout as the plugin `pack_qgis`."""

from __future__ import annotations

import atexit
import importlib
import importlib.util
import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
_alive: list[Any] = []


def register_package() -> None:
    """Make `import pack_qgis` find this checkout, whatever its folder is called."""
    if "pack_qgis" not in sys.modules:
        spec = importlib.util.spec_from_file_location("pack_qgis", ROOT / "__init__.py")
        if spec is None or spec.loader is None:
            raise ImportError(f"No plugin at {ROOT}")
        sys.modules["pack_qgis"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["pack_qgis"])


def start_qgis() -> None:
    """With a profile of its own, QGIS's algorithms and the plugin's."""
    if _alive:
        return
    profile = tempfile.mkdtemp(prefix="pack-profile-")
    atexit.register(shutil.rmtree, profile, ignore_errors=True)
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ.setdefault("XDG_RUNTIME_DIR", profile)
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = profile
    from qgis.analysis import QgsNativeAlgorithms
    from qgis.core import QgsApplication

    application = QgsApplication([], True, profile)
    application.initQgis()
    atexit.register(application.exitQgis)
    register_package()
    plugin = importlib.import_module("pack_qgis").classFactory(None)
    plugin.initProcessing()
    native = QgsNativeAlgorithms()
    application.processingRegistry().addProvider(native)
    _alive.extend([application, plugin, native])


def run_algorithm(name: str, parameters: dict[str, Any], feedback: Any = None) -> dict[str, Any]:
    """The results, with temporary layers as objects. Raises `QgsProcessingException`."""
    from qgis.core import (
        QgsApplication,
        QgsProcessingContext,
        QgsProcessingException,
        QgsProcessingFeedback,
        QgsProject,
    )

    algorithm = QgsApplication.processingRegistry().createAlgorithmById(name)
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    acceptable, fault = algorithm.checkParameterValues(parameters, context)
    if not acceptable:
        raise QgsProcessingException(fault)
    results, _ = algorithm.run(
        parameters, context, feedback or QgsProcessingFeedback(False), {}, False
    )
    for key, value in results.items():
        if isinstance(value, str) and context.temporaryLayerStore().mapLayer(value):
            results[key] = context.takeResultLayer(value)
    return results


def qgis_process() -> str:
    """The program's path. Debian 12's wrapper script is broken, but the binary beside it works."""
    return shutil.which("qgis_process.bin") or shutil.which("qgis_process") or "qgis_process"
