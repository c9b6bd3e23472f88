"""From the layers and one set of options to a problem and its settings."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsProcessingParameters

from ...core import InputError, Problem
from ...core.arrays import Floats, Ints
from ...core.model import MOST_SERVERS
from ...core.text import ValuesError, id_text, match_ids, read_flags
from ...ui.qgis_versions import without_null
from ..call import Call
from ..options import Membership, Objective, Options
from .inputs import Inputs
from .islands import warn_of_island_servers
from .places import Places
from .tables import Table, features
from .territories import server_count_of, with_rules


def build_problem(
    call: Call, inputs: Inputs, options: Options, may_be_open: bool = False
) -> Problem:
    """Where the number of servers may be open and is not set, the problem has the most that fit."""
    points, sites = inputs.points, inputs.sites
    per_site = options.servers_per_site
    workload = _weights(call, points.table, options.workload_field, 1.0)
    if not np.any(workload):
        raise InputError(
            f"In “{points.table.name}”, every workload in the field “{options.workload_field}” "
            "is zero or empty. Choose another field, or none to count each point as 1."
        )
    copies = _copies(call, points, options)
    total = float(np.sum(workload * np.broadcast_to(copies, len(points.ids))))
    server_count = server_count_of(call, inputs, options, total)
    if server_count is None and not may_be_open:
        raise InputError("The number of servers is not set. Give it, or a target size.")
    if server_count is None:
        server_count = min(len(sites.ids) * (per_site or len(points.ids)), MOST_SERVERS)
    problem = Problem(
        inputs.costs,
        server_count,
        workload=workload,
        priority=_priorities(call, points.table, options.priority_field) * options.priority_scale,
        copies=copies,
        objective_weight=_weights(call, points.table, options.objective_weight_field, None),
        min_load=options.min_load,
        max_load=options.max_load,
        balance=options.balance,
        site_min_load=sites.min_load,
        site_max_load=sites.max_load,
        fractional=options.membership is Membership.FRACTIONAL,
        squared=options.minimize is Objective.SQUARED,
        servers_per_site=per_site,
        existing=sites.existing,
        max_distance=options.max_distance,
        allow_unserved=options.allow_unserved,
        soft_limits=options.soft_limits,
        point_names=points.ids,
        site_names=sites.ids,
    )
    warn_of_island_servers(call, inputs.network, problem)
    return with_rules(call, inputs, options, problem)


def assigned_servers(call: Call, inputs: Inputs, options: Options) -> Ints | None:
    """(n,) each point's server by `SERVER_FIELD`, or -1 where it names none."""
    if not options.server_field:
        return None
    if not options.existing_id_field:
        call.warn("No existing server id field is set, so servers are matched by feature id.")
    with inputs.points.table.reading(options.server_field) as values:
        server = match_ids(values, inputs.sites.ids)
        unknown = [row for row in np.flatnonzero(server < 0).tolist() if id_text(values[row])]
        if unknown:
            remedy = "Check the existing server id field, or leave these values empty."
            raise ValuesError("name no existing server", unknown, remedy)
    return server


def _weights(call: Call, table: Table, field: str | None, default: float | None) -> Any:
    return table.amounts(field, call.warn) if field else default


def _priorities(call: Call, table: Table, field: str | None) -> Any:
    """Empty is the usual way to say "no priority", and a yes/no field counts as 1 or 0."""
    if not field:
        return 0.0
    try:
        return read_flags(table.column(field)).astype(float)
    except ValuesError:
        return np.nan_to_num(table.numbers(field, call.warn))


def _copies(call: Call, points: Places, options: Options) -> Any:
    critical = None
    if options.critical_field:
        with points.table.reading(options.critical_field) as values:
            critical = read_flags(values)
    if QgsProcessingParameters.isDynamic(call.parameters, "REPLICAS") and not options.own_replicas:
        copies = _defined_copies(call, points)
        usual = 1.0 if critical is None else options.replicas
        copies = np.where(np.isnan(copies), usual, copies)
        return copies if critical is None else np.where(critical, copies, 1.0)
    if critical is None and options.replicas != Options.replicas:
        labels = call.label("REPLICAS"), call.label("CRITICAL_FIELD")
        call.warn("“{}” has no effect without “{}”, so no point gets a backup.".format(*labels))
    return 1.0 if critical is None else np.where(critical, options.replicas, 1.0)


def _defined_copies(call: Call, points: Places) -> Floats:
    """(n,) the data-defined `REPLICAS`, with NaN where it is NULL."""
    rule = call.parameters["REPLICAS"]
    scope = call.algorithm.createExpressionContext(call.parameters, call.context, points.source)
    scope.setFields(points.source.fields())
    if not rule.prepare(scope):
        raise InputError(
            f"The data-defined “{call.label('REPLICAS')}” cannot be worked out on "
            f"“{points.table.name}”: {rule.asExpression()}. Check its fields and syntax."
        )
    found = {}
    for feature in call.each(features(points.source, QgsFeatureRequest())):
        scope.setFeature(feature)
        found[feature.id()] = rule.value(scope)[0]
    values = without_null([found.get(feature_id) for feature_id in points.feature_ids])
    table = Table(points.table.name, "feature", points.table.rows, {rule.asExpression(): values})
    return table.numbers(rule.asExpression(), call.warn)
