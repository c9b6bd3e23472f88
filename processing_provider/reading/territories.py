"""From the layers and one set of options to the rules for territories."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core import InputError, Problem, TerritoryRules
from ...core.arrays import Ints
from ...core.errors import counted, figure, listing
from ...core.text import ValuesError, id_text, match_ids, read_flags
from ..call import Call
from ..options import Options, field_names
from .inputs import Inputs
from .neighbours import neighbours_for_rules


def server_count_of(call: Call, inputs: Inputs, options: Options, total_load: float) -> int | None:
    """None where the options leave it open."""
    existing = len(inputs.sites.existing)
    if not call.has("SERVER_COUNT"):
        return existing
    if options.target_load is not None:
        return _count_for_target(call, inputs, options, total_load)
    if options.server_count is not None or not getattr(call.algorithm, "COUNTS_TODAY", False):
        return options.server_count
    return existing or (len(_today(call, inputs, options)[1]) if options.current_field else None)


def _count_for_target(call: Call, inputs: Inputs, options: Options, total_load: float) -> int:
    target, existing = options.target_load or 0.0, len(inputs.sites.existing)
    if options.server_count is not None:
        raise InputError(
            f"Both “{call.label('SERVER_COUNT')}” and “{call.label('TARGET_LOAD')}” are set. "
            "Choose one of them."
        )
    if not target > 0 or total_load / target > 1e9:
        raise InputError(
            f"The target size, {figure(target)}, is too small for a load of {figure(total_load)}."
        )
    count = max(1, existing, math.floor(total_load / target + 0.5))
    call.log(
        f"A load of {figure(total_load)} and a target size of {figure(target)} give "
        f"{counted(count, 'server')}."
    )
    return count


def with_rules(call: Call, inputs: Inputs, options: Options, problem: Problem) -> Problem:
    """The same problem, if the options ask for no rule."""
    table = inputs.points.table
    rules: dict[str, Any] = {}
    if names := field_names(options.extra_fields):
        extras = np.column_stack([table.amounts(name, call.warn) for name in names])
        rules.update(extras=extras, extra_names=names, extra_balance=options.extra_balance)
    if options.group_field:
        with table.reading(options.group_field) as values:
            groups, group_names = _numbered(values)
            if (groups < 0).any():
                remedy = "Give every point a group."
                raise ValuesError("are empty", np.flatnonzero(groups < 0).tolist(), remedy)
        rules.update(groups=groups, group_names=group_names)
    if options.current_field:
        rules["current"], rules["territory_names"] = _today(call, inputs, options)
    if options.lock_field:
        with table.reading(options.lock_field) as values:
            rules["locked"] = read_flags(values)
        if "current" in rules and (idle := rules["locked"] & (rules["current"] < 0)).any():
            call.warn(
                "These points are locked but have no territory today, so they may go to any: "
                f"{problem.name_points(idle)}."
            )
    if options.max_moved is not None:
        rules["max_moved"] = options.max_moved
    if rules:
        problem = replace(problem, rules=TerritoryRules(**rules))
    if not options.contiguous:
        for name in ("ADJACENCY", "BARRIERS"):
            if call.is_set(name) and call.has("EFFORT"):
                call.warn(
                    f"“{call.label(name)}” shapes no plan without “{call.label('CONTIGUOUS')}”."
                )
        return problem
    neighbours = neighbours_for_rules(call, inputs, problem)
    return replace(problem, rules=TerritoryRules(neighbours, **rules))


def _numbered(values: Sequence[Any]) -> tuple[Ints, list[Any]]:
    """(n,) numbers from 0, or -1 where empty, and the name of each: whole numbers, or text."""
    texts = [id_text(value) for value in values]
    names: list[Any] = sorted(set(texts) - {""})
    if all(type(value) is int for value in values if value is not None):
        names = sorted(map(int, names))
    number = {str(name): at for at, name in enumerate(names)}
    return np.array([number.get(text, -1) for text in texts], int), names


def _today(call: Call, inputs: Inputs, options: Options) -> tuple[Ints, list[Any]]:
    """(n,) each point's territory or -1, and their names. The existing servers' come first."""
    sites, field = inputs.sites, options.current_field or ""
    servers = [sites.ids[site] for site in sites.existing.tolist()]
    with inputs.points.table.reading(field) as values:
        server = match_ids(values, servers)
        others, names = _numbered([v if at < 0 else None for v, at in zip(values, server.tolist())])
        if servers and names and (server < 0).all():
            remedy = (
                "With existing servers, they must be their ids: set the existing server id field."
            )
            raise ValuesError(
                "name no existing server", np.flatnonzero(others >= 0).tolist(), remedy
            )
    if not names and (server < 0).all():
        raise InputError(f"In “{inputs.points.table.name}”, the field “{field}” is empty.")
    if servers and not options.existing_id_field:
        call.warn("No existing server id field is set, so servers are matched by feature id.")
    if servers and names:
        call.warn(f"Today's territories that have no existing server: {listing(names)}.")
    if all(type(value) is int for value in values if value is not None) and sites.id_type is int:
        names = [*map(int, servers), *names]
    else:
        names = [*servers, *(map(str, names) if servers else names)]
    return np.where(others >= 0, others + len(servers), server), names
