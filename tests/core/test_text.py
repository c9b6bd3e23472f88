from datetime import datetime, timezone

import numpy as np
import pytest

from pack_qgis.core import InputError
from pack_qgis.core.text.coordinates import read_coordinates
from pack_qgis.core.text.csvfile import CsvFile
from pack_qgis.core.text.faults import ValuesError
from pack_qgis.core.text.ids import match_ids, read_ids
from pack_qgis.core.text.numbers import read_flags, read_numbers
from pack_qgis.core.text.times import read_times

NOON = datetime(2024, 3, 14, 12, tzinfo=timezone.utc).timestamp()


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1, 2.5, None, True], [1, 2.5, np.nan, 1]),
        ([" 12 ", "", "1e3", "NULL", " "], [12, np.nan, 1000, np.nan, np.nan]),
        (["1,5", "2"], [1.5, 2]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "2.5"], [1234, 2.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1.234", "1.234,5"], [1234, 1234.5]),
        (["1 234,5", "2\u00a0000", "3'000", "0,125"], [1234.5, 2000, 3000, 0.125]),
        (["1.234", "2.500"], [1.234, 2.5]),
        (["1,5", "2.5"], [1.5, 2.5]),
    ],
)
def test_numbers_are_read_as_the_column_spells_them(values, expected):
    assert read_numbers(values) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("read", "values", "fault", "rows"),
    [
        (read_numbers, ["5", "1,234"], "ambiguous", [1]),
        (read_numbers, ["1,5", "2.5", "1.234"], "ambiguous", [2]),
        (
            read_numbers,
            ["5", "many", "1 2", "1_0", "5 km", "-", "nan"],
            "not numbers",
            [1, 2, 3, 4, 5, 6],
        ),
        (read_numbers, [1.0, float("nan")], "not numbers", [1]),
        (read_numbers, [float("inf"), 1], "infinite", [0]),
        (read_numbers, ["1", "\u22123"], "negative", [1]),
        (read_flags, ["yes", "maybe", 2], "neither", [1, 2]),
        (read_ids, ["a", "b", "a "], "repeated", [0, 2]),
        (read_ids, ["a", None], "empty", [1]),
        (read_times, ["01/02/2024 10:00", "03/03/2024"], "day or the month", [0]),
        (read_times, ["13/02/2024", "02/13/2024"], "day or the month", [0, 1]),
        (read_times, [1, "20240101105900", 202401011059], "without separators", [1, 2]),
        (read_times, ["14/03/24 10:00"], "year", [0]),
        (read_times, ["2024-03-14T12:00Z", "2024-03-14T12:00"], "no time zone", [1]),
        (read_times, ["2024-02-30 10:00", "soon", "2024-02-03 10:00"], "not times", [0, 1]),
    ],
)
def test_doubtful_values_are_refused_with_their_rows(read, values, fault, rows):
    with pytest.raises(ValuesError, match=fault) as caught:
        read(values)
    assert caught.value.rows == rows


@pytest.mark.parametrize("other", ["980", "12 ", "NULL", "2.500"])
def test_points_that_could_mark_thousands_get_a_warning(other):
    warnings = []
    assert read_numbers(["1.200", other], warnings.append)[0] == 1.2
    assert "1.200" in warnings[0]


def test_yes_and_no_in_every_spelling():
    assert read_flags([True, 1, 1.0, "Yes", " TRUE", "y"]).all()
    assert not read_flags([False, 0, "n", "No ", "", None]).any()


@pytest.mark.parametrize(
    "value",
    [
        *(
            "2024-03-14T12:00:00",
            "2024-03-14 12:00",
            " 2024-03-14T12:00:00.000Z",
            "2024/03/14 12:00:00+00",
        ),
        *("2024-03-14T14:00:00+02:00", "2024-03-14 07:00:00 -0500", "2024-03-14 12:00:00 UTC"),
        *(
            "14.3.2024 12.00",
            "14/03/2024 12:00:00",
            "3/14/2024 12:00 PM",
            NOON,
            int(NOON),
            str(int(NOON)),
        ),
    ],
)
def test_times_in_every_spelling(value):
    assert read_times([value, None, ""]) == pytest.approx(
        [NOON, np.nan, np.nan], abs=1e-3, nan_ok=True
    )


def test_ids_match_across_text_and_numbers_without_losing_zeros():
    assert match_ids([7, 8.0, "x", None, 60750479.1], ["007", "8", "060750479.10"]).tolist() == [
        0,
        1,
        -1,
        -1,
        2,
    ]
    assert match_ids(["07", "7"], ["7", "07"]).tolist() == [1, 0]
    assert match_ids(["07", "7"], ["7"]).tolist() == [-1, 0]
    with pytest.raises(ValuesError, match="007, 07"):
        match_ids([7], ["07", "007"])


def test_a_row_with_an_unquoted_comma_is_refused(tmp_path):
    (tmp_path / "t.csv").write_text("a,b\n1,2\n3,4\n5,6\n7,8,5\n")
    with pytest.raises(InputError, match=r"Line 5 of t\.csv has more cells"):
        CsvFile(tmp_path / "t.csv", print).columns([0, 1], lambda: None)


@pytest.mark.parametrize(
    "text",
    [
        "14 Mar 2024 21:00",
        "14-MAR-2024 21:00:00",
        "March 14th, 2024 at 9:00 PM",
        "Thursday, 14 March 2024 21.00",
        "Thu Mar 14 21:00:00 2024",
        "2024-Mar-14 21:00",
        "14MAR2024:21:00:00",
    ],
)
def test_a_month_may_be_named(text):
    named, digits = read_times([text, "2024-03-14 21:00"])
    assert named == digits


def test_a_named_month_keeps_its_zone_and_needs_a_full_year():
    named, digits = read_times(["14/Mar/2024:23:00:00 +0200", "2024-03-14T21:00:00+00:00"])
    assert named == digits
    with pytest.raises(InputError, match="year is not written in full"):
        read_times(["14-Mar-24 21:00"])


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
def test_a_row_in_another_encoding_spoils_no_other(mark, tmp_path):
    path, warnings = tmp_path / "log.csv", []
    path.write_bytes(mark + "ap,n\nCafé,1\nŁódź,2\n".encode() + "Café,3\n".encode("cp1252"))
    file = CsvFile(path, warnings.append)
    assert file.columns([0], lambda: None)[1] == [["Café", "Łódź", "Café"]]
    assert (file.header, "first at line 4" in warnings[0]) == (["ap", "n"], True)


def test_degrees_may_have_a_comma_or_a_hemisphere():
    values = ["50,125", "\u22123.5", "12.5° S", "W 7", "NA", 4]
    assert np.nan_to_num(read_coordinates(values, True)).tolist() == [50.125, -3.5, -12.5, -7, 0, 4]
