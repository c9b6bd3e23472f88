"""A run as a `qgis_process` command, with every value quoted for this system's shell."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Mapping
from typing import Any

from qgis.core import QgsProcessingUtils, QgsVectorLayer

#: A custom property: the path of the file that a layer in memory stands for.
FILE_PROPERTY = "pack/file"


def command_line(
    algorithm: str, arguments: Mapping[str, Any], windows: bool = os.name == "nt"
) -> str:
    words = [f"{name}={_text(value)}" for name, value in arguments.items() if value is not None]
    return " ".join(
        ["qgis_process run", algorithm, "--", *map(_for_cmd if windows else shlex.quote, words)]
    )


def layer_argument(layer: QgsVectorLayer) -> str | None:
    """How `qgis_process` can open the layer, without any password. None for a layer in memory."""
    if layer.providerType() == "memory":
        return layer.customProperty(FILE_PROPERTY) or None
    source = str(layer.publicSource())
    if layer.providerType() == "ogr":
        return source
    return str(QgsProcessingUtils.encodeProviderKeyAndUri(layer.providerType(), source))


def _text(value: Any) -> str:
    if isinstance(value, list):
        return ";".join(map(_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _for_cmd(word: str) -> str:
    """Quoted for the program, and then escaped for cmd.exe, which reads it first."""
    if re.fullmatch(r"[\w=.:/\\+-]*", word):
        return word
    inner = re.sub(r'(\\*)"', r'\1\1\\"', re.sub(r"[\r\n]+", " ", word))
    return re.sub(r'([()%!^"<>&|])', r"^\1", '"' + re.sub(r"(\\+)$", r"\1\1", inner) + '"')
