"""The report, and other outputs that are plain files."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameterFileDestination

from ...ui.qgis_versions import tr
from ..call import Call


def add_report(algorithm: QgsProcessingAlgorithm) -> None:
    about = "One HTML file that needs no network and prints well."
    _add_file(algorithm, "OUTPUT_REPORT", "Report", "HTML files (*.html)", about, True)


def add_workbook(algorithm: QgsProcessingAlgorithm) -> None:
    about = "One XLSX file with an overview, the servers, the points and the settings."
    _add_file(algorithm, "OUTPUT_WORKBOOK", "Workbook", "Excel workbooks (*.xlsx)", about, False)


def _add_file(
    algorithm: QgsProcessingAlgorithm, name: str, label: str, kind: str, about: str, made: bool
) -> None:
    """An optional output, which is `made` by default or else skipped."""
    file = QgsProcessingParameterFileDestination(name, tr(label), tr(kind), None, True, made)
    file.setHelp(tr(about))
    algorithm.addParameter(file)


def write_report(call: Call, page: Callable[[], str]) -> dict[str, str]:
    """`page` is not called if the report is skipped."""
    return write_file(call, "OUTPUT_REPORT", lambda path: path.write_text(page(), encoding="utf-8"))


def write_file(call: Call, name: str, write: Callable[[Path], object]) -> dict[str, str]:
    """The result for an output that is a plain file. `write` is not called if it is skipped."""
    target = call.delivery.targets.get(name)
    if target is None:
        return {}
    with target.explaining():
        write(call.delivery.aside(target))
    return {name: str(target.file)}


def in_batch_dialog(feedback: object) -> bool:
    """QGIS's batch dialog fails on any report among the results, as it lists it without a time."""
    return type(feedback).__name__.endswith("BatchFeedback")


def list_report(algorithm: QgsProcessingAlgorithm, path: str) -> None:
    """Put it in the Results Viewer, as the dialog would have. For the main thread."""
    with suppress(ImportError):
        from processing.core.ProcessingResults import resultsList

        resultsList.addResult(algorithm.icon(), Path(path).name, time.localtime(), path)
