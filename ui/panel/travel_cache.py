"""Names the file in which a road network is kept once it has been prepared."""

from __future__ import annotations

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsVectorLayer

from ...core import __version__
from .sources import file_of, stamp

# The files that were used last stay, up to this many.
MOST_FILES = 8


def travel_file(parameters: dict[str, Any]) -> Path | None:
    """It may not exist yet. None without a network, or where nothing tells when that changes."""
    network = parameters.get("NETWORK")
    content = None if network is None else _content(network)
    if network is None or content is None:
        return None
    preparing = QgsApplication.processingRegistry().algorithmById("pack:preparetravel")
    names = [d.name() for d in preparing.parameterDefinitions() if d.name() != "NETWORK"]
    settings = [parameters.get(name) for name in names]
    systems = [layer.crs().toWkt() for layer in (network, parameters["INPUT"])]
    key = hashlib.sha256(repr((__version__, content, settings, systems)).encode()).hexdigest()
    path = Path(QgsApplication.qgisSettingsDirPath(), "pack", "travel", f"{key[:24]}.travel")
    with suppress(OSError):
        _make_room(path)
    return path


def _content(network: QgsVectorLayer) -> Any:
    """A value that changes whenever the roads do."""
    if network.providerType() != "memory":
        fields = network.fields()
        computed = [network.expressionField(at) for at in range(fields.count())]
        return (stamp([network]), fields.names(), computed) if file_of(network) else None
    digest = hashlib.sha256(repr(network.fields().names()).encode())
    for feature in network.getFeatures():
        digest.update(bytes(feature.geometry().asWkb()) + repr(feature.attributes()).encode())
    return digest.hexdigest()


def _make_room(path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists():
        os.utime(path)
    others = sorted(set(path.parent.glob("*.travel")) - {path}, key=os.path.getmtime, reverse=True)
    for old in others[MOST_FILES - 1 :]:
        for file in path.parent.glob(f"{old.stem}.*"):
            file.unlink()
