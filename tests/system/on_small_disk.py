"""Replaces an earlier result in each format, with less and less room. Prints what goes wrong.

It needs a mount namespace of its own. Arguments: a folder, and how many sizes to try.
"""

import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

from headless import start_qgis

start_qgis()

from qgis.core import QgsProcessingException, QgsVectorLayer  # noqa: E402
from support.layers import SIX, layer, run  # noqa: E402

PAGE = 4096
LAYER_FORMATS = "gpkg shp fgb csv geojson geojsonl gml kml tab sqlite xlsx ods sql"
FORMATS = [
    *(("OUTPUT_POINTS", suffix) for suffix in LAYER_FORMATS.split()),
    # A GeoPackage that is not there yet.
    ("OUTPUT_SERVERS", "gpkg"),
    ("OUTPUT_REPORT", "html"),
    ("OUTPUT_WORKBOOK", "xlsx"),
    ("OUTPUT", "pdf"),
]
base, sizes = Path(sys.argv[1]), int(sys.argv[2])
disk = base / "disk"
sites = layer(SIX[::3])
few, many = (
    layer([(500000 + 17 * n, 7000000 + n * n % 97) for n in range(count)]) for count in (5, 150)
)
servers = run("evaluateplan", INPUT=few, EXISTING=sites)["OUTPUT_SERVERS"]


def write(output, path, points):
    if output == "OUTPUT":
        title = f"{points.featureCount()} points"
        return run("printplan", [], SERVERS=servers, ATLAS=False, TITLE=title, OUTPUT=str(path))
    return run("evaluateplan", [], INPUT=points, EXISTING=sites, **{output: str(path)})


def content(path):
    """What a reader gets, without what differs from run to run."""
    if not path.exists() or path.suffix in (".html", ".pdf"):
        return path.exists() and (round(path.stat().st_size, -3), path.read_bytes()[-6:])
    if path.suffix in (".gpkg", ".sqlite"):
        with closing(sqlite3.connect(path)) as database:
            assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            names = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            return {
                name: database.execute(f'SELECT * FROM "{name}" ORDER BY 1').fetchall()
                for (name,) in names.fetchall()
                if name in ("plan", "rtree_plan_geom")
            }
    if path.suffix in (".xlsx", ".ods"):
        sheet = "|layername=Points" * (output == "OUTPUT_WORKBOOK")
        return [row.attributes() for row in QgsVectorLayer(f"{path}{sheet}").getFeatures()]
    return {f.name: f.read_bytes() for f in path.parent.iterdir() if f.suffix != ".qml"}


def free():
    return shutil.disk_usage(disk).free


disk.mkdir()
subprocess.run(["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", disk], check=True)
for output, suffix in FORMATS:
    folder, empty = disk / f"{output}-{suffix}", free()
    folder.mkdir()
    path = folder / f"plan.{suffix}"
    write(output, path, many)
    new, needed = content(path), empty - free()
    shutil.rmtree(folder)
    folder.mkdir()
    if output != "OUTPUT_SERVERS":
        write(output, path, few)
    old, earlier = content(path), shutil.copytree(folder, base / folder.name)
    most, endings = needed * (3 if suffix == "gpkg" else 1) // PAGE + 1, []
    for pages in sorted({round(most * step / (sizes - 1)) for step in range(sizes)}):
        (disk / "filler").write_bytes(bytes(free() - pages * PAGE))
        try:
            warnings, expected = write(output, path, many)["warnings"], new
            endings.append("unstyled" if "style could not" in warnings else "written")
        except QgsProcessingException as error:
            expected = old
            endings.append("refused")
            if "full" not in str(error) or re.search("sqlite3|INSERT|CREATE|COMMIT", str(error)):
                print(f"FAULT {folder.name}, {pages} pages: {str(error).splitlines()[-1]}")
        (disk / "filler").unlink()
        if content(path) != expected or list(folder.glob(".pack-*")):
            print(f"FAULT {folder.name}, {pages} pages: {endings[-1]}, and damaged")
        if any(not style.read_bytes().endswith(b"</qgis>\n") for style in folder.glob("*.qml")):
            print(f"FAULT {folder.name}, {pages} pages: the style is cut off")
        shutil.rmtree(folder)
        shutil.copytree(earlier, folder)
    if (endings[0], endings[-1]) != ("refused", "written"):
        print(f"FAULT {folder.name}: from {endings[0]} to {endings[-1]}")
    print(folder.name, {ending: endings.count(ending) for ending in endings}, flush=True)
    shutil.rmtree(folder)
print("done", flush=True)
