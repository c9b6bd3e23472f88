"""Moves the tables of a new GeoPackage into one that exists, all of them or none.

GDAL's own ways to copy a layer commit as they go. So it makes each table, and SQL fills it.
Every name and text in a statement is quoted by `sql_name` or `_text`.
"""

from __future__ import annotations

import struct
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from osgeo import gdal

from .datasets import BATCH_ROWS, checked, layers_of, quietly, sql_name

_LAST_ROW = "SELECT max({key}) FROM staged.{table}"
_COPY_ROWS = (
    "INSERT INTO main.{table} ({columns}) SELECT {values} FROM staged.{table} "
    "WHERE {key} BETWEEN {start} AND {end}"
)
_COPY_EXTENT = (
    "UPDATE main.gpkg_contents SET (min_x, min_y, max_x, max_y) = (SELECT min_x, min_y, max_x, "
    "max_y FROM staged.gpkg_contents WHERE table_name = {name}) WHERE table_name = {name}"
)
_COUNT = "SELECT count(*) FROM main.{table}"
_CRS = "SELECT srs_id FROM {file}.gpkg_geometry_columns WHERE table_name = {name}"


class Merger:
    """Raises `OSError`. Nobody else sees a change until `commit`."""

    def __init__(self, source: Path, target: Path) -> None:
        self._source = checked(lambda: gdal.OpenEx(str(source), gdal.OF_VECTOR))
        self._target = checked(lambda: gdal.OpenEx(str(target), gdal.OF_VECTOR | gdal.OF_UPDATE))
        self._ask(f"ATTACH DATABASE {_text(str(source))} AS staged")
        checked(lambda: self._target.StartTransaction() == 0)

    def copy(self, poll: Callable[[], None]) -> dict[str, int]:
        """How many features each of the tables now holds."""
        return {layer.GetName(): self._copy(layer, poll) for layer in layers_of(self._source)}

    def commit(self) -> None:
        checked(lambda: self._target.CommitTransaction() == 0)
        self._close()

    def roll_back(self) -> None:
        if self._target is not None:
            with suppress(OSError):
                checked(self._target.RollbackTransaction)
            self._close()

    def _close(self) -> None:
        # After a rollback, GDAL complains that the triggers which it means to restore are there.
        with quietly():
            self._source = self._target = None

    def _copy(self, layer: Any, poll: Callable[[], None]) -> int:
        name, key, shape = layer.GetName(), layer.GetFIDColumn(), layer.GetGeometryColumn()
        options = ["OVERWRITE=YES", f"FID={key}", f"GEOMETRY_NAME={shape or 'geom'}"]
        made = checked(
            lambda: self._target.CreateLayer(
                name, layer.GetSpatialRef(), layer.GetGeomType(), options
            )
        )
        checked(lambda: not any(map(made.CreateField, layer.schema)) and made.SyncToDisk() == 0)
        columns = [sql_name(each) for each in (key, *(field.GetName() for field in layer.schema))]
        values, table = list(columns), sql_name(name)
        if shape:
            columns.append(sql_name(shape))
            values.append(self._renumbered(name, sql_name(shape)))
        parts = {"table": table, "key": columns[0], "name": _text(name)}
        parts |= {"columns": ", ".join(columns), "values": ", ".join(values)}
        last = self._ask(_LAST_ROW.format(**parts)) or 0
        for start in range(1, last + 1, BATCH_ROWS):
            poll()
            self._ask(_COPY_ROWS.format(**parts, start=start, end=start + BATCH_ROWS - 1))
        self._ask(_COPY_EXTENT.format(**parts))
        return self._ask(_COUNT.format(**parts))

    def _renumbered(self, table: str, column: str) -> str:
        """Each geometry carries the number of its CRS, which for a custom one differs by file."""
        old, new = (self._ask(_CRS.format(file=f, name=_text(table))) for f in ("staged", "main"))
        if old == new:
            return column
        number = struct.pack("=i", new).hex()
        return f"CAST(substr({column}, 1, 4) || x'{number}' || substr({column}, 9) AS BLOB)"

    def _ask(self, statement: str) -> Any:
        """Run it. The first value of its answer, if it has one."""

        def run() -> list[Any] | None:
            rows = self._target.ExecuteSQL(statement)
            if rows is None:
                return None if gdal.GetLastErrorType() >= gdal.CE_Failure else []
            values = [row.GetField(0) for row in rows]
            self._target.ReleaseResultSet(rows)
            return values

        return next(iter(checked(run)), None)


def _text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
