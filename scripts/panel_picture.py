"""Runs inside a QGIS window: solves and edits a plan in the panel, and takes its picture."""

from __future__ import annotations

from importlib import import_module

from headless import ROOT
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsVectorLayer


def main() -> None:
    # The window's path has the tests too.
    user = import_module("support.user").User()
    wards = QgsVectorLayer(str(ROOT / "samples" / "wards.geojson"), "Wards (generated)", "ogr")
    page = user.panel.adjust_page
    for count in (5, 6):
        user.fill(
            "pack:buildterritories",
            INPUT=wards,
            ID_FIELD="ward_id",
            WORKLOAD_FIELD="customers",
            SERVER_COUNT=count,
            SERVER_NOUN="team",
            WORKLOAD_NOUN="customers",
        )
        run = user.run()
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:32635"))
    user.zoom_to(wards)
    user.tab(page)
    first, *others = user.pixels(run.layer("OUTPUT_SERVERS"))
    others.sort(key=lambda at: (at - first).manhattanLength())
    user.on_map(others[-1], button=import_module("support.user").RIGHT)
    user.cell(page.table, page.table.chosen(), page.table.LOCKS[1])
    user.tool("Paint")
    user.on_map(first)
    user.on_map(first, first + (others[1] - first) * 0.8)
    user.tool("Paint")
    user.photograph(ROOT / "docs" / "images" / "panel.png")


if __name__ == "__main__":
    main()
