"""Each parser gives a sound value or our own error, and reads back what was well written."""

import csv
import io
import json
import math
import random
from datetime import datetime, timedelta, timezone
from itertools import chain

import numpy as np
import pytest
from support.fuzzing import LONG, ROUNDS, columns, damaged, outcome, stretched, texts

from pack_qgis.core.programs import wire
from pack_qgis.core.text.csvfile import CsvFile
from pack_qgis.core.text.ids import match_ids, read_ids
from pack_qgis.core.text.numbers import is_empty, read_flags, read_numbers
from pack_qgis.core.text.speeds import read_speed
from pack_qgis.core.text.tags import unpack_tags
from pack_qgis.core.text.times import read_times
from pack_qgis.core.travel.roads.lines import Direction
from pack_qgis.core.travel.roads.modes import KEYS, Road, TravelMode

NUMBERS = ["12", "0.5", "1,5", "1,234.5", "1.234,5", "1 234 567", "12,34,567", "3'000", "1e3", "-0"]
TIMES = [
    *("2024-03-14 12:00:00", "2024-03-14T12:00:00.5+02:00", "2024-03-14T12:00Z", "1710417600"),
    *("14.3.2024 12.00", "3/14/2024 1:05:09 PM", "2024/03/14 24:00 UTC+0530", "2024-03-14"),
    *("9999-12-31 23:59:60", "0001-01-01 00:00:00+14:00", "31.12.9999 23:59"),
]
SPEEDS = ["50", "30 mph", "7,5 km/h", "DE:urban", "gb:zone:20", "50;70|90", "['50', '70']", "none"]
TAGS = [
    '"highway"=>"primary","oneway"=>"-1","name"=>"a \\"b\\""',
    '{"highway": "path", "layer": -1, "maxspeed": ["50", "70"], "a": {"b": [1]}}',
]
TAG_VALUES = ["primary", "steps", "motorway;path", "yes", "no", "-1", "2", "dismount", "opposite"]
TABLES = [
    "id,load\n1,2\n3,4\n",
    'sep=;\r\nid;load\r\n"a;""b""";2,5\r\n',
    'Title\n\nid\tload\tnote\n1\t2\t"two\nlines"\n',
    "id\n1\n",
]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


def read_table(path, **options):
    table = CsvFile(path, lambda _: None, **options)
    return table.header, table.columns(list(range(len(table.header))), lambda: None)[1]


@pytest.mark.parametrize(("read", "samples"), [(read_numbers, NUMBERS), (read_times, TIMES)])
def test_damaged_numbers_and_times_are_read_whole_or_refused(read, samples):
    accepted = 0
    for values in chain(columns(samples), ([text] for text in stretched(samples))):
        result = outcome(read, values)
        if result is not None:
            accepted += bool(values)
            assert np.isfinite(result).tolist() == [not is_empty(v) for v in values], values
            assert read is read_times or not (result < 0).any(), values
    assert ROUNDS / 20 < accepted < ROUNDS * 0.8


def test_numbers_in_any_style_are_read_back():
    rng = random.Random(0)
    for _ in range(ROUNDS):
        group, mark = rng.choice([",.", ".,", " ,", " .", "'.", "\xa0,"])
        places = rng.randint(0, 4)
        values = [round(10 ** rng.uniform(-1, 8), places) for _ in range(3)]
        style = str.maketrans({",": rng.choice([group, ""]), ".": mark})
        # The last value leaves no doubt about the decimal mark.
        written = [f"{value:,.{places}f}".translate(style) for value in values] + [f"0{mark}5"]
        assert read_numbers(written).tolist() == [*values, 0.5], written


def test_times_in_any_style_are_read_back():
    rng = random.Random(0)
    days = ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y"]
    clocks = [" %H:%M:%S", "T%H:%M:%S", ", %I:%M:%S %p", " %H.%M.%S"]
    for _ in range(ROUNDS):
        style, zoned = rng.choice(days) + rng.choice(clocks), rng.random() < 0.5
        zone = timezone(timedelta(minutes=15 * rng.randint(-48, 56) * zoned))
        # The 25th leaves no doubt about the order of day and month.
        moments = [datetime.fromtimestamp(rng.randint(0, 4 * 10**9), zone) for _ in range(2)]
        moments[1] = moments[1].replace(day=25)
        written = [moment.strftime(style + "%z" * zoned) for moment in moments]
        assert read_times(written).tolist() == [m.timestamp() for m in moments], written


def test_damaged_ids_and_flags_are_matched_or_refused():
    for values in columns([*NUMBERS, "007", "Åre", "yes", "No"]):
        outcome(read_flags, values)
        outcome(lambda given: match_ids(given, ["7", "07", "åre", "1,5"]), values)
        ids = outcome(read_ids, values)
        if ids is not None and len(set(values)) == len(values):
            assert match_ids(values, ids).tolist() == list(range(len(ids))), values


def test_a_damaged_speed_is_a_speed_or_unknown():
    speeds = [outcome(read_speed, t, ()) for t in chain(texts(SPEEDS), stretched(SPEEDS))]
    known = [speed for speed in speeds if not math.isnan(speed)]
    assert all(0 <= speed < math.inf for speed in known)
    assert 0.1 < len(known) / len(speeds) < 0.9


def test_damaged_tags_are_tags_or_none():
    found = [outcome(unpack_tags, t, ()) for t in chain(texts(TAGS), stretched(TAGS))]
    assert all(isinstance(key, str) for tags in found for key in tags)
    assert 0.1 < np.mean(["highway" in tags for tags in found]) < 0.9


