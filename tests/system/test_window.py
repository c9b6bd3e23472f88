import shutil
from pathlib import Path

import pytest
from support.installed import assert_scenes_play


@pytest.mark.parametrize(
    "script",
    [
        "in_window",
        "in_window_every_algorithm",
        "in_window_first_run",
        "in_window_lasting",
        "in_window_markets",
        "in_window_panel",
        "in_window_unloading",
    ],
)
def test_every_scene_plays_in_a_real_qgis_window(script, tmp_path):
    assert_scenes_play(Path(__file__).with_name(f"{script}.py"), tmp_path / "qgis")


def test_three_jobs_are_done_on_the_map_and_reopened_on_another_machine(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    assert_scenes_play(Path(__file__).with_name("in_window_jobs.py"), first / "qgis")
    second.mkdir()
    shutil.move(first / "work", second / "work")
    assert_scenes_play(Path(__file__).with_name("in_window_reopening.py"), second / "qgis")
