"""Places servers on a layer, and writes the layers, the report and a QGIS project."""

from __future__ import annotations

import argparse
import re
import sys
from pathlib import Path
from typing import Any

from headless import run_algorithm, start_qgis

TITLES = {
    "REGIONS": "Regions",
    "LINES": "Assignments",
    "POINTS": "Assigned points",
    "SERVERS": "Servers",
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "scripts/run",
        description=__doc__,
        epilog="Example: scripts/run towns.gpkg SERVER_COUNT=12 WORKLOAD_FIELD=people",
    )
    parser.add_argument(
        "words",
        nargs="*",
        metavar="[LAYER] NAME=VALUE",
        help="a layer (default: the sample city), then parameters as in docs/parameters.md",
    )
    parser.add_argument(
        "--output", type=Path, default=Path("output"), help="the folder to write to"
    )
    parser.add_argument(
        "--crs", help="of a CSV file's coordinates (default: EPSG:4326 for lon and lat)"
    )
    return parser.parse_intermixed_args()


def main() -> int:
    arguments = parse_arguments()
    start_qgis()
    from osgeo import gdal
    from qgis.core import QgsProcessingException

    from pack_qgis.core import InputError

    # GDAL complains when QGIS tries to index the metrics table. Real faults come as exceptions.
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    folder = arguments.output.resolve()
    try:
        parameters = read_parameters(arguments.words, arguments.crs)
        folder.mkdir(parents=True, exist_ok=True)
        results = solve(parameters, folder)
    except (QgsProcessingException, InputError, OSError) as error:
        print(
            "Error:",
            str(error).strip().splitlines()[-1].removeprefix("_core.QgsProcessingException: "),
            file=sys.stderr,
        )
        return 1
    write_project(results, folder / "plan.qgz")
    print(
        f"\nReport:  {folder / 'report.html'}\nProject: {folder / 'plan.qgz'}\nLayers:  "
        f"{folder / 'plan.gpkg'}"
    )
    return 0


def read_parameters(words: list[str], crs: str | None) -> dict[str, Any]:
    from qgis.core import QgsApplication, QgsCoordinateReferenceSystem

    from pack_qgis.core import InputError
    from pack_qgis.processing_provider.csv_stand_ins import CRS_PROPERTY, CSV_SUFFIXES, stand_in
    from pack_qgis.ui.sample import SAMPLE, SAMPLE_PARAMETERS

    parameters: dict[str, Any] = {"INPUT": str(SAMPLE), **SAMPLE_PARAMETERS}
    if words and not re.match(r"\w+=", words[0]):
        parameters, words = {"INPUT": words[0], "SERVER_COUNT": 10}, words[1:]
    algorithm = QgsApplication.processingRegistry().algorithmById("pack:placeservers")
    for word in words:
        name, equals, value = word.partition("=")
        definition = algorithm.parameterDefinition(name)
        if not equals or definition is None or definition.isDestination():
            raise InputError(
                f"“{word}” is not NAME=VALUE with an input parameter from docs/parameters.md."
            )
        parameters[definition.name()] = value or None
    if crs and not QgsCoordinateReferenceSystem(crs).isValid():
        raise InputError(f"“{crs}” is not a CRS. Give one such as EPSG:3067.")
    for name in ("INPUT", "CANDIDATES", "EXISTING") if crs else ():
        if str(parameters.get(name)).lower().endswith(CSV_SUFFIXES):
            parameters[name] = stand_in(str(Path(parameters[name]).resolve(strict=True)))
            parameters[name].setCustomProperty(CRS_PROPERTY, crs)
    return parameters


def solve(parameters: dict[str, Any], folder: Path) -> dict[str, Any]:
    from qgis.core import QgsProcessingFeedback

    from pack_qgis.processing_provider.writing.targets import table_destination

    class Printing(QgsProcessingFeedback):
        def pushInfo(self, text: str) -> None:
            print(text, flush=True)

        def pushWarning(self, text: str) -> None:
            print("Warning:", text, flush=True)

        setProgressText = pushInfo

    outputs = {
        f"OUTPUT_{name}": table_destination(folder / "plan.gpkg", name.lower())
        for name in (*TITLES, "METRICS")
    }
    outputs["OUTPUT_REPORT"] = str(folder / "report.html")
    return run_algorithm("pack:placeservers", {**parameters, **outputs}, Printing(False))


def write_project(results: dict[str, Any], path: Path) -> None:
    from qgis.core import QgsProject, QgsReferencedRectangle, QgsVectorLayer

    project = QgsProject.instance()
    for name, title in TITLES.items():
        layer = project.addMapLayer(QgsVectorLayer(results[f"OUTPUT_{name}"], title, "ogr"), False)
        project.layerTreeRoot().insertLayer(0, layer).setExpanded(name != "REGIONS")
        if name == "REGIONS":
            project.setCrs(layer.crs())
            project.viewSettings().setDefaultViewExtent(
                QgsReferencedRectangle(layer.extent(), layer.crs())
            )
    project.write(str(path))
    project.clear()


if __name__ == "__main__":
    sys.exit(main())