def test_packed_tags_are_read_back_whatever_stands_beside_them():
    for name in texts(TAGS):
        escaped = name.replace("\\", "\\\\").replace('"', '\\"')
        pairs = f'"highway"=>"path","name"=>"{escaped}","foot"=>"no"'
        for packed in (pairs, json.dumps({"highway": "path", "name": name, "foot": "no"})):
            tags = unpack_tags(packed)
            assert (tags["highway"], tags["foot"], len(tags)) == ("path", "no", 3), packed


def test_a_road_with_any_tags_has_a_speed_a_direction_and_a_level():
    rng = random.Random(0)
    for _ in range(ROUNDS):
        road = Road({key: damaged(rng, TAG_VALUES) for key in ("highway", *rng.sample(KEYS, 5))})
        mode = TravelMode(rng.randint(1, 3))
        assert 0 <= road.speed(mode) <= 100
        assert road.direction(mode, Direction.BOTH) in Direction
        assert np.array([road.level], np.int32)[0] == road.level


def test_a_damaged_csv_file_is_a_table_or_refused(tmp_path):
    rng, path, accepted = random.Random(0), tmp_path / "table.csv", 0
    for text in chain(texts(TABLES), stretched(TABLES)):
        data = bytearray(text.encode(rng.choice(ENCODINGS), "replace"))
        if data and rng.random() < 0.3:
            at = rng.randrange(len(data))
            data[at : at + rng.randint(0, 2)] = rng.randbytes(rng.randint(0, 2))
        path.write_bytes(data)
        options = {"expected": rng.choice([(), ["ID"]]), "encoding": rng.choice([None, "latin-1"])}
        table = outcome(lambda _, options=options: read_table(path, **options), bytes(data))
        if table is not None:
            accepted += 1
            assert len(table[0]) == len(table[1]) > 0
            assert len(set(map(len, table[1]))) == 1
    assert ROUNDS / 4 < accepted < ROUNDS


def test_a_well_written_csv_file_is_read_back(tmp_path):
    rng, path = random.Random(0), tmp_path / "table.csv"
    cells = ["1", "2,5", "a;b", "x|y", 'say "hi"', "two\nlines", "Åre", "", "a\tb", "1,2,3"]
    for _ in range(ROUNDS):
        header = ["id", "load", "name, in full", "note"][: rng.randint(2, 4)]
        rows = [[str(n), *rng.choices(cells, k=len(header) - 1)] for n in range(rng.randint(1, 5))]
        text = io.StringIO()
        style = {"delimiter": rng.choice(",;\t|"), "lineterminator": rng.choice(["\n", "\r\n"])}
        csv.writer(text, **style).writerows([header, *rows])
        path.write_bytes(text.getvalue().encode(rng.choice(ENCODINGS)))
        expected = (header, [list(column) for column in zip(*rows)])
        assert outcome(lambda _: read_table(path, expected=["id"]), text) == expected, (
            text.getvalue()
        )


def test_a_message_arrives_whole_or_not_at_all(tmp_path):
    rng, path = random.Random(0), tmp_path / "pipe"
    sent = {"cost": np.arange(6.0).reshape(2, 3), "name": np.array("é"), "none": np.zeros(0, int)}
    stream = io.BytesIO()
    wire.send(stream, sent)
    for _ in range(ROUNDS):
        data = bytearray(stream.getvalue())
        at = rng.choice([rng.randrange(20), rng.randrange(len(data))])
        data[at : at + rng.choice([0, 1, 1, 8, len(data)])] = rng.randbytes(rng.choice([0, 1, 8]))
        path.write_bytes(data)
        # These are the errors on which a solver process is replaced.
        with path.open("rb") as pipe:
            got = outcome(lambda _, pipe=pipe: wire.receive(pipe), data, (EOFError, OSError))
        assert got is not None or data != stream.getvalue()
        if got is not None:
            assert got.keys() == sent.keys()
            assert all(np.array_equal(got[name], sent[name]) for name in sent)


@pytest.mark.parametrize(
    "text",
    [
        "9999-12-31 24:00",
        "14.3.2024 25:00 PM",
        "14.3.2024 13:00 AM",
        "14.3.2024 12:00+99",
        "14.3.2024 12:00+02:75",
        pytest.param("14.3.2024 12:00" + " " * LONG + "?", id="long"),
    ],
)
def test_an_impossible_time_is_refused(text):
    assert outcome(read_times, [text]) is None


def test_absurd_speeds_tags_and_levels_count_as_not_given():
    assert all(math.isnan(read_speed(text)) for text in ("de:zone:" + "9" * 5000, "1.7e308 mph"))
    for text in ('{"a":' + "[" * LONG, '"' + '\\"' * LONG):
        assert outcome(unpack_tags, text, ()) == {}
    assert Road({"layer": "9" * 20, "bridge": "yes"}).level == 1


@pytest.mark.parametrize("mark", ['"', "\r", "\0"])
def test_an_impossible_stated_separator_is_no_traceback(tmp_path, mark):
    (tmp_path / "table.csv").write_bytes(f"sep={mark}\nid,load\n1,2\n".encode())
    table = outcome(lambda path: read_table(path, expected=["id"]), tmp_path / "table.csv")
    assert table in (None, (["id", "load"], [["1"], ["2"]]))
