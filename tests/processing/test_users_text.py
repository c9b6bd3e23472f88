"""Ids, names and nouns stay text wherever they are shown or run."""

import csv
import html
import re
import shlex
from pathlib import Path
from subprocess import list2cmdline

import pytest
from qgis.core import QgsApplication, QgsExpression, QgsExpressionContext, QgsExpressionContextUtils
from support.layers import SIX, column, layer, place, run, table
from support.pages import Page
from support.printed import layout_of, page_texts
from support.workbooks import columns_of, read_workbook

from pack_qgis.ui.command import command_line

pytestmark = pytest.mark.usefixtures("project")
#: Were one of them run as an expression or a formula, it would give 1369.
TEXTS = [
    "<script>A</script>",
    'O\'Brien "A" \\1',
    "=37*37",
    "[% 37*37 %]",
    "$(a) `b` ${c} &lt Ä",
    "$CURRENT_DATE",
]


def plan_named(text, **outputs):
    """Every id is one of the texts, and the layer, a field, the unit and both nouns are `text`."""
    points = layer(SIX, name=text, code=TEXTS, vip=[1] * 6)
    points.dataProvider().renameAttributes({1: text})
    points.updateFields()
    pairs = [(a, b, float(a != b)) for a in TEXTS for b in TEXTS]
    costs = table(**dict(zip(("InputID", "TargetID", "Distance"), zip(*pairs))))
    words = dict.fromkeys(("SERVER_NOUN", "WORKLOAD_NOUN", "MATRIX_UNIT", "PRIORITY_FIELD"), text)
    return place(points, 6, ID_FIELD="code", MATRIX=costs, **words, **outputs)


def assert_inert(page):
    assert page.tags.isdisjoint({"script", "link", "img", "iframe"})
    assert page.attributes.isdisjoint({"src", "href"})


@pytest.mark.parametrize("text", TEXTS)
def test_in_reports_commands_workbooks_and_legends(text):
    results = plan_named(text, OUTPUT_REPORT="TEMPORARY_OUTPUT", OUTPUT_WORKBOOK="TEMPORARY_OUTPUT")
    page = Page(results["OUTPUT_REPORT"])
    assert_inert(page)
    assert all(each in page.text for each in (*TEXTS, f"{text} plan: {text}", f"of the {text} "))
    source = Path(results["OUTPUT_REPORT"]).read_text(encoding="utf-8")
    command = html.unescape(re.search("<pre>(.*)</pre>", source)[1])
    assert {f"SERVER_NOUN={text}", f"PRIORITY_FIELD={text}"} <= set(shlex.split(command))

    book = read_workbook(results["OUTPUT_WORKBOOK"])
    points = columns_of(book["Points"])
    assert points["code"] == points["site_id"] == TEXTS
    assert points[text] == [1] * 6
    assert ["WORKLOAD_NOUN", text] in [row[:2] for row in book["Settings"]]

    servers = results["OUTPUT_SERVERS"]
    assert servers.renderer().legendSymbolItems()[0].label() == f"{text} (area shows {text})"
    context = QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(servers))
    context.setFeature(next(servers.getFeatures()))
    assert QgsExpression(servers.labeling().settings().fieldName).evaluate(context) == "#1: 1"


@pytest.mark.parametrize("text", TEXTS)
def test_in_layouts(project, text):
    results, roads = plan_named(text), project.addMapLayer(layer(SIX))
    metadata = roads.metadata()
    metadata.setRights([f"© {text}"])
    roads.setMetadata(metadata)
    layout = layout_of(project, results, title=f"Title {text}", background=[roads])
    layout.atlas().setFilterFeatures(True)
    layout.atlas().setFilterExpression(f"server_id = {TEXTS.index(text) + 1}")
    overview, page = ("".join(texts) for texts in page_texts(layout))
    for shown in (overview, page):
        assert "1369" not in shown
        assert not re.search(r"char\(|'\[' %\]|'\$' %\]", shown)
        for part in (f"Title {text}", f"© {text}", f"{text} (area shows {text})"):
            assert part in shown, shown
    assert all(each[:12] in overview for each in TEXTS)
    assert f"{text} {TEXTS.index(text) + 1}" in page
    assert f"Site {text}" in page
    assert f"0 {text}" in overview
    assert f"Mean distance ({text})" in page


def test_in_a_comparison():
    setups = table(SERVER_COUNT=[1] * 6, NAME=TEXTS)
    given = {"INPUT": layer(SIX, name=TEXTS[0]), "SERVER_NOUN": TEXTS[0], "EFFORT": 0}
    page = Page(
        run("comparescenarios", ["OUTPUT_REPORT"], SCENARIOS=setups, **given)["OUTPUT_REPORT"]
    )
    assert_inert(page)
    assert all(text in page.text for text in TEXTS)


def test_in_layers_that_a_spreadsheet_opens(tmp_path):
    files = {"OUTPUT_LINES": tmp_path / "l.csv", "OUTPUT_SERVERS": tmp_path / "s.xlsx"}
    results = plan_named("plain", **{name: str(path) for name, path in files.items()})
    with files["OUTPUT_LINES"].open(encoding="utf-8-sig") as file:
        ids = [row["point_id"] for row in csv.DictReader(file)]
    assert ids == [f"'{text}" if text[0] == "=" else text for text in TEXTS]
    (sheet,) = read_workbook(files["OUTPUT_SERVERS"]).values()
    assert columns_of(sheet)["site_id"] == column(results["OUTPUT_POINTS"], "site_id") == TEXTS


def test_in_commands_for_either_shell():
    arguments = {f"P{at}": text for at, text in enumerate(TEXTS)}
    assert shlex.split(command_line("pack:x", arguments, windows=False))[4:] == [
        f"{k}={v}" for k, v in arguments.items()
    ]
    assert command_line("pack:x", {"A": 'a "b" & %c%'}, windows=True).endswith(
        r'^"A=a \^"b\^" ^& ^%c^%^"'
    )


@pytest.mark.parametrize("folder", ["qgis", "qgis-ltr"])
def test_in_a_command_that_osgeo4w_s_batch_file_passes_on(folder, monkeypatch):
    def as_cmd_reads(line):
        """Outside quotes, a caret protects the next sign, and a bare & or | starts a command."""
        pieces = re.findall(r'"[^"]*"?|\^.|.', line)
        assert not set(pieces) & set("&|<>")
        return "".join(piece.removeprefix("^") for piece in pieces)

    monkeypatch.setattr(QgsApplication, "prefixPath", lambda: f"C:/OSGeo4W/apps/{folder}")
    # With a space in each, Python's own quoting for Windows applies to all.
    arguments = {f"P {at}": text for at, text in enumerate([*TEXTS, 'a" & b', "^a.gpkg|layerid=0"])}
    words = [f"{name}={text}" for name, text in arguments.items()]
    passed_on = as_cmd_reads(as_cmd_reads(command_line("pack:x", arguments, windows=True)))
    assert passed_on == list2cmdline([f"qgis_process-{folder}", "run", "pack:x", "--", *words])
