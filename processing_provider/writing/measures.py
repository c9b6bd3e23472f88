"""From an answer and its layers to everything that the outputs tell of it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core import Answer
from ...core.analysis import (
    measure_answer,
    measure_today,
    point_table,
    server_sums,
    server_table,
    territory_table,
)
from ...core.arrays import Bools, Floats
from ...ui.nouns import Nouns
from ...ui.report.wordings import wording_of
from ...ui.result import Result
from ...ui.wording import Ruler
from ..call import Call
from ..options import Options
from ..reading.inputs import Inputs
from ..reading.neighbours import neighbours_for_counting
from ..reading.territories import RuleOptions
from .breakdown import breakdown_of, round_bands
from .layers import todays_names
from .records import input_name
from .territory_layers import parents_of
from .territory_shapes import split_units


def result_of(
    call: Call, inputs: Inputs, options: Options, answer: Answer, unassigned: Bools | None
) -> Result:
    problem, plan, details = answer.problem, answer.plan, inputs.points.details
    neighbours = neighbours_for_counting(call, inputs, problem)
    today = measure_today(problem, plan, inputs.sites.existing)
    result = Result(
        answer,
        measure_answer(answer, neighbours),
        point_table(problem, plan, unassigned),
        server_table(problem, plan),
        input_name(call, "INPUT"),
        inputs.unit,
        inputs.travel,
        optimised=call.has("EFFORT") and not call.link.edited,
        edited=call.link.edited,
        faults=call.link.faults,
        territories=territory_table(problem, plan, neighbours),
        parents=parents_of(call, inputs, problem, plan, options.own(RuleOptions).parent_count),
        split_units=split_units(call, inputs, problem, plan),
        nouns=_nouns(call, inputs, options, answer),
        point_names=details.names,
        has_point_ids=bool(options.id_field),
        site_ids=_own_site_ids(call, inputs, options, answer),
        server_places=_places(inputs, answer),
        sums={name: server_sums(plan, values) for name, values in details.summed.items()},
        today=today,
        names_today=_names_today(inputs, options, answer),
        breakdown=breakdown_of(answer, today, details),
        breakdown_field=details.group_field,
        groups=details.group,
    )
    names = zip(todays_names(result), inputs.sites.names_of(plan.sites))
    return replace(
        result,
        server_names=call.link.names([territory or site for territory, site in names]),
        bands=details.bands or round_bands(result.breakdown[0].plan, result.ruler),
    )


def _nouns(call: Call, inputs: Inputs, options: Options, answer: Answer) -> Nouns:
    """A plan of cost whose areas are in one piece is still about its servers."""
    has_rules = answer.problem.rules is not None and type(answer) is Answer
    territories = has_rules or call.algorithm.name() == "buildterritories"
    units = "unit" if territories and inputs.points.polygons is not None else None
    point = options["POINT_NOUN"] or units
    server = options.server_noun or wording_of(answer, Ruler("", None)).server_noun
    return Nouns(server, options.workload_noun, point, territories)


def _own_site_ids(call: Call, inputs: Inputs, options: Options, answer: Answer) -> list[str | None]:
    """(k,) the sites' ids, where they are the user's own and not mere feature ids."""
    new = options["CANDIDATE_ID_FIELD" if call.is_set("CANDIDATES") else "ID_FIELD"]
    sites = answer.plan.sites
    return [
        site if (options.existing_id_field if existing else new) else None
        for site, existing in zip(inputs.sites.ids_of(sites), np.isin(sites, inputs.sites.existing))
    ]


def _places(inputs: Inputs, answer: Answer) -> Floats | None:
    if not inputs.ground.on_earth:
        return None
    lon, lat = inputs.sites.ground[answer.plan.sites].T
    return np.column_stack([np.where(np.abs(lon) > 180, lon - 360 * np.sign(lon), lon), lat])


def _names_today(inputs: Inputs, options: Options, answer: Answer) -> list[str | None]:
    rules, sites = answer.problem.rules, inputs.sites
    if rules is not None and rules.current is not None:
        return [str(name) for name in rules.territory_names or ()]
    return [
        name or (site if options.existing_id_field else None)
        for name, site in zip(sites.names_of(sites.existing), sites.ids_of(sites.existing))
    ]
