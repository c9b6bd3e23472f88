"""Gathers the layers that a run loads into one named group, with the servers on top."""

from __future__ import annotations

import itertools
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsLayerTreeGroup,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsProviderRegistry,
    QgsSettings,
)

from .overlay_styles import OVERLAYS
from .styles import STYLES

#: From the bottom of the group to its top.
ORDER = ("OUTPUT_METRICS", "OUTPUT_LOADS", *STYLES, *OVERLAYS, "OUTPUT_FAILOVER", "OUTPUT_RIVALS")
# Custom properties: which run a group is for, and a layer's place in `ORDER`.
RUN_PROPERTY, RANK_PROPERTY = "pack/results", "pack/rank"
# QGIS does not keep a post-processor alive, and does not say when it is done with one.
_movers: list[_Mover] = []


def group_on_loading(
    context: QgsProcessingContext, results: Mapping[str, Any], title: str, input_id: str
) -> None:
    run = uuid.uuid4().hex
    for rank, name in enumerate(ORDER):
        if name in results and context.willLoadLayerOnCompletion(results[name]):
            _movers.append(_Mover(run, title, rank, input_id))
            context.layerToLoadOnCompletionDetails(results[name]).setPostProcessor(_movers[-1])


class _Mover(QgsProcessingLayerPostProcessorInterface):
    """QGIS 3.22 loads layers in the order of their file names, and knows no group for a run."""

    def __init__(self, run: str, title: str, rank: int, input_id: str) -> None:
        super().__init__()
        self._run, self._title, self._rank, self._input_id = run, title, rank, input_id

    def postProcessLayer(self, layer: Any, context: QgsProcessingContext, _feedback: Any) -> None:
        project = context.project() or QgsProject.instance()
        root = project.layerTreeRoot()
        old, source = root.findLayer(layer.id()), root.findLayer(self._input_id)
        if old is None:
            return
        # The assigned points are the same features, and their colours are not to mix.
        if ORDER[self._rank] == "OUTPUT_POINTS" and source is not None:
            source.setItemVisibilityChecked(False)
        group, node = self._group(root), old.clone()
        node.setCustomProperty(RANK_PROPERTY, self._rank)
        # The legend of the regions lists every server.
        node.setExpanded(ORDER[self._rank] != "OUTPUT_REGIONS")
        # QGIS may have put `old` into this very group, beside the current layer.
        ranks = [int(each.customProperty(RANK_PROPERTY, -1)) for each in group.children()]
        above = [at for at, rank in enumerate(ranks) if rank > self._rank]
        group.insertChildNode(max(above, default=-1) + 1, node)
        homes = [old.parent(), *_drop_overwritten(project, layer)]
        homes[0].removeChildNode(old)
        # A run into the same files takes the place of the earlier one.
        for home in set(homes):
            if home.customProperty(RUN_PROPERTY) and not home.children():
                home.parent().removeChildNode(home)

    def _group(self, root: QgsLayerTreeGroup) -> QgsLayerTreeGroup:
        groups = root.findGroups(True)
        group = next((g for g in groups if g.customProperty(RUN_PROPERTY) == self._run), None)
        if group is None:
            taken = {each.name() for each in groups}
            names = (f"{self._title} ({n})" if n > 1 else self._title for n in itertools.count(1))
            chosen = QgsSettings().value("Processing/Configuration/RESULTS_GROUP_NAME", "")
            home = root.findGroup(chosen) if chosen else None
            group = (root if home is None else home).insertGroup(
                0, next(name for name in names if name not in taken)
            )
            group.setCustomProperty(RUN_PROPERTY, self._run)
        return group


def _drop_overwritten(project: QgsProject, layer: Any) -> list[QgsLayerTreeGroup]:
    """Remove earlier results that read this layer's table. Returns the groups that held them."""
    homes, table = [], _table_of(layer)
    for node in project.layerTreeRoot().findLayers():
        is_result = node.parent().customProperty(RUN_PROPERTY) and node.layer() is not None
        if table and is_result and node.layer() != layer and _table_of(node.layer()) == table:
            homes.append((node.parent(), node.layerId()))
    project.removeMapLayers([layer_id for _, layer_id in homes])
    return [home for home, _ in homes]


def _table_of(layer: Any) -> tuple[Path, str] | None:
    if layer.providerType() != "ogr" or layer.subsetString():
        return None
    parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    return Path(parts["path"]).resolve(), parts.get("layerName") or Path(parts["path"]).stem
