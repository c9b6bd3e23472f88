"""A plan's layout as one PDF file."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import Qgis, QgsFeedback, QgsLayoutExporter, QgsPrintLayout, QgsVectorSimplifyMethod

from ...core import CancelledError

# A vertex is dropped if its triangle with its neighbours is smaller than this, squared.
TOLERANCE_MM = 0.15


def export_pdf(
    layout: QgsPrintLayout,
    path: str | Path,
    feedback: QgsFeedback | None = None,
    atlas: bool = True,
) -> None:
    """The overview and any tables, and with `atlas` a page for each server.

    For the main thread only. Raises OSError or CancelledError.
    """
    settings = QgsLayoutExporter.PdfExportSettings()
    # Text that can be searched and copied, and no grid of coordinates for PDF readers.
    settings.textRenderFormat = Qgis.TextRenderFormat.AlwaysText
    settings.appendGeoreference = False
    # QGIS's own tolerance is a tenth of a dot, which keeps every vertex of a surveyed border.
    settings.simplifyGeometries = False
    method = QgsVectorSimplifyMethod()
    method.setSimplifyAlgorithm(QgsVectorSimplifyMethod.SimplifyAlgorithm.Visvalingam)
    method.setThreshold(TOLERANCE_MM / 25.4 * layout.renderContext().dpi())
    layout.renderContext().setSimplifyMethod(method)
    if atlas:
        outcome, why = QgsLayoutExporter.exportToPdf(layout.atlas(), str(path), settings, feedback)
    else:
        outcome, why = QgsLayoutExporter(layout).exportToPdf(str(path), settings), ""
    if feedback is not None and feedback.isCanceled():
        raise CancelledError("Cancelled.")
    if outcome != QgsLayoutExporter.ExportResult.Success:
        raise OSError(why.rstrip(".") or "QGIS could not print it")
    if not _is_whole(Path(path)):
        raise OSError("a part of it did not reach the disk, which may be full")


def _is_whole(path: Path) -> bool:
    """Qt ignores a failed write. A PDF ends by saying where its index is, which any loss moves."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 64))
        end = re.search(rb"startxref\s+(\d+)\s+%%EOF\s*$", file.read())
        if end is not None:
            file.seek(int(end[1]))
        return end is not None and file.read(4) == b"xref"
