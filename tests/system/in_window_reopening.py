"""Runs inside a new QGIS, to which the folder `work` of in_window_jobs.py has been moved."""

import json
import shutil

from support.layers import column, opened
from support.released import RELEASED
from support.scenes import HERE, play, project
from support.user import User

WORK, TEAMS = HERE.parent / "work", "Four “teams”"


def owners(run):
    return column(run.layer("OUTPUT_POINTS"), "server_id")


def a_saved_run_opens_with_its_styles_settings_and_edits_and_is_edited_further():
    user, expected = User(), json.loads((WORK / "expected.json").read_text())
    run, page = user.open(WORK / "runs.gpkg", TEAMS), user.panel.adjust_page
    assert (run.edited, owners(run)) == (True, expected["owner"])
    assert len(run.layer("OUTPUT_REGIONS").renderer().categories()) == 4
    assert run.layer("OUTPUT_SERVERS").labelsEnabled()
    form = user.panel.form
    assert (form.question(), form.values()["SERVER_COUNT"]) == ("pack:buildterritories", 4)
    assert form.layer().source() == str(WORK / "wards.geojson")
    user.tab(page)
    user.click(page.redo_button)
    user.save(WORK / "runs.gpkg", "Redone")
    expected["owner"][expected["undone"]] = 1
    assert owners(run) == expected["owner"]
    assert "edited by hand, and fails the check" in run.stored.report
    user.click(page.undo_button)
    user.click(page.undo_button)
    user.save(WORK / "runs.gpkg", "Redone")
    assert not run.edited
    assert column(run.layer("OUTPUT_SERVERS"), "breach") == [0] * 4
    assert "edited by hand" not in run.stored.report


def a_project_lists_its_saved_runs_again():
    user = User()
    assert project.read(str(WORK / "teams.qgz"))
    user.wait(lambda: user.controller.runs)
    user.tab(user.panel.adjust_page)
    assert [run.name for run in user.controller.runs] == [TEAMS]
    assert user.panel.adjust_page.redo_button.isEnabled()
    assert project.count() == 5


def a_run_on_a_temporary_layer_brings_that_layer_along():
    user = User()
    run = user.open(WORK / "runs.gpkg", "Shops")
    assert user.panel.form.layer().featureCount() == 12
    assert run.editor.version.held.nonzero()[0].tolist() == [6]


def a_changed_or_missing_input_is_named_and_the_run_can_still_be_seen():
    user, folder = User(), shutil.copytree(WORK, HERE / "changed")
    wards = json.loads((folder / "wards.geojson").read_text())
    wards["features"][2]["properties"]["customers"] += 1
    (folder / "wards.geojson").write_text(json.dumps(wards))
    run = user.open(folder / "runs.gpkg", TEAMS)
    assert "the workload differs at these points: W003." in user.panel.status.text()
    project.clear()
    (folder / "wards.geojson").unlink()
    run = user.open(folder / "runs.gpkg", TEAMS)
    assert "The input layer “opened” is missing" in user.panel.status.text()
    assert (run.editor, len(owners(run))) == (None, len(wards["features"]))
    project.addMapLayer(opened(WORK / "wards.geojson"))
    user.tab(user.panel.adjust_page)
    assert user.panel.adjust_page.undo_button.isEnabled()


def the_runs_and_the_project_that_release_1_1_0_saved_open():
    user, folder = User(), shutil.copytree(RELEASED.with_name("1.1.0"), HERE / "released")
    page = user.panel.adjust_page
    assert project.read(str(folder / "project.qgs"))
    user.wait(lambda: user.controller.runs)
    assert user.panel.form.parameters()["MAX_LOAD"] == 12
    user.tab(page)
    assert sorted(user.table(page.table)["Points"]) == ["2", "4"]
    assert user.controller.chosen.editor.version.whole.locks.sum() == 1
    user.click(page.redo_button)
    assert user.table(page.table)[""] == ["1"]
    user.open(folder / "runs.gpkg", "Territories")
    assert sorted(user.table(page.table)["Points"]) == ["10", "8"]
    user.click(page.undo_button)
    assert user.table(page.table)["Points"] == ["9", "9"]
    run = user.open(folder / "runs.gpkg", "By cost")
    assert run.results["OPENING_COST"] == 20
    assert run.editor.version.answer.gap < 1e-4


SCENES = (
    a_saved_run_opens_with_its_styles_settings_and_edits_and_is_edited_further,
    a_project_lists_its_saved_runs_again,
    a_run_on_a_temporary_layer_brings_that_layer_along,
    a_changed_or_missing_input_is_named_and_the_run_can_still_be_seen,
    the_runs_and_the_project_that_release_1_1_0_saved_open,
)

if __name__ == "__main__":
    play(SCENES)
