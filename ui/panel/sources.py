"""A run's input layers: its own copies of them, and finding them again from a saved run."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsProject,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from ...core import InputError, PackError
from ..command import layer_argument
from ..disk import FULL, plain_reason
from ..qgis_versions import new_field
from .geopackage import reading
from .store import Table, run_tables

Layers = dict[str, QgsVectorLayer]


def copy_of(layer: QgsVectorLayer) -> QgsVectorLayer:
    """Tasks read a copy, so that the layer may be removed meanwhile."""
    loose = layer.isModified() or layer.vectorJoins()
    return layer.materialize(QgsFeatureRequest()) if loose else layer.clone()


def is_temporary(layer: QgsVectorLayer) -> bool:
    """Nothing will be left of it once QGIS has closed."""
    return layer_argument(layer) is None or bool(layer.isTemporary())


def layer_writer(layer: QgsVectorLayer, path: Path) -> Callable[[], None]:
    """A job for any thread that writes the layer to the table `layer` of a new GeoPackage."""
    source, fields = QgsVectorLayerFeatureSource(layer), layer.fields()
    kind, crs, context = layer.wkbType(), layer.crs(), QgsProject.instance().transformContext()
    # Feature ids may name the points, so they must survive.
    key = next(name for name in map("pack_fid{}".format, count(1)) if fields.lookupField(name) < 0)
    fields.append(new_field(key, int))
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName = "GPKG", "layer"
    options.layerOptions = [f"FID={key}", "GEOMETRY_NAME=pack_geometry"]

    def write() -> None:
        writer = QgsVectorFileWriter.create(str(path), fields, kind, crs, context, options)
        written = 0
        for feature in source.getFeatures():
            feature.setAttributes([*feature.attributes(), feature.id()])
            if not writer.addFeature(feature):
                reason = plain_reason(writer.errorMessage())
                raise PackError(f"An input layer could not be saved: {reason}.")
            written += 1
        # The writer commits as it is deleted, and tells nobody if that fails.
        del writer
        with reading(path) as package:
            table = package.table("layer")
            if table is None or sum(1 for _ in table) != written:
                raise PackError(f"An input layer could not be saved in {path.parent}: {FULL}.")

    return write


def describe(layer: QgsVectorLayer, layer_id: str, package: Path) -> dict[str, Any]:
    """How a run in this GeoPackage finds the layer again. No password is kept.

    `layer` is the run's copy of the project's layer of this id.
    """
    crs = layer.crs()
    found = {
        "id": layer_id,
        "name": layer.name(),
        "provider": layer.providerType(),
        "source": layer.publicSource(),
        "crs": crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt(),
    }
    path = _parts(found).get("path")
    if path and Path(path).is_absolute() and Path(path).drive == package.drive:
        found["relative"] = Path(os.path.relpath(path, package.parent)).as_posix()
        if Path(path) == package:
            # Whatever the file comes to be called.
            found["relative"] = ""
    return found


def find(described: dict[str, Any], package: Path) -> QgsVectorLayer:
    """A layer of the project if one fits, else a new one. Raises `InputError` if it is gone."""
    provider, places = described["provider"], [described["source"]]
    if "table" in described:
        provider, places = "ogr", [f"{package}|layername={described['table']}"]
    elif "relative" in described:
        parts, relative = _parts(described), described["relative"]

        def at(path: Path) -> str:
            if Path(os.path.normpath(path)) == Path(parts.get("path") or ""):
                return str(described["source"])
            moved = {**parts, "path": os.path.normpath(path)}
            return str(QgsProviderRegistry.instance().encodeUri(provider, moved))

        places.insert(0, at(package.parent / relative if relative else package))
        # Release 1.1.0 named the run's own file like any other, and it may have been renamed.
        if parts.get("layerName") and "/" not in relative and relative.lower().endswith(".gpkg"):
            places.append(at(package))
    loaded = [
        layer
        for layer in QgsProject.instance().mapLayers().values()
        if isinstance(layer, QgsVectorLayer) and layer.isValid()
    ]
    for source in dict.fromkeys(places):
        for layer in loaded:
            if (layer.providerType(), layer.publicSource()) == (provider, source):
                return layer
        options = QgsVectorLayer.LayerOptions(QgsProject.instance().transformContext())
        options.skipCrsValidation = True
        layer = QgsVectorLayer(source, described["name"], provider, options)
        if layer.isValid():
            layer.setCrs(QgsCoordinateReferenceSystem(described["crs"]))
            return layer
    for layer in loaded:
        if layer.name() == described["name"]:
            return layer
    raise InputError(
        f"The input layer “{described['name']}” is missing. It was at {described['source']}. The "
        "run can still be viewed, compared and printed. To edit it, add the layer to the project "
        "under that name."
    )


def in_project(layer_id: str) -> QgsVectorLayer | None:
    """None also for a scratch layer that has come back empty with its project."""
    layer = QgsProject.instance().mapLayer(layer_id)
    usable = isinstance(layer, QgsVectorLayer) and layer.isValid()
    return layer if usable and (layer.providerType() != "memory" or layer.featureCount()) else None


def file_of(layer: QgsVectorLayer) -> str:
    """Empty for a layer that has none."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return str(parts["path"]) if os.path.isfile(parts.get("path") or "") else ""


def table_of(layer: QgsVectorLayer) -> Table | None:
    """The table of a GeoPackage that the layer reads."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path = Path(os.path.abspath(parts.get("path") or ""))
    return (path, parts.get("layerName") or "") if path.suffix.lower() == ".gpkg" else None


def is_lent_by_a_run(layer: QgsVectorLayer, package: Path) -> bool:
    """It reads another saved run's table, on which a run in this GeoPackage cannot rely."""
    table = table_of(layer)
    try:
        key = table and run_tables(table[0]).get(table[1])
    except PackError:
        return False
    return bool(table and key and (key.startswith("OUTPUT") or table[0] != package))


def with_joined(layers: Iterable[QgsVectorLayer]) -> list[QgsVectorLayer]:
    """The layers, and those that are joined to them."""
    every = [(x, *(join.joinLayer() for join in x.vectorJoins())) for x in layers]
    return [layer for some in every for layer in some if layer is not None]


def reload(layers: Iterable[QgsVectorLayer]) -> None:
    """QGIS holds some formats, and joined tables, in memory, and misses changes to their files."""
    for layer in layers:
        joined = with_joined([layer])[1:]
        for each in (*joined, layer):
            if file_of(each) and not each.isEditable():
                each.reload()
        for each in joined:
            # Only this makes a join drop its cache.
            each.layerModified.emit()


def stamp(layers: Iterable[QgsVectorLayer]) -> list[Any]:
    """Changes when a layer's file, filter or pending edits do. It reads no feature."""
    marks: list[Any] = []
    for layer in with_joined(layers):
        marks += [layer.source(), layer.subsetString(), layer.undoStack().index()]
        path = file_of(layer)
        for file in (path, f"{path}-wal", f"{os.path.splitext(path)[0]}.dbf") if path else ():
            with suppress(OSError):
                found = os.stat(file)
                # Merely reading a GeoPackage may create an empty log beside it.
                marks += [found.st_size, found.st_mtime_ns] if found.st_size else []
    return marks


def _parts(described: dict[str, Any]) -> dict[str, Any]:
    registry = QgsProviderRegistry.instance()
    return dict(registry.decodeUri(described["provider"], described["source"]))
