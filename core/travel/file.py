"""The `.travel` file: a ZIP of one JSON header and NumPy arrays, as docs/travel.md describes it."""

from __future__ import annotations

import json
import math
import os
import re
import struct
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .prepared import DamageError, Progress, Stored, Travel, no_progress, require
from .roads.prepared import Roads
from .terrain.prepared import Terrain
from .timetables.prepared import Timetable

#: Every kind of travel that a file can hold.
KINDS: tuple[type[Travel], ...] = (Roads, Terrain, Timetable)
FORMAT = 1
HEADER = "travel.json"
MOST_HEADER_BYTES, MOST_ARRAYS = 1_000_000, 1_000
# Bytes between two reports of progress.
CHUNK_BYTES = 1 << 24

_NPY_MAGIC = b"\x93NUMPY\x01\x00"
# The header that NumPy writes for flags and little-endian numbers, in C order. Objects, which
# would be pickled, do not match.
_NPY_HEADER = re.compile(
    rb"\{'descr': '(\|b1|\|[iu]1|<[iu][248]|<f[48])', 'fortran_order': False, "
    rb"'shape': \(((?:\d{1,12},? ?){1,4})\), \} *\n"
)


def write_travel(travel: Travel, path: str | Path, progress: Progress = no_progress) -> None:
    """Store `travel` at `path`. Equal travel gives equal bytes."""
    arrays: dict[str, np.ndarray] = {}
    values = _without_arrays(travel.stored(), "", arrays)
    header = {"format": FORMAT, "kind": travel.KIND, "values": values}
    done, total = 0, sum(array.nbytes for array in arrays.values())
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(zipfile.ZipInfo(HEADER), json.dumps(header, indent=1, allow_nan=False))
        for name, array in arrays.items():
            data = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                member.write(_npy_header(data))
                for chunk in _chunks(data):
                    progress(done / total)
                    done += member.write(chunk)


def read_travel(path: str | Path, progress: Progress = no_progress) -> Travel:
    """What `write_travel` stored. A missing, damaged or newer file raises `InputError`."""
    name, again = Path(path).name, "Run Prepare travel again."
    if not os.path.isfile(path):
        raise InputError(f"The prepared travel {path} does not exist. {again}")
    try:
        with open(path, "rb") as file, zipfile.ZipFile(file) as archive:
            _refuse_packed(archive, os.path.getsize(path))
            require(archive.getinfo(HEADER).file_size <= MOST_HEADER_BYTES, HEADER)
            header = json.loads(archive.read(HEADER))
            require(isinstance(header, dict), HEADER)
            kind = _kind(name, Stored(header))
            entries = Stored(header).value("values", dict)
            _add_arrays(archive, entries, progress)
        return kind.restored(Stored(entries))
    except (InputError, PermissionError):
        raise
    except DamageError as error:
        raise InputError(f"“{name}” is damaged: {error}. {again}") from None
    # All of these are how zipfile and json report bytes that they cannot make sense of.
    except (
        zipfile.BadZipFile,
        KeyError,
        ValueError,
        EOFError,
        OSError,
        RuntimeError,
        struct.error,
    ):
        raise InputError(f"“{name}” is damaged, or no file of prepared travel. {again}") from None


def _kind(name: str, header: Stored) -> type[Travel]:
    number, kinds = header.value("format", int), {kind.KIND: kind for kind in KINDS}
    require(number >= 1, "format")
    if number > FORMAT or header.value("kind", str) not in kinds:
        raise InputError(
            f"“{name}” was prepared by a newer version of PACK. Update the plugin, or run Prepare "
            "travel again."
        )
    return kinds[header.value("kind", str)]


def _refuse_packed(archive: zipfile.ZipFile, file_bytes: int) -> None:
    """Nothing is compressed, so a file can never take more memory than its own size."""
    members = archive.infolist()
    is_plain = all(member.compress_type == zipfile.ZIP_STORED for member in members)
    fits = len(members) <= MOST_ARRAYS and sum(m.file_size for m in members) <= file_bytes
    if not (is_plain and fits):
        raise zipfile.BadZipFile


def _without_arrays(entries: dict[str, Any], folder: str, arrays: dict[str, np.ndarray]) -> Any:
    """The other values. The arrays go into `arrays`, by their paths."""
    values = {}
    for name, value in entries.items():
        if isinstance(value, np.ndarray):
            arrays[folder + name] = value
        elif isinstance(value, dict):
            values[name] = _without_arrays(value, f"{folder}{name}/", arrays)
        else:
            values[name] = value.item() if isinstance(value, np.generic) else value
    return values


def _add_arrays(archive: zipfile.ZipFile, entries: dict[str, Any], progress: Progress) -> None:
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    done, total = 0, sum(member.file_size for member in members)
    for member in members:
        *folders, name = member.filename.removesuffix(".npy").split("/")
        place = entries
        for folder in folders:
            place = Stored(place).value(folder, dict)
        with archive.open(member) as stream:
            require(stream.read(len(_NPY_MAGIC)) == _NPY_MAGIC, name)
            about = _NPY_HEADER.fullmatch(stream.read(int.from_bytes(stream.read(2), "little")))
            if about is None:
                raise DamageError(f"its entry “{name}” is no array of numbers")
            dtype, shape = np.dtype(about[1].decode()), [*map(int, re.findall(rb"\d+", about[2]))]
            require(stream.tell() + math.prod(shape) * dtype.itemsize == member.file_size, name)
            place[name] = np.empty(shape, dtype)
            for chunk in _chunks(place[name]):
                progress(done / total)
                chunk[:] = stream.read(len(chunk))
                done += len(chunk)


def _npy_header(array: np.ndarray) -> bytes:
    """Version 1.0 of NumPy's format, padded to 128 bytes."""
    text = f"{{'descr': '{array.dtype.str}', 'fortran_order': False, 'shape': {array.shape}, }}"
    return _NPY_MAGIC + (118).to_bytes(2, "little") + f"{text:117}\n".encode()


def _chunks(array: np.ndarray) -> list[memoryview]:
    data = array.reshape(-1).view(np.uint8).data
    return [data[start : start + CHUNK_BYTES] for start in range(0, len(data), CHUNK_BYTES)]
