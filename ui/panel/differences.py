"""Two plans' differences, as a table for the map and in words."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import ogr
from qgis.core import (
    QgsFillSymbol,
    QgsMarkerSymbol,
    QgsRuleBasedRenderer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.analysis import Assignment, Changes
from ...core.arrays import Floats
from ...core.errors import counted
from ..coordinates import convert
from ..nouns import Nouns
from ..palette import INK
from ..qgis_versions import tr
from ..wording import Ruler, number, percent
from .geopackage import insert, is_placed, reading, writing
from .store import Table

FIELDS = {
    "point_id": str,
    "workload": float,
    "status": str,
    "old_server": int,
    "new_server": int,
    "old_dist": float,
    "new_dist": float,
    "change": float,
}
# ColorBrewer's RdBu, which people who confuse red and green can read.
MUCH_NEARER, NEARER, FURTHER, MUCH_FURTHER = "#2166ac", "#92c5de", "#f4a582", "#b2182b"
SAME, SWITCHED, NEW = "#d5d9de", "#ee8a24", "#8d5bb8"


def gains(after: Assignment, changes: Changes) -> Floats:
    """(n,) the later cost less the earlier; NaN unless the point is served in both."""
    change = after.distance - changes.distance
    return np.where(np.abs(change) <= 1e-9 * after.distance, 0.0, change)


def statuses(after: Assignment, changes: Changes) -> np.ndarray:
    return np.select(
        [~changes.known, ~changes.switched, changes.server < 0, after.server < 0],
        ["new_point", "same", "now_served", "now_unserved"],
        "switched",
    )


def write_differences(path: Path, points: Table, after: Assignment, changes: Changes) -> None:
    """The table `changes`, with the geometries of the later plan's assigned points."""
    servers = ([s + 1 if s >= 0 else None for s in a.server.tolist()] for a in (changes, after))
    costs = (changes.distance, after.distance, gains(after, changes))
    columns = (
        *(column.tolist() for column in (after.ids, after.workload, statuses(after, changes))),
        *servers,
        *([None if math.isnan(c) else c for c in cost.tolist()] for cost in costs),
    )
    with reading(points[0]) as source, writing(path) as package:
        features = source.table(points[1])
        table = package.create("changes", FIELDS, features)
        shapes = (feature.GetGeometryRef().Clone() for feature in features if is_placed(feature))
        for shape, *values in zip(shapes, *columns):
            insert(table, dict(zip(FIELDS, values)), shape)


def write_sites(
    path: Path, servers: Table, to_map: Any, before: Assignment, after: Assignment
) -> None:
    """The table `sites`, with each place of either plan, in the CRS of the table `servers`."""
    old, new = (set(map(tuple, np.round(a.places, 6).tolist())) for a in (before, after))
    places = sorted(old | new)
    with reading(servers[0]) as source, writing(path) as package:
        table = package.create("sites", {"status": str}, source.table(servers[1]))
        for place, xy in zip(places, convert(np.array(places), to_map).tolist()):
            status = "old" if place not in new else "kept" if place in old else "new"
            point = ogr.Geometry(ogr.wkbPoint)
            point.AddPoint_2D(*xy)
            insert(table, {"status": status}, point)


def sentences(after: Assignment, changes: Changes, ruler: Ruler) -> str:
    status, change = statuses(after, changes), np.nan_to_num(gains(after, changes))

    def amount(which: np.ndarray) -> str:
        share = percent(after.workload[which].sum() / after.workload.sum())
        return tr("{} ({} of the workload)").format(counted(int(which.sum()), "point"), share)

    parts = [tr("Changed server: {}.").format(amount(status == "switched"))]
    for word, which in ((tr("Nearer"), change < 0), (tr("Further"), change > 0)):
        if which.any():
            mean = np.average(np.abs(change[which]), weights=after.workload[which] + 1e-12)
            by = Ruler(ruler.given, mean)(mean)
            parts.append(tr("{}: {}, by {} on average.").format(word, amount(which), by))
    for key, word in (
        ("now_served", tr("Now served")),
        ("now_unserved", tr("No longer served")),
        ("new_point", tr("Only in this run")),
    ):
        if (status == key).any():
            parts.append(f"{word}: {amount(status == key)}.")
    return "\n".join(parts)


