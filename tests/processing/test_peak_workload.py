import pytest
from qgis.core import QgsProcessingException
from qgis.PyQt.QtCore import QDateTime, Qt
from support.csv_variants import VARIANTS
from support.layers import column, run, saved, table

pytestmark = pytest.mark.usefixtures("project")
# Point, and the hours of start and end. The first two touch, and do not overlap.
ROWS = [("01", 8, 10), ("01", 10, 12), ("01", 9, 11), ("ä2", 8, 16), ("ä2", 9, None), ("3", 12, 11)]
EXPECTED = [["ä2", "3", "01"], [1, 0, 2], [1.0, 0.0, 0.75], [1, 0, 3]]
SPELLINGS = {
    "iso": lambda hour: f"2024-03-14 {hour:02d}:00:00",
    "zones": lambda hour: f"2024-03-14T{hour + hour % 3:02d}:00:00+0{hour % 3}:00",
    "epoch": lambda hour: 1710374400 + 3600 * hour,
    "epoch text": lambda hour: str(1710374400 + 3600 * hour),
    "day first": lambda hour: f"14.3.2024 {hour}:00",
    "date-time": lambda hour: QDateTime.fromString(
        f"2024-03-14T{hour:02d}:00:00", Qt.DateFormat.ISODate
    ),
    "zoned date-time": lambda hour: QDateTime.fromString(
        f"2024-03-14T{hour + hour % 3:02d}:00:00+0{hour % 3}:00", Qt.DateFormat.ISODate
    ).toUTC(),
}


def peaks(log):
    results = run(
        "peakworkload",
        ["OUTPUT"],
        INPUT=log,
        POINT_FIELD="ap",
        START_FIELD="start",
        END_FIELD="end",
    )
    assert [
        column(results["OUTPUT"], field) for field in ("point_id", "peak", "mean", "sessions")
    ] == EXPECTED
    assert "1 row without an end" in results["warnings"]
    assert "1 row ending before the start" in results["warnings"]


@pytest.mark.parametrize("in_file", [False, True])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_of_time_gives_the_same_peaks(spelling, in_file, tmp_path):
    ap, start, end = zip(*ROWS)
    log = table(
        ap=ap,
        **{
            name: [hour and SPELLINGS[spelling](hour) for hour in hours]
            for name, hours in (("start", start), ("end", end))
        },
    )
    peaks(saved(log, tmp_path / "log.gpkg") if in_file else log)


@pytest.mark.parametrize("variant", VARIANTS)
def test_an_untidy_csv_gives_the_peaks_of_the_clean_one(variant, tmp_path):
    iso = SPELLINGS["iso"]
    text = "ap,start,end\n" + "".join(
        f"{ap},{iso(start)},{iso(end) if end else ''}\n" for ap, start, end in ROWS
    )
    (tmp_path / "log.csv").write_bytes(VARIANTS[variant](text))
    peaks(str(tmp_path / "log.csv"))


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        (
            "01/02/2024 10:00",
            "02/02/2024 10:00",
            "“start” are ambiguous, because either the day or the month.*feature 1",
        ),
        (
            "2024-02-01T10:00Z",
            "2024-02-01T11:00",
            "“end” are ambiguous, because they have no time zone",
        ),
        ("2024-02-01 10:00", "later", "“end” are not times at feature 1: “later”"),
        ("2024-02-01 10:00", "", "no row with a point, a start and a later end"),
    ],
)
def test_doubtful_times_are_explained(start, end, message):
    with pytest.raises(QgsProcessingException, match=message):
        peaks(table(ap=["a"], start=[start], end=[end]))
