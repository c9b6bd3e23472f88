"""Where an output goes, however its destination is spelled."""

from __future__ import annotations

import os
import re
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessing,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorFileWriter,
)

from ...core import PackError
from ...ui.disk import plain_reason

#: Formats besides GeoPackage that hold several tables.
BOOK_SUFFIXES = (".sqlite", ".db", ".xlsx", ".ods")
#: Formats that SQLite writes.
DATABASE_SUFFIXES = (".gpkg", ".sqlite", ".db")


@dataclass(frozen=True)
class Target:
    #: The output's label, for messages.
    label: str
    #: The file as the user spelled it. None for a layer in memory or on a database server.
    file: str | None = None
    #: The table in the file, or the address of one on a server. Empty for the file as a whole.
    table: str = ""
    #: A provider of QGIS writes it, or appends to it: it cannot be prepared aside.
    by_provider: bool = False
    appends: bool = False

    @property
    def source(self) -> str:
        """What opens it as a layer, if it is in a file."""
        return f"{self.file}|layername={self.table}" if self.table else str(self.file)

    @property
    def path(self) -> Path:
        return Path(self.file or "").resolve()

    @property
    def suffix(self) -> str:
        return Path(self.file or "").suffix.lower()

    def unwritable(self, fault: Exception | str) -> PackError:
        return PackError(
            f"“{self.label}” could not be written: {plain_reason(fault)}. Check that the file is "
            "not open elsewhere and that the disk has room, or choose another place."
        )

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turns an `OSError` into an error that names this output."""
        try:
            yield
        except OSError as error:
            raise self.unwritable(error) from None


def read_target(definition: Any, value: Any, context: Any) -> Target | None:
    """None for an output that is skipped."""
    label, appends = definition.description(), False
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value, appends = value.sink, value.useRemapping()
    if isinstance(value, QgsProperty):
        value = value.valueAsString(context.expressionContext())[0]
    text = str(value)
    if not text:
        return None
    if definition.type() != "sink":
        if text == QgsProcessing.TEMPORARY_OUTPUT:
            text = definition.generateTemporaryDestination()
        ending = "" if Path(text).suffix else f".{definition.defaultFileExtension()}"
        return Target(label, text + ending)
    if text == QgsProcessing.TEMPORARY_OUTPUT or text.startswith("memory:"):
        return Target(label)
    prefix = re.fullmatch(r"(\w{3,}):(?://)?(.*)", text, re.DOTALL)
    provider = prefix[1].replace("postgis", "postgres") if prefix else ""
    if prefix and provider in QgsProviderRegistry.instance().providerList():
        text = prefix[2]
        if provider not in ("ogr", "spatialite"):
            return Target(label, None, table_address(text), True)
    file, _, table = text.partition("|layername=")
    if prefix and "dbname=" in text:
        uri = QgsDataSourceUri(text)
        file, table = uri.database(), uri.table()
    if appends or provider == "spatialite":
        return Target(label, file, table, True, appends)
    if not QgsVectorFileWriter.driverForExtension(Path(file).suffix[1:] or "?"):
        file += ".gpkg"
    return Target(label, file, table if has_tables(Path(file)) else "")


def has_tables(path: Path) -> bool:
    return path.suffix.lower() in (".gpkg", *BOOK_SUFFIXES)


def table_address(source: str) -> str:
    """What tells a table on a database server from all others."""
    uri = QgsDataSourceUri(source)
    server = uri.service() or f"{uri.host() or 'localhost'}:{uri.port() or 5432}"
    return f"{server}/{uri.database()}/{uri.schema() or 'public'}.{uri.table()}"


def table_destination(path: Path, table: str) -> str:
    """What a sink parameter takes to write one table of a GeoPackage."""
    file = re.sub(r"(['\\])", r"\\\1", str(path))
    return f"ogr:dbname='{file}' table=\"{table}\""


def identity(path: Path) -> Hashable:
    """Equal for all names of one file: links, and other letter cases where those do not count."""
    try:
        status = path.stat()
    except OSError:
        return os.path.normcase(path.resolve())
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(path.resolve())
