import json
from pathlib import Path

from window import run_in_window


def test_every_scene_plays_in_a_real_qgis_window(tmp_path):
    done = run_in_window(Path(__file__).with_name("in_window.py"), tmp_path)
    outcomes = (
        json.loads((tmp_path / "scenes.json").read_text())
        if (tmp_path / "scenes.json").exists()
        else {}
    )
    faults = "\n".join(f"{scene}:\n{fault}" for scene, fault in outcomes.items() if fault)
    assert not faults, faults
    assert done.returncode == 0, (
        f"after {list(outcomes)}: {done.stdout[-2000:]} {done.stderr[-2000:]}"
    )
    assert len(outcomes) == 9
