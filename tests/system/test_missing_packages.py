"""QGIS with a package that is missing, too old or broken."""

import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from headless import ROOT
from qgis.core import QgsApplication
from support.installed import Profile, assert_scenes_play
from support.layers import SAMPLE, SIX, layer, saved
from support.old_packages import path_with, put_module, put_old_scipy

from pack_qgis.dependencies import SHAPELY, missing_packages_advice
from pack_qgis.processing_provider.provider import ALGORITHMS

pytestmark = pytest.mark.usefixtures("project")
ABSENT = "raise ModuleNotFoundError(name=__name__)"


@pytest.fixture
def profile(tmp_path):
    """Its QGIS finds the packages in `old` first."""
    profile = Profile(tmp_path)
    (profile.plugins / "pack_qgis").symlink_to(ROOT)
    profile.environment["PYTHONPATH"] = path_with(tmp_path / "old")
    return profile


def refusal(profile):
    profile.enable("pack_qgis")
    done = profile.call("run", "pack:placeservers", "--", f"INPUT={SAMPLE}", "SERVER_COUNT=2")
    assert done.returncode == 1
    assert "Traceback" not in done.stdout + done.stderr
    return done.stderr


def heaviest_load(profile):
    source = saved(layer(SIX, n=[1] * 6), profile.folder / "six.gpkg")
    results, _ = profile.run("pack:placeservers", INPUT=source, SERVER_COUNT=2, METHOD=2)
    return results["HEAVIEST_LOAD"]


def test_the_button_installs_in_the_window_and_qgis_process_finds_it(tmp_path, monkeypatch):
    monkeypatch.setenv("OLD_SCIPY", put_old_scipy(tmp_path / "old"))
    monkeypatch.setenv("PYTHONPATH", path_with(tmp_path / "old"))
    profile = Profile(tmp_path)
    assert_scenes_play(Path(__file__).with_name("in_window_packages.py"), tmp_path / "config")
    assert heaviest_load(profile) == 3


def test_qgis_process_names_the_versions_and_a_command_that_works(profile):
    put_module(profile.folder / "old", "scipy", "__version__ = '1.5.1'")
    said = refusal(profile)
    assert "PACK needs SciPy 1.10 or later, and QGIS's Python has SciPy 1.5.1." in said
    (command,) = (line for line in said.splitlines() if "-m pip install" in line)
    subprocess.run([*shlex.split(command), "-q", "--no-compile"], check=True, timeout=300)
    assert heaviest_load(profile) == 3


def test_qgis_process_says_that_scipy_is_absent(profile):
    put_module(profile.folder / "old", "scipy", ABSENT)
    assert "has no SciPy." in refusal(profile)


def test_servers_are_placed_without_shapely_and_pulp(profile):
    for module in ("shapely", "pulp"):
        put_module(profile.folder / "old", module, ABSENT)
    profile.enable("pack_qgis")
    assert heaviest_load(profile) == 3


def test_the_advice_fits_the_system(monkeypatch):
    monkeypatch.setitem(sys.modules, "shapely", None)
    assert missing_packages_advice() is None
    linux, windows, mac = (
        missing_packages_advice(SHAPELY, platform=name) for name in ("linux", "win32", "darwin")
    )
    assert "python3-shapely" in linux
    assert "OSGeo4W Shell" in windows
    assert ' "shapely>=1.8" ' in windows
    assert " 'shapely>=1.8' " in mac
    assert "Debian" not in windows + mac


def test_an_old_numpy_is_named_but_never_replaced(monkeypatch):
    monkeypatch.setattr("numpy.__version__", "1.17.4")
    advice = missing_packages_advice(platform="darwin")
    assert "PACK needs NumPy 1.19 or later, and QGIS's Python has NumPy 1.17.4." in advice
    assert "pip" not in advice


def test_the_stand_ins_have_the_ids_and_titles_of_the_algorithms():
    algorithms = QgsApplication.processingRegistry().providerById("pack").algorithms()
    titles = {algorithm.name(): algorithm.displayName() for algorithm in algorithms}
    assert titles == {name: title for name, title, _ in ALGORITHMS}
