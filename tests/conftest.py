"""Registers the checkout as `pack_qgis`, and gives tests QGIS with the plugin's algorithms."""

import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "scripts"))
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from headless import register_package  # noqa: E402

register_package()


@pytest.fixture(scope="session")
def workers():
    """Solver processes shared by many small solves, which would each start their own."""
    from pack_qgis.core import Workers

    with Workers(2) as shared:
        yield shared


@pytest.fixture(scope="session")
def plugin(qgis_app, qgis_processing):
    import pack_qgis

    loaded = pack_qgis.classFactory(None)
    loaded.initProcessing()
    return loaded


@pytest.fixture
def project(plugin):
    from qgis.core import QgsProject

    yield QgsProject.instance()
    QgsProject.instance().clear()
