"""The `.travel` file: what it keeps, and how it fails."""

import io
import json
import random
import zipfile
from pathlib import Path

import numpy as np
import pytest
from support.fuzzing import ROUNDS, outcome

from pack_qgis.core import Coordinates, InputError, Lines, NetworkCost
from pack_qgis.core.travel import Roads, read_travel, write_travel

RELEASED = Path(__file__).parents[1] / "released" / "1.2.0" / "roads.travel"
ENDS = Coordinates([[0, 0], [350, 1210], [1200, 1100]])


def town(cost=NetworkCost.MINUTES):
    """13 by 13 junctions, 100 apart, at 10 a second. The top street is one-way, eastwards."""
    across = [[(100 * x, 100 * y) for x in range(13)] for y in range(13)]
    vertices = np.vstack([*across, *np.flip(across, 2)])
    direction = np.where(np.arange(26) == 12, 0, 2)
    lines = Lines(vertices, np.repeat(np.arange(26), 13), direction, np.full(26, 10), np.ones(26))
    return Roads(lines, cost, leg_speed=1.0, on_earth=False)


def table(travel):
    return travel.join(ENDS).costs.block(np.arange(3), np.arange(3))


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def packed(path, contents, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, data in contents.items():
            archive.writestr(name, data)
    return path


def as_npy(array):
    data = io.BytesIO()
    np.save(data, array)
    return data.getvalue()


def test_the_file_of_release_1_2_0_gives_its_times():
    seconds = [[0, 165, 230], [175, 0, 105], [230, 115, 0]]
    assert 60 * table(read_travel(RELEASED)) == pytest.approx(np.array(seconds))


@pytest.mark.parametrize("cost", list(NetworkCost))
def test_a_file_gives_the_costs_of_its_lines_and_numpy_can_open_it(cost, tmp_path):
    expected, paths = table(town(cost)), [tmp_path / "one.travel", tmp_path / "two.travel"]
    write_travel(town(cost), paths[0])
    assert table(read_travel(paths[0])) == pytest.approx(expected)
    write_travel(read_travel(paths[0]), paths[1])
    assert paths[0].read_bytes() == paths[1].read_bytes()
    with np.load(paths[0], allow_pickle=False) as arrays:
        assert (arrays["vertices"] == town().lines.vertices).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2, "kind": None}, "newer version of PACK"),
        ({"kind": "airships"}, "newer version of PACK"),
        ({"format": "1"}, "damaged: its entry “format”"),
        ({"values": {}}, "damaged: its entry “hierarchy”"),
    ],
)
def test_a_header_that_is_newer_or_wrong_is_explained(change, message, tmp_path):
    contents = members(RELEASED)
    contents["travel.json"] = json.dumps({**json.loads(contents["travel.json"]), **change})
    with pytest.raises(InputError, match=message):
        read_travel(packed(tmp_path / "town.travel", contents))


def test_other_files_are_refused_before_they_take_memory(tmp_path):
    contents, path = members(RELEASED), tmp_path / "town.travel"
    with pytest.raises(InputError, match="does not exist"):
        read_travel(path)
    with pytest.raises(InputError, match="no file of prepared travel"):
        read_travel(packed(path, contents, zipfile.ZIP_DEFLATED))
    with pytest.raises(InputError, match="“speed” is no array of numbers"):
        read_travel(packed(path, {**contents, "speed.npy": as_npy(np.array([{}] * 26))}))
    huge = contents["speed.npy"].replace(b"(26,), }" + b" " * 10, b"(999999999999,), }")
    with pytest.raises(InputError, match="“speed” is not valid"):
        read_travel(packed(path, {**contents, "speed.npy": huge}))


def test_damaged_bytes_are_refused_or_change_nothing(tmp_path):
    rng, whole, path = random.Random(0), RELEASED.read_bytes(), tmp_path / "town.travel"
    expected, refused = read_travel(RELEASED).stored(), 0
    for _ in range(ROUNDS):
        # The ZIP's own records, which no checksum covers, are mostly at the two ends.
        at = rng.choice([rng.randrange(len(whole)), rng.randrange(500), -rng.randrange(1, 900)])
        rest = whole[at:][rng.choice([0, 1, 1, 1, 4, len(whole)]) :]
        path.write_bytes(whole[:at] + rng.randbytes(rng.choice([0, 1, 1, 1, 4])) + rest)
        found = outcome(read_travel, path)
        refused += found is None
        if found is not None:
            np.testing.assert_equal(found.stored(), expected)
    assert refused > ROUNDS / 2


def test_any_values_under_a_right_checksum_give_costs_or_are_refused(tmp_path):
    rng, contents, accepted = random.Random(0), members(RELEASED), 0
    odd = [0, 1, -1, 2, 3, 4, 100, 2**31, 1e300, 1e-300, 0.5, np.nan, np.inf]
    for _ in range(ROUNDS // 3):
        name = rng.choice(list(contents))
        if name == "travel.json":
            header = json.loads(contents[name])
            header["values"][rng.choice(list(header["values"]))] = rng.choice([*odd, "", [], None])
            data = json.dumps(header)
        else:
            array, value = np.load(io.BytesIO(contents[name])), rng.choice(odd)
            changed = array.astype(np.result_type(array, np.array([value])))
            changed.flat[rng.randrange(array.size)] = value
            shapes = [array[:0], array[1:], array[None], np.full_like(changed, value)]
            data = as_npy(rng.choice([changed] * 4 + shapes))
        path = packed(tmp_path / "town.travel", {**contents, name: data})
        costs = outcome(lambda path: table(read_travel(path)), path)
        accepted += costs is not None
        assert costs is None or (costs >= 0).all()
    assert accepted > 10
