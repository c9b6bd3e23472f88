"""Tables whose values a careless reader would get wrong without a word."""

from zipfile import ZipFile

import pytest
from qgis.core import QgsProcessingException
from support.layers import SIX, column, layer, place, run
from support.workbooks import spreadsheet

from pack_qgis.ui.workbook import Worksheet, workbook_bytes

pytestmark = pytest.mark.usefixtures("project")


def written(tmp_path, text, suffix=".csv"):
    if suffix != ".csv":
        return spreadsheet(tmp_path / f"t{suffix}", text)
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return str(tmp_path / "t.csv")


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_numbers_become_numbers_and_codes_stay_text(suffix, tmp_path):
    text = (
        "Zip,Area,Shop,Lat,Lon,2025,rate\n90210,007,1,50.1,10.1,100,0.5\n10001,12,2,50.2,10.2,7,\n"
    )
    results = place(written(tmp_path, text, suffix), 1, WORKLOAD_FIELD="2025", ID_FIELD="Shop")
    expected = {
        "Zip": ["90210", "10001"],
        "Area": ["007", "12"],
        "Shop": ["1", "2"],
        "Lat": [50.1, 50.2],
        "2025": [100, 7],
        "rate": [0.5, None],
    }
    assert {name: column(results["OUTPUT_POINTS"], name) for name in expected} == expected


@pytest.mark.parametrize(
    ("text", "load"),
    [
        ("lon;lat;w\n25,471;65,012;1.200\n25,432;65,003;340\n", 1540),
        ("lon;lat;w;area\n25;65;1.200;0,5\n26;65;340;2\n", 1540),
        ("lon,lat,w\n25.471,65.012,1.200\n25.432,65.003,340\n", 341.2),
    ],
)
def test_the_other_columns_tell_thousands_from_decimals(text, load, tmp_path):
    results = place(written(tmp_path, text), 1, [], WORKLOAD_FIELD="w")
    assert results["HEAVIEST_LOAD"] == pytest.approx(load)
    assert "values such as 1.200" in results["warnings"]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".ods"])
@pytest.mark.parametrize(
    "text",
    [
        "pid,north,south\na,1.5,9\nb,9,2\n",
        "Depot study\npid,north,south\na,1.5,9\nb,9,2\n",
        ",,,\n,,,\n,pid,north,south\n,a,1.5,9\n,b,9,2\n",
        ",Depot study,,\n,,,\n,,north,south\n,a,1.5,9\n,b,9,2\n",
    ],
)
def test_a_wide_matrix_is_found_wherever_it_stands(text, suffix, tmp_path):
    points, depots = layer(SIX[:2], pid=["a", "b"]), layer(SIX[3:5], sid=["north", "south"])
    given = {"INPUT": points, "ID_FIELD": "pid", "EXISTING": depots, "EXISTING_ID_FIELD": "sid"}
    results = run("assignpoints", [], **given, MATRIX=written(tmp_path, text, suffix), MINIMIZE=1)
    assert results["OBJECTIVE"] == 3.5


def restyled(path, part, change):
    with ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts[part] = change(parts[part])
    with ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)


def balances(path):
    given = {"INPUT": layer(SIX), "SERVER_COUNT": 2, "EFFORT": 0, "SCENARIOS": path}
    return column(run("comparescenarios", ["OUTPUT_METRICS"], **given)["OUTPUT_METRICS"], "balance")


def test_a_percentage_is_read_as_its_author_sees_it(tmp_path):
    assert balances(written(tmp_path, 'name;balance\na;20%\nb;"2,5 %"\nc;0,5\n')) == [20, 2.5, 0.5]
    path = written(tmp_path, "name,balance\na,X\nb,Y\n", ".xlsx")
    formats = '<cellXfs><xf numFmtId="0"/><xf numFmtId="9"/></cellXfs>'
    restyled(path, "xl/styles.xml", lambda _: f"<styleSheet>{formats}</styleSheet>")
    cells = '<c r="B2" s="1"><v>0.2</v></c></row><row r="3"><c r="B3"><v>0.5</v></c></row>'
    sheet = "xl/worksheets/sheet1.xml"
    restyled(
        path, sheet, lambda xml: xml.split('<c r="B2"')[0] + cells + "</sheetData></worksheet>"
    )
    assert balances(path) == [20, 0.5]
    restyled(path, sheet, lambda xml: xml.replace("0.5", "0.2"))
    with pytest.raises(QgsProcessingException, match="may or may not be shown as percentages"):
        balances(path)


def test_a_percentage_in_an_open_document_is_too(tmp_path):
    path = written(tmp_path, "name,balance\na,X\n", ".ods")
    text = '<table:table-cell office:value-type="string">\n<text:p>X</text:p>'
    percent = '<table:table-cell office:value-type="percentage" office:value="0.07">'
    restyled(path, "content.xml", lambda xml: xml.replace(text, percent))
    assert balances(path) == [7]


def test_of_two_pairs_of_coordinates_the_possible_or_the_chosen_one_is_taken(tmp_path):
    def longitude(text, **more):
        results = place(written(tmp_path, text), 1, ["OUTPUT_SERVERS"], **more)
        return column(results["OUTPUT_SERVERS"], "lon")

    head = "old_lon,old_lat,new_lon,new_lat\n"
    assert longitude(f"{head}385000,6672000,24.9,60.1\n") == [24.9]
    assert longitude(f"{head},,24.9,60.1\n") == [24.9]
    both = f"{head}10,50,24.9,60.1\n"
    with pytest.raises(QgsProcessingException, match=r"several pairs.*X_FIELD and Y_FIELD"):
        longitude(both)
    assert longitude(both, X_FIELD="old_lon", Y_FIELD="old_lat") == [10]
    assert longitude("Breite;Länge\n50,1;10,5\n", X_FIELD="Länge", Y_FIELD="Breite") == [10.5]
    with pytest.raises(QgsProcessingException, match="Choose both"):
        longitude(both, X_FIELD="old_lon")


def test_ids_that_look_alike_and_idle_replicas_are_pointed_out(tmp_path):
    log = "ap,start,end\nNorth,1700000000,1700000900\nNORTH,1700000500,1700000600\n"
    fields = {"POINT_FIELD": "ap", "START_FIELD": "start", "END_FIELD": "end"}
    results = run("peakworkload", ["OUTPUT"], INPUT=written(tmp_path, log), **fields)
    assert "“NORTH” and “North”" in results["warnings"]
    units = layer(SIX, rep=["Ann"] * 3 + ["ANN"] * 3)
    results = run("buildterritories", [], INPUT=units, CURRENT_FIELD="rep", EFFORT=0)
    assert "“ANN” and “Ann”" in results["warnings"]
    assert "no point gets a backup" in place(layer(SIX), 3, [], REPLICAS=3)["warnings"]
    assert not place(layer(SIX), 3, [])["warnings"]


def test_a_workbook_that_begins_with_a_cover_sheet_names_its_sheets(tmp_path):
    sheets = [Worksheet("About", ["Export"], []), Worksheet("Shops", ["lon", "lat"], [[24, 60]])]
    (tmp_path / "t.xlsx").write_bytes(workbook_bytes(sheets, lambda: None))
    with pytest.raises(QgsProcessingException, match=r"its sheets \(About, Shops\)"):
        place(str(tmp_path / "t.xlsx"), 1, [])
    assert place(f"{tmp_path / 't.xlsx'}|layername=Shops", 1, [])["HEAVIEST_LOAD"] == 1
