"""Files as GDAL sees them. Whether it raises or returns a fault is a setting that others own."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from osgeo import gdal

# Rows between two looks at the Cancel button.
BATCH_ROWS = 20_000
CHUNK_BYTES = 1 << 20
_FAILED_WRITE = re.compile("disk is full|disk I/O error|Cannot extend in-memory file")


def open_dataset(path: Path, update: bool = False) -> Any:
    """None if it is no vector file."""
    flags = gdal.OF_VECTOR | (gdal.OF_UPDATE if update else 0)
    try:
        return checked(lambda: gdal.OpenEx(str(path), flags))
    except OSError:
        return None


def raster_files(source: str) -> list[str]:
    try:
        return list(checked(lambda: gdal.OpenEx(source, gdal.OF_RASTER)).GetFileList() or ())
    except OSError:
        return []


def checked(action: Callable[[], Any]) -> Any:
    """The result of a call to GDAL, or `OSError` with its reason."""
    gdal.ErrorReset()
    try:
        with quietly():
            result = action()
    except RuntimeError as error:
        raise OSError(str(error)) from None
    if result is None or result is False:
        raise OSError(gdal.GetLastErrorMsg() or "GDAL gave no reason")
    return result


@contextmanager
def quietly() -> Iterator[None]:
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        yield
    finally:
        gdal.PopErrorHandler()


@contextmanager
def failed_writes_raised() -> Iterator[None]:
    """QGIS passes over those that GDAL reports as it makes or closes a file. Raises `OSError`."""
    reports: list[str] = []
    gdal.PushErrorHandler(lambda _kind, _number, text: reports.append(text))
    try:
        yield
    finally:
        gdal.PopErrorHandler()
    for report in filter(_FAILED_WRITE.search, reports):
        raise OSError(report)


@contextmanager
def by_way_of_memory(file: Path) -> Iterator[str]:
    """A name under which GDAL has the file in memory. Raises `OSError`.

    Afterwards Python, which notices every failed write, saves all that is in that folder.
    """
    folder = f"/vsimem/pack-{uuid4().hex}"
    gdal.Mkdir(folder, 0o755)
    try:
        if file.is_file():
            gdal.FileFromMemBuffer(f"{folder}/{file.name}", file.read_bytes())
        yield f"{folder}/{file.name}"
        for name in gdal.ReadDirRecursive(folder) or ():
            if name.endswith("/"):
                (file.parent / name).mkdir(exist_ok=True)
            else:
                _save(f"{folder}/{name}", file.parent / name)
    finally:
        with suppress(OSError):
            checked(lambda: gdal.RmdirRecursive(folder))


def _save(name: str, file: Path) -> None:
    source = checked(lambda: gdal.VSIFOpenL(name, "rb"))
    try:
        with file.open("wb") as sink:
            while chunk := gdal.VSIFReadL(1, CHUNK_BYTES, source):
                sink.write(chunk)
    finally:
        gdal.VSIFCloseL(source)


def layers_of(dataset: Any) -> list[Any]:
    """They last only as long as the dataset is held."""
    if not dataset:
        return []
    # A folder opens its files at the first count, which fails if one of them is broken.
    with suppress(OSError):
        checked(dataset.GetLayerCount)
    return [dataset.GetLayer(at) for at in range(dataset.GetLayerCount())]


def sql_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def is_database(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(16) == b"SQLite format 3\0"


def definitions(path: Path) -> dict[str, str]:
    """The tables and views of a database file by lower-case name, with the query of each view."""
    dataset = open_dataset(path) if is_database(path) else None
    if dataset is None:
        return {}
    rows = dataset.ExecuteSQL("SELECT name, type, sql FROM sqlite_master")
    found = {
        row.GetField(0).lower(): row.GetField(2) if row.GetField(1) == "view" else ""
        for row in rows or ()
    }
    dataset.ReleaseResultSet(rows)
    return found
