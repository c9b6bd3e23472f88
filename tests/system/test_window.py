import json
from pathlib import Path

import pytest
from window import run_in_window


@pytest.mark.parametrize("script", ["in_window", "in_window_first_run", "in_window_unloading"])
def test_every_scene_plays_in_a_real_qgis_window(script, tmp_path):
    done = run_in_window(Path(__file__).with_name(f"{script}.py"), tmp_path)
    record = tmp_path / "scenes.json"
    outcomes = json.loads(record.read_text()) if record.exists() else {}
    faults = "\n".join(f"{scene}:\n{fault}" for scene, fault in outcomes.items() if fault)
    output = f"{faults}\n{done.stdout[-2000:]} {done.stderr[-2000:]}"
    assert outcomes, output
    assert not faults, output
    assert done.returncode == 0, output