def style_switches(layer: QgsVectorLayer, nouns: Nouns) -> None:
    """The legend lists only what the layer has."""
    found = {"same", *layer.uniqueValues(layer.fields().lookupField("status"))}
    classes = (
        ("same", nouns(tr("Same server")), SAME),
        ("switched", nouns(tr("Changed server")), SWITCHED),
        ("now_served", tr("Now served"), MUCH_NEARER),
        ("now_unserved", tr("No longer served"), MUCH_FURTHER),
        ("new_point", tr("Only in this run"), NEW),
    )
    _classify(layer, *((name, f"\"status\" = '{s}'", c) for s, name, c in classes if s in found))


def style_sites(layer: QgsVectorLayer, before: str, after: str) -> None:
    """Rings that show around the later plan's servers, and crosses where it has none."""
    found, root = (
        layer.uniqueValues(layer.fields().lookupField("status")),
        QgsRuleBasedRenderer.Rule(None),
    )
    for status, label, shape, size, colour in (
        ("kept", tr("In both"), "circle", 7, INK),
        ("new", tr("Only in {}").format(after), "circle", 7, MUCH_NEARER),
        ("old", tr("Only in {}").format(before), "cross2", 3.5, MUCH_FURTHER),
    ):
        look = {"name": shape, "size": str(size), "color": "transparent", "outline_color": colour}
        width = "0.25" if status == "kept" else "0.9"
        symbol = QgsMarkerSymbol.createSimple({**look, "outline_width": width})
        if status in found:
            root.appendChild(
                QgsRuleBasedRenderer.Rule(symbol, 0, 0, f"\"status\" = '{status}'", label)
            )
    layer.setRenderer(QgsRuleBasedRenderer(root))


def style_gains(layer: QgsVectorLayer, change: Floats, ruler: Ruler) -> None:
    """The classes part at the median change, rounded."""
    sizes = np.abs(change[np.nan_to_num(change) != 0]) * ruler.factor
    shown = float(f"{np.median(sizes):.1g}") if len(sizes) else 1.0
    step, much = shown / ruler.factor, f"{number(shown)} {ruler.unit}"
    _classify(
        layer,
        (tr("The same"), 'coalesce("change", 0) = 0', SAME),
        (tr("Nearer by up to {}").format(much), f'"change" < 0 AND "change" >= {-step}', NEARER),
        (tr("Further by up to {}").format(much), f'"change" > 0 AND "change" <= {step}', FURTHER),
        (tr("Nearer by more"), f'"change" < {-step}', MUCH_NEARER),
        (tr("Further by more"), f'"change" > {step}', MUCH_FURTHER),
    )


def _classify(layer: QgsVectorLayer, *classes: tuple[str, str, str]) -> None:
    """Each is a label, a filter and a colour. The first stays in the background."""
    root = QgsRuleBasedRenderer.Rule(None)
    size = float(np.clip(2.4 * (600 / max(1, layer.featureCount())) ** 0.25, 0.9, 2.6))
    for level, (label, condition, colour) in enumerate(classes):
        if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
            outline = {"outline_color": INK, "outline_width": "0.05"}
            look = {"size": str(size if level else 0.7 * size), "color": colour}
            symbol = QgsMarkerSymbol.createSimple(
                {**look, **(outline if level and size > 1.5 else {"outline_style": "no"})}
            )
        else:
            look = {"color": colour, "outline_color": "white", "outline_width": "0.1"}
            symbol = QgsFillSymbol.createSimple(look)
        symbol.symbolLayer(0).setRenderingPass(level)
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, label))
    layer.setRenderer(QgsRuleBasedRenderer(root))
