import re
from pathlib import Path

import pytest
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QUrl

from pack_qgis.ui.manual import manual_url

pytestmark = pytest.mark.usefixtures("project")


def file_of(url):
    return Path(QUrl(url).toLocalFile())


def test_every_help_button_opens_a_heading_that_exists():
    for algorithm in QgsApplication.processingRegistry().providerById("pack").algorithms():
        page = file_of(algorithm.helpUrl()).read_text(encoding="utf-8")
        (start,) = re.findall(r'data-start="([^"]*)"', page)
        assert f' id="{start}">' in page if start else algorithm.GUIDE.endswith(".md")


def test_a_section_may_be_on_any_page():
    page = file_of(manual_url("roads.md#Travel modes")).read_text(encoding="utf-8")
    assert 'data-start="travel-modes"' in page
    assert "motorway_link" in page


def test_every_link_and_picture_of_the_manual_is_on_this_computer():
    folder = file_of(manual_url()).parent
    links = {
        link
        for page in folder.glob("*.html")
        for link in re.findall(r'(?:href|src)="(?!http)([^"#]+)', page.read_text(encoding="utf-8"))
    }
    targets = [file_of(link) if link.startswith("file:") else folder / link for link in links]
    assert {".html", ".png"} <= {target.suffix for target in targets}
    assert [target for target in targets if not target.exists()] == []
