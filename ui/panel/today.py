"""Today's assignment, read from a field of a run's points and measured as the run is."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsVectorLayerFeatureSource

from ...core import given_plan
from ...core.analysis.changes import Assignment
from ...core.analysis.metrics import measure_answer
from ...core.analysis.today import todays_plan
from ...core.checks.size import refuse_if_too_large
from ...core.text.ids import id_text, match_ids
from ..qgis_versions import without_null
from ..result import numbers_of
from .record import Outcome
from .runs import PanelRun


def today_of(run: PanelRun, field: str | None) -> Callable[[], Outcome]:
    """A job for any thread. Without a field, each point uses its nearest existing server."""
    editor: Any = run.editor
    scene: Any = run.scene
    layer, problem = run.parameters()["INPUT"], editor.question.problem
    source, request = QgsVectorLayerFeatureSource(layer), QgsFeatureRequest()
    request.setSubsetOfAttributes([field] if field else [], layer.fields())

    def territories() -> Any:
        by_id = {feature.id(): feature[field] for feature in source.getFeatures(request)}
        values = without_null([by_id.get(key) for key in scene.feature_ids])
        texts = [id_text(value) for value in values]
        territory = match_ids(texts, [problem.site_names[site] for site in problem.existing])
        others = (territory < 0) & (np.array(texts) != "")
        names, numbers = np.unique(np.array(texts)[others], return_inverse=True)
        refuse_if_too_large(len(texts), len(names) or 1)
        territory[others] = len(problem.existing) + numbers
        return territory

    def measured() -> Outcome:
        plan = todays_plan(problem, territories()) if field else given_plan(problem)
        answer = editor.question.judge(plan)
        numbers = numbers_of(answer, measure_answer(answer))
        return Outcome(Assignment.of(problem, plan, scene.site_places), numbers)

    return measured
