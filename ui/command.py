"""A run as a `qgis_process` command, with every value quoted for this system's shell."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import Any

from qgis.core import QgsApplication, QgsProcessingUtils, QgsVectorLayer

#: A custom property: the path of the file that a layer in memory stands for.
FILE_PROPERTY = "pack/file"


def command_line(
    algorithm: str, arguments: Mapping[str, Any], windows: bool = os.name == "nt"
) -> str:
    words = [f"{name}={_text(value)}" for name, value in arguments.items() if value is not None]
    program, quote = (_windows_program(), _for_cmd) if windows else ("qgis_process", shlex.quote)
    return " ".join([program, "run", algorithm, "--", *map(quote, words)])


def layer_argument(layer: QgsVectorLayer) -> str | None:
    """How `qgis_process` can open the layer, without any password. None for a layer in memory."""
    if layer.providerType() == "memory":
        return layer.customProperty(FILE_PROPERTY) or None
    source = str(layer.publicSource())
    if layer.providerType() == "ogr":
        return source
    return str(QgsProcessingUtils.encodeProviderKeyAndUri(layer.providerType(), source))


def is_path(text: str) -> bool:
    """An absolute one, or a provider's address of a file."""
    return bool(re.match(r"/|\\\\|[A-Za-z]:[/\\]|(\w+://)?file:/", text))


def without_folders(source: str) -> str:
    """A file or a layer's source, with only the file's name left of its path."""
    if "://" in source and "file:" not in source:
        return source
    start = re.match(r"(\w+://(?=file:))?(file:)?", source)
    prefix = start[0] if start else ""
    path, *rest = re.split(r"([|?])", source[len(prefix) :], maxsplit=1)
    return prefix + re.split(r"[/\\]", path.rstrip("/\\"))[-1] + "".join(rest)


def _text(value: Any) -> str:
    if isinstance(value, list):
        return ";".join(map(_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _windows_program() -> str:
    """The OSGeo4W Shell has a batch file for each QGIS, named after its folder in `apps`."""
    prefix = PureWindowsPath(QgsApplication.prefixPath())
    return f"qgis_process-{prefix.name}" if prefix.parent.name == "apps" else "qgis_process"


def _for_cmd(word: str) -> str:
    """Quoted for the program, and escaped for cmd.exe, which reads it first."""
    if re.fullmatch(r"[\w=.:/\\+-]*", word):
        return word
    inner = re.sub(r'(\\*)"', r'\1\1\\"', re.sub(r"[\r\n]+", " ", word))
    quoted = '"' + re.sub(r"(\\+)$", r"\1\1", inner) + '"'
    if not re.search('["%!]', word):
        return quoted
    # cmd.exe reads it again when the batch file passes it on.
    escape = "^" if _windows_program() == "qgis_process" else "^^^"
    return re.sub(r'([()%!^"<>&|])', rf"{escape}\1", quoted)
