from pathlib import Path

import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer
from support.csv_variants import VARIANTS
from support.layers import SIX, column, layer, moved, place, run, saved, table

pytestmark = pytest.mark.usefixtures("project")
CSV = "origin_id,destination_id,total_cost\n"
CSV += "007,Töölö,1.5\n007,B,4\n7,Töölö,9\n7,B,2.5\n010,Töölö,\n010,B,3\n"


def assign(matrix, **parameters):
    points, depots = layer(SIX[:3], code=["007", "7", "010"]), layer(SIX[3:5], code=["Töölö", "B"])
    given = {
        "INPUT": points,
        "EXISTING": depots,
        "ID_FIELD": "code",
        "EXISTING_ID_FIELD": "code",
        "MINIMIZE": 1,
    }
    return run("assignpoints", **{**given, "MATRIX": matrix, **parameters})


@pytest.mark.parametrize("as_layer", [False, True])
@pytest.mark.parametrize("variant", VARIANTS)
def test_an_untidy_csv_gives_the_result_of_the_clean_one(variant, as_layer, tmp_path):
    path = tmp_path / "costs.csv"
    path.write_bytes(VARIANTS[variant](CSV))
    results = assign(QgsVectorLayer(str(path), "costs", "ogr") if as_layer else str(path))
    assert column(results["OUTPUT_POINTS"], "distance") == [1.5, 2.5, 3]
    assert "1 missing pairs are forbidden" in results["log"]


def test_a_delimited_text_layer_keeps_leading_zeros(tmp_path):
    (tmp_path / "costs.csv").write_text(CSV, encoding="utf-8")
    costs = QgsVectorLayer(
        f"{(tmp_path / 'costs.csv').as_uri()}?type=csv&geomType=none", "costs", "delimitedtext"
    )
    assert assign(costs)["OBJECTIVE"] == 7


def test_qgis_own_matrix_needs_no_field_picked_and_its_units_are_watched(project):
    for ellipsoid, crs, warned in (("EPSG:7030", "EPSG:32635", False), ("NONE", "EPSG:4326", True)):
        project.setEllipsoid(ellipsoid)
        points = layer(moved(SIX, "EPSG:32635", crs), crs, code=list("ABCDEF"))
        made = run(
            "qgis:distancematrix",
            ["OUTPUT"],
            INPUT=points,
            INPUT_FIELD="code",
            TARGET=points,
            TARGET_FIELD="code",
        )
        results = place(points, 2, ID_FIELD="code", MATRIX=made["OUTPUT"])
        assert column(results["OUTPUT_SERVERS"], "site_id") == ["B", "E"]
        assert ("look like degrees" in results["warnings"]) == warned
        assert warned or results["OBJECTIVE"] == pytest.approx(
            place(points, 2)["OBJECTIVE"], rel=1e-3
        )


def test_qneat3_in_a_shapefile_with_cut_names_and_numeric_ids(tmp_path):
    costs = layer(
        SIX[:2],
        origin_id=[7, 10],
        destination_id=["B", "B"],
        entry_cost=[1.0, 1.0],
        total_cost=[5.0, 6.0],
    )
    results = assign(saved(costs, tmp_path / "od.shp"), INPUT=layer(SIX[:2], code=["007", "010"]))
    assert column(results["OUTPUT_LINES"], "point_id") == ["007", "010"]
    assert results["OBJECTIVE"] == 11


def test_ors_tools_hours_are_never_called_metres():
    costs = table(
        FROM_ID=["007", "7", "010"],
        TO_ID=["B"] * 3,
        DURATION_H=[0.5, 0.25, 0.75],
        DIST_KM=[9.0] * 3,
    )
    results = assign(costs, OUTPUT_REPORT="TEMPORARY_OUTPUT")
    page = Path(results["OUTPUT_REPORT"]).read_text(encoding="utf-8")
    assert "mean travel time of 0.5 hours" in page
    assert " m</td>" not in page
    assert "9 km" in assign(costs, MATRIX_COST_FIELD="DIST_KM")["log"]
    assert "0.5 bananas" in assign(costs, MATRIX_UNIT="bananas")["log"]


def test_only_a_points_absent_pair_with_itself_is_free():
    points, costs = (
        layer(SIX[:2], code=["a", "b"]),
        {"InputID": ["a"], "TargetID": ["b"], "Distance": [3.0]},
    )
    assert place(points, 1, ID_FIELD="code", MATRIX=table(**costs))["OBJECTIVE"] == 9
    with pytest.raises(QgsProcessingException, match="No site can reach 1 point: b"):
        place(
            points,
            1,
            ID_FIELD="code",
            MATRIX=table(**costs),
            CANDIDATES=points,
            CANDIDATE_ID_FIELD="code",
        )
    results = place(
        points,
        1,
        ID_FIELD="code",
        MATRIX=table(**costs),
        EXISTING=layer(SIX[1:2], code=["b"]),
        EXISTING_ID_FIELD="code",
    )
    assert results["OBJECTIVE"] == 9
    with pytest.raises(
        QgsProcessingException, match="both an existing server and a site elsewhere: b"
    ):
        place(
            points,
            1,
            ID_FIELD="code",
            MATRIX=table(**costs),
            EXISTING=layer(SIX[4:5], code=["b"]),
            EXISTING_ID_FIELD="code",
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CSV + "7,B,2.6\n", "repeated with different costs.*7 to B, at lines 5, 8"),
        (CSV.replace("2.5", "-2.5"), "“total_cost” are negative at line 5"),
        (
            "origin_id,destination_id,total_cost\nx,B,1\n",
            "No row.*“origin_id” has ids such as x.*such as 007",
        ),
        ("origin_id,destination_id,total_cost\nB,7,1\n", "the other way round"),
        ("at,to,km\n7,B,2\n", r"MATRIX_FROM_FIELD.*Its fields: at, to, km"),
        ("ID,007,7,010\nB,1,2,3\n", "runs from site to point.*transpose"),
        ("origin_id,destination_id,total_cost\n7,B,\n007,B,NA\n", "“total_cost” is empty"),
        (CSV.replace("010,", "011,"), "“costs” has no row for 1 point: 010"),
        (CSV.replace("010,B,3", "010,B,"), "only empty costs for 1 point: 010"),
        ("origin_id,destination_id,total_cost\n", "has no rows"),
    ],
)
def test_a_faulty_matrix_is_explained(text, message, tmp_path):
    (tmp_path / "costs.csv").write_text(text, encoding="utf-8")
    with pytest.raises(QgsProcessingException, match=message):
        assign(str(tmp_path / "costs.csv"))


