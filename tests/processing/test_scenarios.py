from pathlib import Path

import pytest
from headless import ROOT
from qgis.core import QgsProcessingException
from support.csv_variants import VARIANTS
from support.layers import SAMPLE, SIX, column, layer, place, run, table

from pack_qgis.processing_provider.reading.scenarios import parse_counts

pytestmark = pytest.mark.usefixtures("project")
CSV = "name,SERVER_COUNT,MAX_LOAD,MEMBERSHIP\n"
CSV += "Tiivis ä,4,1.5,fractional\nFree,2,none,\nInherited,3,,0\n"


def compare(points, **parameters):
    return run(
        "comparescenarios",
        ["OUTPUT_METRICS", "OUTPUT_REPORT"],
        INPUT=points,
        **{"EFFORT": 0, **parameters},
    )


def test_server_counts_are_lists_and_ranges():
    assert parse_counts("10,12, 15") == [10, 12, 15]
    assert parse_counts("10 - 30 : 5; 2-3 10") == [10, 15, 20, 25, 30, 2, 3]


@pytest.mark.parametrize("text", ["ten", "5-3", "0", "1-5:0", "2.5", ""])
def test_unreadable_counts_are_explained(text):
    with pytest.raises(QgsProcessingException, match=r"cannot be read|nothing to compare"):
        compare(layer(SIX), SERVER_COUNTS=text)


def test_each_row_equals_a_single_run_and_the_target_names_the_fewest_servers():
    points = layer(SIX)
    results = compare(
        points, SERVER_COUNTS="1-5,9", MAX_LOAD=4, TARGET_DISTANCE=105, TARGET_PERCENT=80
    )
    rows = results["OUTPUT_METRICS"]
    assert column(rows, "status") == ["infeasible", "ok", "ok", "ok", "ok", "infeasible"]
    assert "at least 2 servers" in column(rows, "reason")[0]
    assert column(rows, "objective")[1:5] == [
        place(points, k, MAX_LOAD=4)["OBJECTIVE"] for k in range(2, 6)
    ]
    assert column(rows, "within_pct")[1:4] == pytest.approx([400 / 6, 500 / 6, 100])
    assert results["FEWEST_SERVERS"] == 3
    page = Path(results["OUTPUT_REPORT"]).read_text(encoding="utf-8")
    assert "The fewest servers that met the target of 80% of the load within 105 m: 3" in page
    assert page.count('aria-label="Map of the scenario"') == 4
    assert "lower bound" in page
    assert compare(points, SERVER_COUNTS="1", TARGET_DISTANCE=1)["FEWEST_SERVERS"] is None


@pytest.mark.parametrize("variant", VARIANTS)
def test_an_untidy_table_of_setups_gives_the_rows_of_the_clean_one(variant, tmp_path):
    (tmp_path / "setups.csv").write_bytes(VARIANTS[variant](CSV))
    rows = compare(layer(SIX), SCENARIOS=str(tmp_path / "setups.csv"), MAX_LOAD=2)["OUTPUT_METRICS"]
    found = [
        column(rows, field)
        for field in ("scenario", "servers", "max_load", "membership", "heaviest_load")
    ]
    assert found == [
        ["Tiivis ä", "Free", "Inherited"],
        [4, 2, 3],
        [1.5, None, 2],
        [1, 0, 0],
        [pytest.approx(1.5), 3, 2],
    ]


def test_setups_cross_with_counts_and_a_faulty_one_is_only_a_row():
    setups = table(
        NAME=["plain", "typo", "field", "slow"],
        MINIMIZE=["distance", "cubed", None, None],
        WORKLOAD_FIELD=[None, None, "gone", None],
        METHOD=[None, None, None, 2],
        TIME_LIMIT=[None, None, None, 1e-9],
    )
    rows = compare(layer(SIX), SCENARIOS=setups, SERVER_COUNTS="2,3")["OUTPUT_METRICS"]
    assert column(rows, "scenario")[:2] == ["plain, 2 servers", "plain, 3 servers"]
    # Out of time, the exact method falls back on a first plan.
    assert column(rows, "status")[::2] == ["ok", "error", "error", "ok"]
    assert "“MINIMIZE” is “cubed” at feature 2" in column(rows, "reason")[2]
    with pytest.raises(QgsProcessingException, match="unknown columns: MAXLOAD"):
        compare(layer(SIX), SCENARIOS=table(NAME=["a"], MAXLOAD=[3]))


def test_the_papers_ten_setups_run_on_the_sample():
    rows = compare(
        SAMPLE, SCENARIOS=str(ROOT / "samples" / "paper_setups.csv"), WORKLOAD_FIELD="workload"
    )["OUTPUT_METRICS"]
    assert column(rows, "status") == ["ok"] * 10
    objective, bound = (
        dict(zip(column(rows, "scenario"), column(rows, field)))
        for field in ("objective", "lower_bound")
    )
    for looser, tighter in (
        ("M2", "M3"),
        ("M3", "M1"),
        ("M4", "M1"),
        ("M1", "Tight"),
        ("F2", "F3"),
        ("F3", "F1"),
    ):
        assert bound[looser] <= objective[tighter]
    assert column(rows, "priority_field")[3:6] == [None, "priority", None]


def test_a_column_decides_its_separators_and_remarks_need_no_heading(tmp_path):
    (tmp_path / "setups.csv").write_text("name;MAX_LOAD;\nA;1.500;today\nB;12,5;\nC;none;\n")
    rows = compare(layer(SIX), SCENARIOS=str(tmp_path / "setups.csv"), SERVER_COUNT=2)
    assert column(rows["OUTPUT_METRICS"], "max_load") == [1500, 12.5, None]


def test_a_column_of_remarks_is_ignored_with_a_warning():
    setups = table(NAME=["a"], SERVER_COUNT=[2], Remarks=["for the board"], Owner=["x"])
    results = compare(layer(SIX), SCENARIOS=setups)
    assert column(results["OUTPUT_METRICS"], "status") == ["ok"]
    assert "are ignored: Remarks, Owner" in results["warnings"]


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("Balanse", "is it BALANCE"),
        ("load_max", "is it MAX_LOAD"),
        ("Servers", "is it SERVER_COUNT"),
        ("upper_limit", "is it MAX_LOAD"),
        ("NETWORK", "it cannot vary"),
    ],
)
def test_a_near_miss_of_a_parameter_is_refused(name, hint):
    with pytest.raises(QgsProcessingException, match=rf"{name} \({hint}"):
        compare(layer(SIX), SCENARIOS=table(SERVER_COUNT=[2], **{name: [3]}))
