"""A run's input layers: its own copies of them, and finding them again from a saved run."""

from __future__ import annotations

import os
from collections.abc import Callable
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
from ..qgis_versions import new_field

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
        for feature in source.getFeatures():
            feature.setAttributes([*feature.attributes(), feature.id()])
            if not writer.addFeature(feature):
                raise PackError(f"An input layer could not be saved: {writer.errorMessage()}")

    return write


def describe(layer: QgsVectorLayer, package: Path) -> dict[str, Any]:
    """How a run in this GeoPackage finds the layer again. No password is kept."""
    crs = layer.crs()
    found = {
        "name": layer.name(),
        "provider": layer.providerType(),
        "source": layer.publicSource(),
        "crs": crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt(),
    }
    path = _parts(found).get("path")
    if path and Path(path).is_absolute() and Path(path).drive == package.drive:
        found["relative"] = Path(os.path.relpath(path, package.parent)).as_posix()
    return found


def find(described: dict[str, Any], package: Path) -> QgsVectorLayer:
    """A layer of the project if one fits, else a new one. Raises `InputError` if it is gone."""
    places = [(described["provider"], described["source"])]
    if "table" in described:
        places = [("ogr", f"{package}|layername={described['table']}")]
    elif "relative" in described:
        beside = os.path.normpath(package.parent / described["relative"])
        parts = {**_parts(described), "path": beside}
        if beside != os.path.normpath(_parts(described)["path"]):
            registry = QgsProviderRegistry.instance()
            places.insert(0, (places[0][0], registry.encodeUri(places[0][0], parts)))
    loaded = [
        layer
        for layer in QgsProject.instance().mapLayers().values()
        if isinstance(layer, QgsVectorLayer) and layer.isValid()
    ]
    for provider, source in places:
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


def _parts(described: dict[str, Any]) -> dict[str, Any]:
    registry = QgsProviderRegistry.instance()
    return dict(registry.decodeUri(described["provider"], described["source"]))