def test_equal_repeats_pass_and_strangers_are_counted(tmp_path):
    (tmp_path / "costs.csv").write_text(CSV + "7,B,2.5\n99,B,1\n", encoding="utf-8")
    results = assign(str(tmp_path / "costs.csv"))
    assert results["OBJECTIVE"] == 7
    assert "1 row with an unknown point or site: ignored (line 9)" in results["warnings"]


def test_a_missing_site_id_field_is_warned_of():
    costs = table(InputID=["007", "7", "010"], TargetID=[1] * 3, Distance=[900.0] * 3)
    assert (
        "“Existing server id field” is not set" in assign(costs, EXISTING_ID_FIELD=None)["warnings"]
    )


def test_an_evaluated_pair_without_a_cost_is_out_of_reach(tmp_path):
    (tmp_path / "costs.csv").write_text(CSV, encoding="utf-8")
    results = run(
        "evaluateplan",
        INPUT=layer(SIX[:2], code=["007", "010"], server=["Töölö"] * 2),
        EXISTING=layer(SIX[3:5], code=["Töölö", "B"]),
        ID_FIELD="code",
        EXISTING_ID_FIELD="code",
        SERVER_FIELD="server",
        MATRIX=str(tmp_path / "costs.csv"),
    )
    assert column(results["OUTPUT_POINTS"], "status") == ["served", "no_reach"]
    assert "no cost or route to their server, and count as unserved: 010" in results["warnings"]


@pytest.mark.parametrize("blank", ["NaN", "NA", "inf", "#N/A", "Infinity", "None"])
def test_words_for_an_unreachable_pair_forbid_it(blank, tmp_path):
    path = tmp_path / "costs.csv"
    path.write_text(CSV.replace("010,Töölö,", f"010,Töölö,{blank}"), encoding="utf-8")
    assert column(assign(str(path))["OUTPUT_POINTS"], "distance") == [1.5, 2.5, 3]


@pytest.mark.parametrize("suffix", [".csv", ".gpkg"])
def test_batches_that_were_pasted_together_repeat_their_header(suffix, tmp_path):
    path, header = tmp_path / "costs.csv", CSV.partition("\n")[0]
    path.write_text(CSV.replace("7,B,2.5", f"{header}\n7,B,2.5"), encoding="utf-8")
    if suffix != ".csv":
        path = saved(QgsVectorLayer(str(path), "", "ogr"), path.with_suffix(suffix))
    results = assign(str(path))
    assert (results["OBJECTIVE"], results["warnings"]) == (7, "")


@pytest.mark.parametrize("corner", ["ID", "InputID", ""])
def test_a_wide_matrix_has_a_column_for_each_site(corner, tmp_path):
    text = f"{corner};B;name;Töölö\n007;4;x;1,5\n7;2,5;y;9\n010;3;z;NA\n"
    (tmp_path / "wide.csv").write_text(text, encoding="utf-8")
    results = assign(str(tmp_path / "wide.csv"))
    assert column(results["OUTPUT_POINTS"], "distance") == [1.5, 2.5, 3]
    assert "1 column with an unknown site: ignored (name)" in results["warnings"]


def test_a_matrix_from_site_to_point_is_told_where_ids_overlap():
    pairs = {"FROM_ID": [1, 1, 1, 2, 2, 2], "TO_ID": [1, 2, 3] * 2, "DIST_KM": [1.0] * 6}
    by_number = {"ID_FIELD": None, "EXISTING_ID_FIELD": None}
    with pytest.raises(QgsProcessingException, match="runs from site to point"):
        assign(table(**pairs), **by_number)
    turned = {"MATRIX_FROM_FIELD": "TO_ID", "MATRIX_TO_FIELD": "FROM_ID"}
    assert assign(table(**pairs), **by_number, **turned)["OBJECTIVE"] == 3


def test_the_matrix_is_blamed_where_the_points_are_the_sites():
    costs = {"InputID": [1, 2], "TargetID": [2, 1]}
    with pytest.raises(QgsProcessingException, match="cost field “Distance” is empty"):
        place(layer(SIX[:3]), 1, MATRIX=table(**costs, Distance=["", ""]))
    with pytest.raises(QgsProcessingException, match="has no row for 1 point: 3"):
        place(layer(SIX[:3]), 1, MATRIX=table(**costs, Distance=[100.0, 100.0]))
