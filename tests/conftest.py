"""Registers the checkout as `pack_qgis`, and gives tests QGIS with the plugin's algorithms."""

import os
import sys
import zlib
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "scripts"))
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from headless import register_package  # noqa: E402

register_package()


def pytest_addoption(parser):
    parser.addoption(
        "--share", default="1/1", help="I/N: of each test's cases, the I-th of N parts"
    )
    parser.addoption("--sample", type=int, help="N: of each file N tests, with one case each")
    parser.addoption(
        "--whole",
        action="append",
        default=[],
        help="paths that begin so keep all their tests and cases",
    )


def pytest_collection_modifyitems(config, items):
    part, parts = map(int, config.getoption("share").split("/"))
    sample, whole = config.getoption("sample"), tuple(config.getoption("whole"))
    files = defaultdict(lambda: defaultdict(list))
    # Cases often count through options, so every N-th would always have the same ones.
    for item in sorted(items, key=lambda item: zlib.crc32(item.nodeid.encode())):
        files[item.nodeid.partition("::")[0]][item.nodeid.partition("[")[0]].append(item)
    ours = set()
    for file, tests in files.items():
        if file.startswith(whole):
            ours.update(*tests.values())
        elif sample:
            ours.update(cases[0] for cases in list(tests.values())[:sample])
        else:
            ours.update(*(cases[part - 1 :: parts] or cases[:1] for cases in tests.values()))
    config.hook.pytest_deselected(items=[item for item in items if item not in ours])
    items[:] = [item for item in items if item in ours]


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
