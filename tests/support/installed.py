"""Runs QGIS's own programs on an installed copy of the plugin, in a profile of their own."""

import json
import os
import shutil
import subprocess

from headless import ROOT, qgis_process
from window import run_in_window


def copy_checkout(target):
    ignored = shutil.ignore_patterns(".*", "__pycache__", "build", "dist", "output", "*.egg-info")
    shutil.copytree(ROOT, target, ignore=ignored)
    return target


def assert_scenes_play(script, folder):
    done = run_in_window(script, folder)
    record = folder / "scenes.json"
    outcomes = json.loads(record.read_text()) if record.exists() else {}
    faults = "\n".join(f"{scene}:\n{fault}" for scene, fault in outcomes.items() if fault)
    output = f"{faults}\n{done.stdout[-2000:]} {done.stderr[-2000:]}"
    assert outcomes, output
    assert not faults, output
    assert done.returncode == 0, output
    assert "unable to open database file" not in done.stderr, output


class Profile:
    def __init__(self, folder):
        self.folder = folder
        self.plugins, self.temporary = folder / "lisä osat", folder / "väli aika"
        for each in (self.plugins, self.temporary):
            each.mkdir(parents=True)
        self.environment = {
            **os.environ,
            "LC_ALL": "C.UTF-8",
            "QGIS_CUSTOM_CONFIG_PATH": str(folder / "config"),
            "QGIS_PLUGINPATH": str(self.plugins),
            "TMPDIR": str(self.temporary),
        }

    def call(self, *arguments):
        return subprocess.run(
            [qgis_process(), *map(str, arguments)],
            env=self.environment,
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=300,
            check=False,
        )

    def enable(self, name):
        done = self.call("plugins", "enable", name)
        assert done.returncode == 0, done.stderr

    def run(self, algorithm, **parameters):
        """The results and the log."""
        done = self.call(
            "run", algorithm, "--json", "--", *(f"{k}={v}" for k, v in parameters.items())
        )
        assert done.returncode == 0, done.stdout + done.stderr
        answer = json.loads(done.stdout[done.stdout.index("{") :])
        return answer["results"], json.dumps(answer.get("log"))
