"""The HTML output."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameterFileDestination

from ...core import PackError
from ...ui.qgis_versions import tr
from ..call import Call


def add_report(algorithm: QgsProcessingAlgorithm) -> None:
    report = QgsProcessingParameterFileDestination(
        "OUTPUT_REPORT", tr("Report"), tr("HTML files (*.html)"), None, True, True
    )
    report.setHelp(tr("One HTML file that needs no network and prints well."))
    algorithm.addParameter(report)


def write_report(call: Call, page: Callable[[], str]) -> dict[str, str]:
    """`page` is not called if the report is skipped."""
    if not call.is_set("OUTPUT_REPORT"):
        return {}
    path = call.algorithm.parameterAsFileOutput(call.parameters, "OUTPUT_REPORT", call.context)
    if not path:
        return {}
    text = page()
    try:
        Path(path).write_text(text, encoding="utf-8")
    except OSError as error:
        raise PackError(f"The report could not be written to {path}: {error.strerror}.") from None
    return {"OUTPUT_REPORT": path}
