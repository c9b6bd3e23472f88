"""Every table that is read, in the forms that people save, and past its limit."""

import pytest
from qgis.core import QgsProcessingException
from support.csv_variants import VARIANTS
from support.layers import SIX, column, layer, run, table
from support.workbooks import spreadsheet

from pack_qgis.processing_provider.reading import inputs, point_tables, tables, wide_matrix

pytestmark = pytest.mark.usefixtures("project")


def _six(**more):
    return {"INPUT": layer(SIX, pid=list("abcdef")), "ID_FIELD": "pid", "EFFORT": 0, **more}


def _log(path):
    fields = {"POINT_FIELD": "ap", "START_FIELD": "start", "END_FIELD": "end"}
    return column(run("peakworkload", ["OUTPUT"], INPUT=path, **fields)["OUTPUT"], "peak")


def _points(path):
    given = {"INPUT": path, "WORKLOAD_FIELD": "people", "SERVER_COUNT": 1, "EFFORT": 0}
    return run("placeservers", [], **given)["HEAVIEST_LOAD"]


def _matrix(path):
    points, depots = layer(SIX[:2], pid=["a", "b"]), layer(SIX[3:5], sid=["north", "south"])
    given = {"INPUT": points, "ID_FIELD": "pid", "EXISTING": depots, "EXISTING_ID_FIELD": "sid"}
    return run("assignpoints", [], **given, MATRIX=path, MINIMIZE=1)["OBJECTIVE"]


def _sizes(path):
    written = run("placeservers", ["OUTPUT_SERVERS"], **_six(SERVER_COUNT=2, SIZES=path))
    return sorted(column(written["OUTPUT_SERVERS"], "max_load"))


def _neighbours(path):
    given = _six(SERVER_COUNT=2, BALANCE=0, ADJACENCY=path)
    servers = column(
        run("buildterritories", ["OUTPUT_POINTS"], **given)["OUTPUT_POINTS"], "site_id"
    )
    return [server == servers[0] for server in servers]


def _setups(path):
    written = run("comparescenarios", ["OUTPUT_METRICS"], **_six(SCENARIOS=path))
    return column(written["OUTPUT_METRICS"], "servers")


#: How each kind is used, a clean table, and what follows from it.
TABLES = {
    "log": (_log, "ap,start,end\na,1700000000,1700000900\na,1700000500,1700000600\n", [2]),
    "points": (_points, "lon,lat,people\n24.9,60.1,2.5\n25.1,60.2,4\n", 6.5),
    "matrix": (_matrix, "origin_id,destination_id,total_cost\na,north,1.5\nb,south,2\n", 3.5),
    "sizes": (_sizes, "name,max_load,count\nsmall,2.5,1\nlarge,4,1\n", [2.5, 4]),
    "neighbours": (
        _neighbours,
        "from_id,to_id\na,b\nb,d\nd,c\nc,e\ne,f\n",
        [True, True, False, True, False, False],
    ),
    "setups": (_setups, "name,server_count\nfew,1\nmany,2\n", [1, 2]),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("kind", ["sizes", "neighbours"])
def test_an_untidy_csv_gives_the_result_of_the_clean_one(kind, variant, tmp_path):
    use, text, expected = TABLES[kind]
    (tmp_path / "t.csv").write_bytes(VARIANTS[variant](text))
    assert use(str(tmp_path / "t.csv")) == expected


@pytest.mark.parametrize("suffix", [".xlsx", ".ods"])
@pytest.mark.parametrize("kind", TABLES)
def test_a_spreadsheet_may_have_a_title_and_names_as_words(kind, suffix, tmp_path):
    use, text, expected = TABLES[kind]
    head, rest = text.split("\n", 1)
    text = f"Export of May\n\n{head.replace('_', ' ').title()}\n{rest}"
    assert use(spreadsheet(tmp_path / f"t{suffix}", text)) == expected


@pytest.mark.parametrize(
    ("kind", "text", "expected"),
    [
        ("matrix", "south,north,pid\n9,1.5,a\n2,9,b\n", 3.5),
        ("matrix", "pid,north,south\na\0\0,\uff11\uff0e\uff15,9\nb,9,2\n", 3.5),
        ("sizes", "name;max_load;cost;count\na;5.000;0,5;1\nb;21.000;2;1\n", [5000, 21000]),
        ("sizes", "name,max_load,count\na,2,1\nb,4,1\nTotal,6,2\n", [2, 4]),
        ("sizes", "Name,Sizes of May\nname,max_load,count\na,2,1\nb,4,1\n", [2, 4]),
        ("log", "ap,start,end\n\xe4,1700000000,1700000900\na\u0308,1700000500,1700000600\n", [2]),
    ],
)
def test_other_habits_are_understood(kind, text, expected, tmp_path):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    assert TABLES[kind][0](str(tmp_path / "t.csv")) == expected


@pytest.mark.parametrize(
    ("kind", "rows", "message"),
    [
        ("log", 400, "limit of 100 rows"),
        ("matrix", 101, "limit of 100 rows"),
        ("neighbours", 101, "limit of 100 rows"),
        ("points", 101, "limit of 100 points"),
        ("sizes", 51, "limit of 50 sizes"),
        ("setups", 1001, "limit of 1,000 scenarios"),
    ],
)
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_table_past_its_limit_is_refused(kind, rows, message, suffix, monkeypatch, tmp_path):
    monkeypatch.setattr(point_tables, "MOST_POINTS", 100)
    monkeypatch.setattr(tables, "MOST_ROWS", 100 if "rows" in message else 2000)
    use, text, _ = TABLES[kind]
    head, first = text.splitlines(keepends=True)[:2]
    path = tmp_path / f"t{suffix}"
    if suffix == ".csv":
        path.write_text(head + first * rows)
    else:
        spreadsheet(path, head + first * rows)
    with pytest.raises(QgsProcessingException, match=message):
        use(str(path))


def test_empty_rows_do_not_count_towards_a_limit():
    assert _sizes(table(Name=["only", *[None] * 99], max_load=[3, *[None] * 99])) == [3, 3]


def test_a_wide_matrix_and_a_boundary_have_limits_too(monkeypatch):
    monkeypatch.setattr(wide_matrix, "MOST_ROWS", 3)
    with pytest.raises(QgsProcessingException, match="limit of 1 rows for 2 sites"):
        _matrix(table(pid=["a", "b"], north=[1, 2], south=[3, 4]))
    monkeypatch.setattr(inputs, "MOST_SHAPES", 1)
    zones = layer(["Polygon((0 0, 1 0, 1 1, 0 0))"] * 2)
    with pytest.raises(QgsProcessingException, match="limit of 1 features"):
        run("placeservers", [], **_six(SERVER_COUNT=1, BOUNDARY=zones))
