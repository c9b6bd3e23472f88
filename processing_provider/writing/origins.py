"""The files and tables that a layer reads, which no output may change."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataSourceUri,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVirtualLayerDefinition,
)
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtXml import QDomDocument

from ...ui.command import FILE_PROPERTY
from .datasets import definitions, layers_of, open_dataset, raster_files
from .staging import family
from .targets import has_tables, table_address

#: A file, or None for a database server; and a table in lower case, or "" for all of the file.
Origin = tuple["Path | None", str]
# Virtual files may refer to each other in a ring. GDAL gives up at this depth too.
MOST_NESTING = 32


def origins(layer: Any, project: Any) -> Iterator[Origin]:
    """Through folders, VRT files, views, joins and virtual layers too."""
    layers, seen = [layer], set()
    while layers:
        layer = layers.pop()
        if layer is None or layer.id() in seen:
            continue
        seen.add(layer.id())
        if not isinstance(layer, QgsVectorLayer):
            yield from _of_picture(layer)
            continue
        layers += [join.joinLayer() for join in layer.vectorJoins()]
        if layer.customProperty(FILE_PROPERTY):
            yield Path(layer.customProperty(FILE_PROPERTY)), ""
        if layer.providerType() != "virtual":
            yield from _of_source(layer.providerType(), layer.source())
            continue
        definition = QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(layer.source().encode()))
        used = [dependency.layerId() for dependency in layer.dependencies()]
        for part in definition.sourceLayers():
            if part.isReferenced():
                used.append(part.reference())
            else:
                yield from _of_source(part.provider(), part.source())
        layers += [project.mapLayer(each) for each in used] if project else []


def _of_picture(layer: Any) -> Iterator[Origin]:
    """A raster, a mesh or tiles. GDAL knows the files behind a mosaic, or a page of a PDF."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    behind = raster_files(layer.source()) if layer.providerType() == "gdal" else []
    for path in map(Path, filter(None, [parts.get("path"), *behind])):
        # An output leaves the other tables of a GeoPackage alone.
        table = (parts.get("layerName") or path.stem) if path.suffix.lower() == ".gpkg" else ""
        yield path, table.lower()


def _of_source(provider: str, source: str) -> Iterator[Origin]:
    if provider == "memory":
        return
    parts = QgsProviderRegistry.instance().decodeUri(provider, source)
    if not parts.get("path"):
        if QgsDataSourceUri(source).table():
            yield None, table_address(source).lower()
        return
    table = parts.get("layerName") or int(parts.get("layerId") or 0)
    yield from _of_file(Path(parts["path"]), table, parts.get("subset") or "", MOST_NESTING)


def _of_file(path: Path, table: str | int, query: str, depth: int) -> Iterator[Origin]:
    """`table` is a name or a position. `query` is any SQL that goes with it."""
    if isinstance(table, int) and (path.is_dir() or has_tables(path)):
        dataset = open_dataset(path)
        table = "".join(layer.GetName() for layer in layers_of(dataset)[table : table + 1])
    if path.is_dir():
        named = (f for f in path.iterdir() if f.stem == table or _mentions(query, f.stem))
        yield from ((file, "") for file in named)
    elif path.suffix.lower() == ".gpkg":
        yield from ((path, name) for name in _with_views(path, str(table).lower(), query))
    else:
        typed = [path.with_suffix(s) for s in (".csvt", ".prj") if path.suffix.lower() == ".csv"]
        yield from ((file, "") for file in (*family(path), *typed) if file.exists())
    if path.suffix.lower() in (".vrt", ".ovf") and path.is_file() and depth:
        yield from _of_virtual_file(path, depth - 1)


def _with_views(path: Path, table: str, query: str) -> set[str]:
    """The table, and all that it or the query draws on."""
    known, found = definitions(path), {table}
    queries = [query, known.get(table, "")]
    while queries:
        query = queries.pop()
        named = {name for name in known if _mentions(query, name)} - found
        found |= named
        queries += [known[name] for name in named]
    return found


def _mentions(query: str, name: str) -> bool:
    return bool(query and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", query, re.IGNORECASE))


def _of_virtual_file(path: Path, depth: int) -> Iterator[Origin]:
    document = QDomDocument()
    document.setContent(path.read_bytes())
    layers = document.elementsByTagName("OGRVRTLayer")
    for layer in (layers.at(at).toElement() for at in range(layers.count())):
        source, table, query = (
            layer.firstChildElement(tag).text().strip()
            for tag in ("SrcDataSource", "SrcLayer", "SrcSQL")
        )
        source = re.sub(r"^(CSV|GPKG|GeoJSON):", "", source, flags=re.IGNORECASE)
        # A relative path starts at the file or at the working folder, as an attribute says.
        for file in {path.parent / source, Path(source)} - {path} if source else ():
            yield from _of_file(file, table or layer.attribute("name"), query, depth)
