"""What the styles of the output layers need to know of a plan."""

from __future__ import annotations

import numpy as np

from ...ui.plan_terms import PlanTerms, printed_tables
from ...ui.report.today import today_exhibits, today_sentences
from ...ui.report.wordings import themed_wording
from ...ui.result import Result
from ...ui.styles import Look
from ..options import Options
from ..reading.inputs import Inputs
from ..reading.tables import find_field
from .layers import optional_point_columns


def look_of(inputs: Inputs, options: Options, result: Result, colours: list[str]) -> Look:
    plan, problem = result.plan, result.problem
    names, added = inputs.points.source.fields().names(), list(optional_point_columns(result))
    themed = themed_wording(result)
    theme = None if themed is None else themed.theme()
    extras = () if problem.rules is None else problem.rules.extra_names or ()

    def before_ours(parameter: str) -> int | None:
        index = find_field(names, options[parameter]) if options[parameter] else None
        return None if index is None else len(names) + len(added) - index

    return Look(
        colours=colours,
        names=[name or site for name, site in zip(result.server_names, result.site_ids)],
        aliases={
            f"{prefix}_{number}": str(name)
            for prefix, fields in (("extra", extras), ("sum", result.sums))
            for number, name in enumerate(fields, 1)
        },
        heaviest_load=result.metrics.heaviest_load,
        whole_loads=bool(
            (np.abs(plan.loads - np.round(plan.loads)) < 1e-9 * plan.loads.max()).all()
        ),
        point_count=len(problem.workload),
        are_areas=inputs.points.polygons is not None,
        routed=inputs.network is not None,
        has_existing=bool(len(problem.existing)),
        has_new=len(problem.existing) < len(plan.sites),
        has_shared=bool((plan.share < 1).any()),
        has_backups=bool((problem.copies > 1).any()),
        unserved_count=int((result.points.status != "served").sum()),
        priority_field=before_ours("PRIORITY_FIELD"),
        critical_field=before_ours("CRITICAL_FIELD"),
        label_field=before_ours("NAME_FIELD") or before_ours("ID_FIELD"),
        breach=result.servers.breach.tolist(),
        terms=_terms(result),
        theme=theme,
        theme_field=0 if theme is None else len(added) - added.index(theme.field),
    )


def _terms(result: Result) -> PlanTerms:
    nouns, themed = result.nouns, themed_wording(result)
    has_tables = themed or result.compared_today or result.breakdown_field
    exhibits = today_exhibits(result) if has_tables else []
    return PlanTerms(
        source=result.layer,
        unit=result.unit,
        travel=result.travel,
        server_noun=nouns.server or "",
        workload_noun=nouns.workload or "",
        point_noun=nouns.point or "",
        remark="Edited by hand." * result.edited,
        territories="yes" * nouns.territories,
        own_site_ids="yes" * all(result.site_ids),
        against_today=" ".join(themed.lead(result) if themed else today_sentences(result)),
        tables=printed_tables([exhibit.reworded(nouns) for exhibit in exhibits]),
        title=themed.title if themed else "",
        figures="\n".join(map("|".join, themed.key_figures())) if themed else "",
    )
