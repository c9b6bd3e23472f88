"""What a layout's pages say once they are drawn."""

import re
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from qgis.core import Qgis, QgsLayoutExporter

from pack_qgis.ui.layout.plan_layout import add_layout
from pack_qgis.ui.styles import STYLES


def layout_of(project, results, **options):
    layers = {name: project.addMapLayer(results[name]) for name in STYLES if name in results}
    return add_layout(project, layers, numbers=results, **options)


def page_texts(layout):
    """For each exported page, its pieces of text. SVG is the format that keeps them readable."""
    settings = QgsLayoutExporter.SvgExportSettings()
    settings.textRenderFormat = Qgis.TextRenderFormat.AlwaysText
    settings.exportMetadata = False
    with tempfile.TemporaryDirectory() as folder:
        outcome, why = QgsLayoutExporter.exportToSvg(layout.atlas(), f"{folder}/p.svg", settings)
        assert outcome == QgsLayoutExporter.ExportResult.Success, why
        pages = [ElementTree.parse(file) for file in sorted(Path(folder).iterdir(), key=_number)]
    return [[text.text or "" for text in page.findall(".//{*}text")] for page in pages]


def page_count(path):
    return len(re.findall(rb"/Type\s*/Page\b", Path(path).read_bytes()))


def _number(file):
    return [int(part) for part in file.stem.split("_")]
