"""Tables of a GeoPackage through GDAL, which any thread may use, and which has transactions."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ...core import PackError
from ..disk import plain_reason

_KINDS = {int: ogr.OFTInteger, float: ogr.OFTReal, str: ogr.OFTString, bool: ogr.OFTInteger}
_STYLE_FIELDS = {
    **dict.fromkeys(("f_table_catalog", "f_table_schema", "f_table_name"), str),
    **dict.fromkeys(("f_geometry_column", "styleName", "styleQML", "styleSLD"), str),
    "useAsDefault": bool,
    **dict.fromkeys(("description", "owner", "ui", "update_time"), str),
}


class GeoPackage:
    """GDAL raises or returns an error, as other plugins have set it. Here both raise."""

    def __init__(self, path: Path, dataset: Any) -> None:
        self.path, self._dataset = path, dataset

    def names(self) -> set[str]:
        """Of everything in the file, in lower case."""
        result = _done(self._dataset.ExecuteSQL("SELECT name FROM sqlite_master"))
        names = {row.GetField(0).lower() for row in result}
        self._dataset.ReleaseResultSet(result)
        return names

    def table(self, name: str) -> Any:
        """None if there is none."""
        return self._dataset.GetLayerByName(name) if name.lower() in self.names() else None

    def create(self, name: str, fields: dict[str, type], like: Any = None) -> Any:
        """A table with these fields, and with the kind of geometry that `like` has."""
        if like is None:
            table = _done(self._dataset.CreateLayer(name, None, ogr.wkbNone))
        else:
            options = [f"FID={like.GetFIDColumn()}", "SPATIAL_INDEX=NO"]
            options += [f"GEOMETRY_NAME={like.GetGeometryColumn() or 'geom'}"]
            crs, kind = like.GetSpatialRef(), like.GetGeomType()
            table = _done(self._dataset.CreateLayer(name, crs, kind, options))
        for field, holds in fields.items():
            definition = ogr.FieldDefn(field, _KINDS[holds])
            definition.SetSubType(ogr.OFSTBoolean if holds is bool else ogr.OFSTNone)
            _succeeded(table.CreateField(definition))
        return table

    def copy(self, source: Any, name: str) -> None:
        """GDAL's own copy would commit the transaction."""
        table = self.create(name, {}, source)
        for definition in source.schema:
            _succeeded(table.CreateField(definition))
        source.ResetReading()
        for feature in source:
            copy = ogr.Feature(table.GetLayerDefn())
            copy.SetFrom(feature)
            copy.SetFID(feature.GetFID())
            _succeeded(table.CreateFeature(copy))

    def drop(self, name: str) -> None:
        """The table, if it is there, and its styles."""
        styles = self.table("layer_styles")
        if styles is not None:
            delete(styles, [row.GetFID() for row in styles if row["f_table_name"] == name])
        dataset = self._dataset
        for index in reversed(range(dataset.GetLayerCount())):
            if dataset.GetLayerByIndex(index).GetName() == name:
                _succeeded(dataset.DeleteLayer(index))

    def add_style(self, name: str, qml: str) -> None:
        """The table's default style, where QGIS looks for it."""
        styles = self.table("layer_styles")
        if styles is None:
            styles = self.create("layer_styles", _STYLE_FIELDS)
        column = self._dataset.GetLayerByName(name).GetGeometryColumn()
        place = {"f_table_catalog": "", "f_table_schema": "", "f_table_name": name}
        style = {"styleName": name, "styleQML": qml, "useAsDefault": 1}
        insert(styles, {**place, "f_geometry_column": column, **style})


def insert(table: Any, values: dict[str, Any], geometry: Any = None) -> None:
    feature = ogr.Feature(table.GetLayerDefn())
    for name, value in values.items():
        if value is not None:
            feature.SetField(name, value)
    if geometry is not None:
        feature.SetGeometry(geometry)
    _succeeded(table.CreateFeature(feature))


def is_placed(feature: Any) -> bool:
    shape = feature.GetGeometryRef()
    return shape is not None and not shape.IsEmpty()


def delete(table: Any, rows: Sequence[int]) -> None:
    for row in rows:
        _succeeded(table.DeleteFeature(row))


@contextmanager
def reading(path: Path) -> Iterator[GeoPackage]:
    # After a killed save, SQLite needs to write in order to put the file back as it was.
    interrupted = Path(f"{path}-journal").exists()
    with _opened(path, interrupted, "read") as package:
        yield package


@contextmanager
def writing(path: Path) -> Iterator[GeoPackage]:
    """All that the block writes gets into the file, or none of it. The file may be new."""
    is_new = not _has_content(path)
    try:
        with _opened(path, True, "written") as package, _transaction(package):
            yield package
    except BaseException:
        # GDAL creates the file outside the transaction, and half of one would block its name.
        for suffix in ("", "-journal", "-wal", "-shm") if is_new else ():
            with suppress(OSError):
                Path(f"{path}{suffix}").unlink()
        raise


@contextmanager
def _transaction(package: GeoPackage) -> Iterator[None]:
    # The file itself is then not touched, and stays readable, until the commit.
    package._dataset.ExecuteSQL("PRAGMA cache_spill = OFF")
    _succeeded(package._dataset.StartTransaction())
    try:
        yield
        _succeeded(package._dataset.CommitTransaction())
    except BaseException:
        with suppress(RuntimeError):
            package._dataset.RollbackTransaction()
        raise


def _has_content(path: Path) -> bool:
    return os.path.exists(path) and path.stat().st_size > 0


@contextmanager
def _opened(path: Path, update: bool, verb: str) -> Iterator[GeoPackage]:
    package = GeoPackage(path, None)
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    gdal.ErrorReset()
    try:
        if verb == "written" and not _has_content(path):
            package._dataset = _done(gdal.GetDriverByName("GPKG").Create(str(path), 0, 0, 0, 0))
        else:
            flags = gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR
            if not update:
                with suppress(RuntimeError):
                    package._dataset = gdal.OpenEx(str(path), flags, ["GPKG"])
            # A file without tables, as a killed first save leaves it, opens only for writing.
            if package._dataset is None:
                package._dataset = _done(gdal.OpenEx(str(path), flags | gdal.OF_UPDATE, ["GPKG"]))
        yield package
    except (RuntimeError, OSError) as error:
        raise PackError(f"{path} could not be {verb}: {plain_reason(error)}.") from None
    finally:
        package._dataset = None
        gdal.PopErrorHandler()


def _done(result: Any) -> Any:
    if result is None:
        raise RuntimeError(gdal.GetLastErrorMsg() or "it is no GeoPackage")
    return result


def _succeeded(code: int) -> None:
    if code:
        raise RuntimeError(gdal.GetLastErrorMsg() or f"GDAL gave the error {code}")
