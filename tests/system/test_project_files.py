import ast
import re

import pytest
from headless import ROOT
from make_reference import PAGE, reference
from qgis.core import QgsApplication
from qt6_spellings import faults_in
from support.released import public_names

from pack_qgis.processing_provider.provider import ALGORITHMS

pytestmark = pytest.mark.usefixtures("project")


def test_the_parameter_reference_matches_the_code():
    assert PAGE.read_text(encoding="utf-8") == reference(), "run scripts/make_reference.py"


def test_every_parameter_has_help_and_a_dialog_shows_a_dozen_at_most():
    algorithms = QgsApplication.processingRegistry().providerById("pack").algorithms()
    assert len(algorithms) == len(ALGORITHMS)
    for algorithm in algorithms:
        definitions = algorithm.parameterDefinitions()
        assert all(definition.help().endswith(".") for definition in definitions)
        plain = [
            d for d in definitions if not d.isDestination() and not d.flags() & d.Flag.FlagAdvanced
        ]
        assert len(plain) <= 12


def test_every_output_field_and_number_is_documented():
    pages = (
        ROOT / "docs" / f"{name}.md" for name in ("outputs", "markets", "access", "resilience")
    )
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    algorithms = public_names()["algorithms"].values()
    settings = {
        name.lower() for each in algorithms for name in (*each["parameters"], *each["outputs"])
    }
    fields = {name for each in algorithms for fields in each["fields"].values() for name in fields}
    numbers = {name for each in algorithms for name in each["outputs"]}
    settings |= {name.lower() for name in re.findall(r"`([A-Z_]+)`", text)}
    assert [name for name in (fields - settings - {"n"}) | numbers if f"`{name}`" not in text] == []


def test_every_link_in_the_docs_leads_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("*/*.md")]
    links = [
        (page, link)
        for page in pages
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    ]
    assert len(links) > 10
    assert [link for page, link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [("core", "qgis|PyQt|ui|processing_provider"), ("ui", "processing_provider")],
)
def test_imports_go_one_way(package, forbidden):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 9))):
            if isinstance(node, (ast.Import, ast.ImportFrom)):
                module = getattr(node, "module", None) or node.names[0].name
                assert not re.match(rf"({forbidden})\d?\b", module), path


@pytest.mark.parametrize(
    ("code", "count"),
    [
        ("x = Qt.AlignLeft", 1),
        ("x = QgsWkbTypes.Point", 1),
        ("dialog.exec_()", 1),
        ("from PyQt5.QtCore import Qt", 1),
        ("from qgis.PyQt.QtCore import QRegExp", 1),
        ("x = QVariant.Int", 1),
        ("x = Qt.AlignmentFlag.AlignLeft, QgsWkbTypes.Type.Point, QgsProject.instance()", 0),
    ],
)
def test_the_qt6_check_tells_dropped_spellings_from_kept_ones(code, count):
    assert len(faults_in(code)) == count
