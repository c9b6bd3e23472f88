"""Workbooks are read back as XML, without GDAL, to see what a spreadsheet would see."""

import re
from zipfile import ZipFile

import pytest
from qgis.core import QgsApplication, QgsProcessingException
from qgis.PyQt.QtCore import QDate, QDateTime, QTime
from support.layers import SIX, column, layer, place, run, saved, table
from support.workbooks import columns_of, read_workbook

from pack_qgis.ui import workbook
from pack_qgis.ui.workbook import Worksheet, workbook_bytes

pytestmark = pytest.mark.usefixtures("project")


def test_the_sheets_hold_what_the_layers_and_numbers_do(tmp_path):
    ids = ["007", "010", "1e3", "4.50", "2024-01-02", "true", "0"]
    points = layer([*SIX, None], id=ids, users=[1, 4, 1, 1, 5, 1, 9])
    results = place(
        points, 2, ID_FIELD="id", WORKLOAD_FIELD="users", OUTPUT_WORKBOOK=str(tmp_path / "plan")
    )
    assert results["OUTPUT_WORKBOOK"] == str(tmp_path / "plan.xlsx")
    book = read_workbook(results["OUTPUT_WORKBOOK"])
    assert list(book) == [
        "Summary",
        "Servers",
        "Points",
        "Settings",
        "Overview",
        "By server",
        "By point",
    ]
    for sheet in ("Servers", "Points"):
        output, cells = results[f"OUTPUT_{sheet.upper()}"], columns_of(book[sheet])
        assert list(cells) == output.fields().names()
        assert cells == {name: pytest.approx(column(output, name)) for name in cells}
    assert columns_of(book["Points"])["id"] == ids
    assert columns_of(book["Servers"])["site_id"] == ["010", "2024-01-02"]
    summary = {row[0]: row[1] for row in book["Summary"]}
    assert summary["objective"] == pytest.approx(results["OBJECTIVE"])
    assert (summary["lightest_load"], summary["heaviest_load"]) == (6, 7)
    assert book["Summary"][1][2].startswith("2 servers serve 6 points")
    assert ["WORKLOAD_FIELD", "users"] in [row[:2] for row in book["Settings"]]


def test_it_is_skipped_by_default_and_needs_no_other_output():
    algorithm = QgsApplication.processingRegistry().algorithmById("pack:evaluateplan")
    assert not algorithm.parameterDefinition("OUTPUT_WORKBOOK").createByDefault()
    given = {"INPUT": layer(SIX), "EXISTING": layer(SIX[:1])}
    assert "OUTPUT_WORKBOOK" not in run("evaluateplan", **given)
    alone = run("evaluateplan", ["OUTPUT_WORKBOOK"], **given)
    assert columns_of(read_workbook(alone["OUTPUT_WORKBOOK"])["Servers"])["load"] == [6]


def test_it_replaces_an_earlier_result_but_no_other_workbook(tmp_path):
    for count in (2, 3):
        place(layer(SIX), count, OUTPUT_WORKBOOK=str(tmp_path / "plan.xlsx"))
    assert len(read_workbook(tmp_path / "plan.xlsx")["Servers"]) == 1 + 3
    budget = saved(table(cost=[1]), tmp_path / "budget.xlsx")
    with pytest.raises(QgsProcessingException, match="would replace"):
        place(layer(SIX), 2, OUTPUT_WORKBOOK=budget)
    assert list(read_workbook(budget)) == ["budget"]


def test_no_value_is_lost_or_spoils_the_file(tmp_path):
    values = {
        "long id": [2**53 + 1, 1],
        "number": [float("nan"), 0.1],
        "text": ["a\x00b\x0bc", "x" * 40_000],
        "odd text": ["\ufffe_x000D_<\r", "\U0001f600" * 20_000],
        "old day": [QDate(1850, 5, 6), QDate(1900, 3, 1)],
        "day": [QDate(1970, 1, 2), None],
        "moment": [QDateTime(QDate(1970, 1, 1), QTime(12, 0)), None],
    }
    sheet = Worksheet("Points", list(values), list(zip(*values.values())))
    (tmp_path / "book.xlsx").write_bytes(workbook_bytes([sheet], lambda: None))
    assert columns_of(read_workbook(tmp_path / "book.xlsx")["Points"]) == {
        "long id": ["9007199254740993", "1"],
        "number": [None, 0.1],
        "text": ["abc", "x" * 32_767],
        "odd text": ["_x005F_x000D_<\r", "\U0001f600" * 16_383],
        "old day": ["1850-05-06", 61],
        # A spreadsheet counts days, and 1 January 1970 is its day 25,569.
        "day": [25_570, None],
        "moment": [25_569.5, None],
    }


def test_rows_past_the_end_of_a_sheet_go_on_in_another(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 2)
    sheet = Worksheet("Points", ["n"], [[1], [2], [3]])
    (tmp_path / "book.xlsx").write_bytes(workbook_bytes([sheet], lambda: None))
    book = read_workbook(tmp_path / "book.xlsx")
    assert book == {"Points": [["n"], [1], [2]], "Points 2": [["n"], [3]]}


def test_it_opens_on_sheets_in_the_user_s_words_and_names_no_folder(tmp_path):
    (tmp_path / "secret").mkdir()
    source = saved(layer(SIX, town=list("ABCDEF"), w=[1000] * 6), tmp_path / "secret" / "t.gpkg")
    given = {"NAME_FIELD": "town", "WORKLOAD_FIELD": "w", "EXISTING": layer(SIX[:1])}
    nouns = {"SERVER_NOUN": "clinic", "WORKLOAD_NOUN": "patients", "POINT_NOUN": "town"}
    path = place(source, 2, ["OUTPUT_WORKBOOK"], **given, **nouns)["OUTPUT_WORKBOOK"]
    book = read_workbook(path)
    assert list(book)[4:] == ["Overview", "By clinic", "By town"]
    clinics = columns_of(book["By clinic"])
    assert (clinics["Clinic"], clinics["Patients today"]) == (["Clinic 1", "E"], [6000, None])
    assert columns_of(book["By town"])["Moves"] == ["no"] * 3 + ["yes"] * 3
    assert ["Most patients", 6000, 3000, -3000] in book["Overview"]
    assert not re.search("server|load", str([book[name] for name in list(book)[4:]]), re.IGNORECASE)
    assert "secret" not in str(book)
    assert "INPUT=t.gpkg" in str(book["Settings"])
    with ZipFile(path) as archive:
        assert b'activeTab="4"' in archive.read("xl/workbook.xml")
        assert b'formatCode="#,##0"' in archive.read("xl/styles.xml")
    # GDAL reads it too, as programs did those of release 1.1.0.
    assert column(f"{path}|layername=Servers", "load") == [3000, 3000]


def test_a_layer_that_is_given_by_its_address_is_named_by_its_file(tmp_path):
    (tmp_path / "shops.csv").write_text("x,y\n1,2\n")
    address = f"delimitedtext://{(tmp_path / 'shops.csv').as_uri()}?xField=x&yField=y"
    book = read_workbook(place(address, 1, ["OUTPUT_WORKBOOK"])["OUTPUT_WORKBOOK"])
    assert book["Overview"][0][0].startswith("Server plan: shops")
    assert tmp_path.name not in str(book)
