"""A real full disk. PACK_DISK_SIZES=500 tries every size of free space, page by page."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from headless import ROOT
from support.old_packages import path_with

OWN_MOUNTS = ["unshare", "--mount", *["--map-root-user"] * bool(os.getuid())]


def test_every_format_is_written_whole_or_leaves_the_earlier_result(tmp_path):
    if not shutil.which("unshare") or subprocess.run([*OWN_MOUNTS, "true"]).returncode:
        pytest.skip("this user may not mount a disk")
    script, sizes = Path(__file__).with_name("on_small_disk.py"), os.getenv("PACK_DISK_SIZES", "6")
    folders = os.pathsep.join([str(ROOT / "tests"), path_with(ROOT / "scripts")])
    done = subprocess.run(
        [*OWN_MOUNTS, sys.executable, script, tmp_path, sizes],
        env={**os.environ, "PYTHONPATH": folders},
        capture_output=True,
        text=True,
        timeout=3600,
    )
    assert [line for line in done.stdout.splitlines() if line.startswith("FAULT")] == []
    assert done.stdout.endswith("done\n"), done.stderr
