import configparser
import html
import os
import re
import shlex
import subprocess
import sys
import zipfile

import pytest
from headless import ROOT
from qgis.core import QgsProject
from support.installed import Profile, copy_checkout
from support.jobs import assert_answered, output_files, write_inputs
from support.layers import SAMPLE, SIX, column, layer, opened, saved

from pack_qgis.core import __version__

pytestmark = pytest.mark.usefixtures("project")


def shell(*command, **options):
    return subprocess.run(
        list(map(str, command)), capture_output=True, text=True, check=False, timeout=300, **options
    )


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    assert shell(ROOT / "scripts" / "package", folder).returncode == 0
    return zipfile.ZipFile(folder / f"pack_qgis-{__version__}.zip")


@pytest.fixture(scope="module")
def installed(archive, tmp_path_factory):
    profile = Profile(tmp_path_factory.mktemp("profile"))
    archive.extractall(profile.plugins)
    profile.enable("pack_qgis")
    return profile


def test_the_zip_is_what_the_plugin_repository_asks_for(archive):
    names = archive.namelist()
    assert {name.split("/")[0] for name in names} == {"pack_qgis"}
    assert "pack_qgis/LICENSE" in names
    assert not [name for name in names if re.search(r"\.pyc$|/tests/|/\.|\.so$", name)]
    metadata = configparser.ConfigParser()
    metadata.read_string(archive.read("pack_qgis/metadata.txt").decode())
    assert dict(metadata["general"])["version"] == __version__
    assert f"pack_qgis/{metadata['general']['icon']}" in names


def test_qgis_process_runs_the_zip_and_the_reports_command_repeats_the_run(installed):
    source = saved(layer(SIX, **{"user's n": [5, 1, 1, 1, 1, 1]}), installed.folder / "six ö.gpkg")
    regions, report = installed.folder / "alueet ä.gpkg", installed.folder / "first.html"
    results, log = installed.run(
        "pack:placeservers",
        INPUT=source,
        SERVER_COUNT=2,
        WORKLOAD_FIELD="user's n",
        MAX_LOAD=5.5,
        METHOD=2,
        OUTPUT_REGIONS=regions,
        OUTPUT_REPORT=report,
    )
    assert column(regions, "load") == [5, 5]
    assert opened(regions).renderer().type() == "categorizedSymbol"
    assert (results["GAP"], results["HEAVIEST_LOAD"]) == (0, 5)
    assert "takes over" not in log
    assert "Cancel has to wait" not in log
    assert not list(installed.temporary.glob("pack-solver-*"))
    command = html.unescape(re.search("<pre>(.*)</pre>", report.read_text(encoding="utf-8"))[1])
    assert installed.call(*shlex.split(command)[1:]).returncode == 0
    assert (installed.folder / "report.html").read_bytes() == report.read_bytes()


def test_qgis_process_runs_every_algorithm_with_its_styles(installed, tmp_path):
    for name, job in write_inputs(tmp_path).items():
        files = output_files(name, tmp_path / name)
        _, log = installed.run(f"pack:{name}", **job, **files)
        assert "Traceback" not in log
        assert_answered(name, files)
    assert not list(tmp_path.glob("*.gpkg-*"))


def test_qgis_process_fails_with_a_message_and_no_traceback(installed):
    done = installed.call(
        "run", "pack:placeservers", "--", f"INPUT={SAMPLE}", "SERVER_COUNT=2", "MAX_LOAD=9"
    )
    assert done.returncode == 1
    assert "use at least 50 servers" in done.stderr
    assert "Traceback" not in done.stderr


def test_qgis_process_runs_the_sample_model(installed):
    outputs = {
        name: installed.folder / f"{at}.gpkg"
        for at, name in enumerate(("pack:Servers", "pack:Regions", "radii:Service radii"))
    }
    installed.run(
        ROOT / "samples" / "service_radii.model3",
        points=SAMPLE,
        workload="workload",
        count=7,
        **outputs,
    )
    servers, regions, radii = map(opened, outputs.values())
    assert (servers.featureCount(), regions.featureCount()) == (7, 7)
    assert servers.labelsEnabled()
    assert regions.renderer().type() == "categorizedSymbol"
    for circle in radii.getFeatures():
        assert circle.geometry().area() == pytest.approx(
            3.1416 * circle["mean_dist"] ** 2, rel=0.01
        )


def test_a_clone_works_under_any_name(tmp_path):
    profile = Profile(tmp_path)
    copy_checkout(profile.plugins / "my pack-clone")
    profile.enable("my pack-clone")
    source = saved(layer(SIX, n=[1] * 6), tmp_path / "six.gpkg")
    results, log = profile.run("pack:placeservers", INPUT=source, SERVER_COUNT=2, METHOD=2)
    assert results["HEAVIEST_LOAD"] == 3
    assert "Cancel has to wait" not in log


@pytest.mark.parametrize("as_wheel", [False, True])
def test_pip_installs_the_solver_from_git_and_it_needs_no_qgis(as_wheel, tmp_path):
    clone = copy_checkout(tmp_path / "any-name")
    for words in (
        ["init", "-q"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=", "commit", "-qm", "test"],
    ):
        assert shell("git", "-C", clone, *words).returncode == 0
    pip, source = (sys.executable, "-m", "pip", "-q"), f"git+{clone.as_uri()}"
    if as_wheel:
        assert shell(*pip, "wheel", "--no-deps", "-w", tmp_path, clone).returncode == 0
        source = tmp_path / f"pack_qgis-{__version__}-py3-none-any.whl"
    done = shell(*pip, "install", "--no-deps", "--target", tmp_path / "site", source)
    assert done.returncode == 0, done.stderr
    example = re.search(
        r"```python\n(.*?)```", (ROOT / "docs" / "library.md").read_text(encoding="utf-8"), re.S
    )[1]
    script = f"import sys; sys.modules['qgis'] = sys.modules['PyQt5'] = None\n{example}"
    done = shell(
        sys.executable,
        "-c",
        script,
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path / "site")},
    )
    assert done.returncode == 0, done.stderr
    assert "gap" in done.stdout


def test_the_run_script_writes_a_project_and_explains_a_failure(tmp_path):
    (tmp_path / "shops.csv").write_text(
        "Name;Lon;Lat;Users\n007;25,0;60,0;3\nb;25,1;60,0;1\nc;26,0;61,0;2\n"
    )
    run = [
        ROOT / "scripts" / "run",
        "shops.csv",
        "--output",
        "my plan",
        "ID_FIELD=Name",
        "WORKLOAD_FIELD=Users",
    ]
    done = shell(*run, "SERVER_COUNT=2", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert str(tmp_path / "my plan" / "report.html") in done.stdout
    project = QgsProject()
    assert project.read(str(tmp_path / "my plan" / "plan.qgz"))
    assert [node.name() for node in project.layerTreeRoot().children()] == [
        "Servers",
        "Assigned points",
        "Assignments",
        "Regions",
    ]
    (servers,) = project.mapLayersByName("Servers")
    assert column(servers, "site_id") == ["007", "c"]
    assert servers.labelsEnabled()
    done = shell(*run, "SERVER_COUNT=4", cwd=tmp_path)
    assert done.returncode == 1
    assert done.stderr.strip().splitlines()[-1].startswith("Error: 4 servers do not fit")
