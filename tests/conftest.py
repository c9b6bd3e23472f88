"""Registers the checkout as `pack_qgis`, and gives tests QGIS with the plugin's algorithms."""

import os
import sys
import zlib
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "scripts"))
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from headless import register_package  # noqa: E402

register_package()

# A test with this many cases is a sweep, which the legs of CI share among them.
SWEEP_CASES = 30


def pytest_addoption(parser):
    parser.addoption("--share", default="1/1", help="I/N: of each sweep, the I-th of N parts")


def pytest_collection_modifyitems(config, items):
    part, parts = map(int, config.getoption("share").split("/"))
    cases = Counter(item.nodeid.partition("[")[0] for item in items)

    def is_ours(item):
        # Cases often count through options, so every N-th would always have the same ones.
        mine = zlib.crc32(item.nodeid.encode()) % parts == part - 1
        return mine or cases[item.nodeid.partition("[")[0]] < SWEEP_CASES

    config.hook.pytest_deselected(items=[item for item in items if not is_ours(item)])
    items[:] = [item for item in items if is_ours(item)]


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
