"""Today's assignment, read from a field of a run's points and measured as the run is."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsVectorLayerFeatureSource

from ...core import InputError, given_plan
from ...core.analysis import Assignment, measure_answer, todays_plan
from ...core.model import refuse_if_too_large
from ...core.text import id_text, match_ids
from ..qgis_versions import without_null
from ..result import numbers_of
from .geopackage import is_placed, reading
from .record import PlanSummary
from .runs import PanelRun


def today_of(run: PanelRun, field: str | None) -> Callable[[], PlanSummary]:
    """A job for any thread. Without a field, each point uses its nearest existing server."""
    editor: Any = run.editor
    scene: Any = run.scene
    layer, problem = run.parameters()["INPUT"], editor.question.problem
    source, request = QgsVectorLayerFeatureSource(layer), QgsFeatureRequest()
    request.setSubsetOfAttributes([field] if field else [], layer.fields())
    is_table, (path, points) = not layer.isSpatial(), run.stored.tables["OUTPUT_POINTS"]

    def read(field: str) -> list[Any]:
        if not is_table:
            by_id = {feature.id(): feature[field] for feature in source.getFeatures(request)}
            return without_null([by_id.get(key) for key in scene.feature_ids])
        # The scene's ids are not a table's own, but the assigned points have all of its fields.
        with reading(path) as package:
            table = package.table(points)
            at = table.GetLayerDefn().GetFieldIndex(field)
            if at < 0:
                raise InputError(f"“{layer.name()}” had no field “{field}” when the run was made.")
            return [row.GetField(at) for row in table if is_placed(row)]

    def territories(field: str) -> Any:
        texts = [id_text(value) for value in read(field)]
        territory = match_ids(texts, [problem.site_names[site] for site in problem.existing])
        others = (territory < 0) & (np.array(texts) != "")
        names, numbers = np.unique(np.array(texts)[others], return_inverse=True)
        refuse_if_too_large(len(texts), len(names) or 1)
        territory[others] = len(problem.existing) + numbers
        return territory

    def measured() -> PlanSummary:
        plan = todays_plan(problem, territories(field)) if field else given_plan(problem)
        answer = editor.question.judge(plan)
        numbers = numbers_of(answer, measure_answer(answer))
        return PlanSummary(Assignment.of(problem, plan, scene.site_places), numbers)

    return measured
