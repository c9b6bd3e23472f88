"""Runs inside QGIS: a market and access on the samples, edited, saved, reopened and printed."""

from pathlib import Path
from unittest.mock import patch

import numpy as np
from headless import ROOT
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtGui import QDesktopServices
from support.layers import SAMPLE, column
from support.scenes import HERE, play, project
from support.user import User

from pack_qgis.ui.panel.printing import layout_of


def sample(name):
    return QgsVectorLayer(str(ROOT / "samples" / "market" / f"{name}.csv"), name, "ogr")


def move_save_reopen_and_print(user, field):
    """Drags the last server halfway to the first, which must change this field of the points."""
    run = user.run()
    assert run is not None, user.panel.status.text()
    before = column(run.layer("OUTPUT_POINTS"), field)
    user.zoom_to(run.layer("OUTPUT_POINTS"))
    user.tab(user.panel.adjust_page)
    figures = user.panel.adjust_page.figures.text()
    first, *_, last = user.pixels(run.layer("OUTPUT_SERVERS"))
    user.on_map(last, (first + last * 3) / 4, (first + last) / 2)
    user.wait()
    assert run.edited, user.panel.status.text()
    assert user.panel.adjust_page.figures.text() != figures
    user.save(HERE / f"{field}.gpkg", "Moved")
    after = column(run.layer("OUTPUT_POINTS"), field)
    assert not np.allclose(before, after)
    project.clear()
    run = user.open(HERE / f"{field}.gpkg", "Moved")
    assert (run.difference, column(run.layer("OUTPUT_POINTS"), field)) == ("", after)
    with patch.object(QDesktopServices, "openUrl") as opening:
        user.click(user.panel.buttons.pdf)
        user.wait()
    assert Path(opening.call_args[0][0].toLocalFile()).read_bytes().startswith(b"%PDF")
    return run


def a_moved_store_changes_the_shares():
    user = User()
    user.fill(
        "pack:winmarket",
        INPUT=QgsVectorLayer(SAMPLE, "city", "ogr"),
        WORKLOAD_FIELD="workload",
        SERVER_COUNT=5,
        CANDIDATES=sample("store_sites"),
        EXISTING=sample("our_stores"),
        RIVALS=sample("rivals"),
        **{f"{whose}_ATTRACTION_FIELD": "floor_m2" for whose in ("CANDIDATE", "EXISTING", "RIVAL")},
    )
    run = move_save_reopen_and_print(user, "share")
    spending, shares = (column(run.layer("OUTPUT_POINTS"), name) for name in ("workload", "share"))
    ours = sum(column(run.layer("OUTPUT_SERVERS"), "load"))
    assert np.isclose(ours, np.dot(spending, shares))
    rivals = run.layer("OUTPUT_RIVALS")
    assert np.isclose(ours + sum(column(rivals, "load")), sum(spending))
    assert rivals in layout_of(run).referenceMap().layers()


def a_moved_clinic_changes_the_access():
    user = User()
    user.fill(
        "pack:improveaccess",
        INPUT=QgsVectorLayer(SAMPLE, "city", "ogr"),
        WORKLOAD_FIELD="workload",
        SERVER_COUNT=6,
        EXISTING=sample("clinics"),
        SUPPLY_FIELD="doctors",
        NEW_SUPPLY=3,
        MAX_DISTANCE=2000,
    )
    run = move_save_reopen_and_print(user, "access")
    people, access = (column(run.layer("OUTPUT_POINTS"), name) for name in ("workload", "access"))
    doctors = sum(map(float, column(sample("clinics"), "doctors"))) + 2 * 3
    assert np.isclose(np.dot(people, access), doctors)


SCENES = (a_moved_store_changes_the_shares, a_moved_clinic_changes_the_access)

if __name__ == "__main__":
    play(SCENES)
