"""From the layers and one set of options to the rules for territories."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core import InputError, Problem, TerritoryRules
from ...core.arrays import Ints
from ...core.errors import counted, figure, listing
from ...core.model import MOST_SERVERS, majority_groups
from ...core.text import ValuesError, id_text, match_ids, read_flags, read_numbers
from ..call import Call
from ..options import Options, field_names
from .inputs import Inputs
from .neighbours import neighbours_for_rules
from .places import read_places


@dataclass(frozen=True)
class RuleOptions:
    extra_limits: str = ""
    existing_group_field: str | None = None
    move_slack: float = 0.0
    home_inside: bool = True
    parent_count: int | None = None


def server_count_of(call: Call, inputs: Inputs, options: Options, total_load: float) -> int | None:
    """None where the options leave it open."""
    existing = len(inputs.sites.existing)
    if not call.has("SERVER_COUNT"):
        return existing
    if options.target_load is not None:
        return _count_for_target(call, inputs, options, total_load)
    if asks_for_the_most(call, inputs, options):
        most = total_load / (options.min_load or 1.0) + 1e-9
        return max(1, math.floor(min(most, len(inputs.sites.ids), MOST_SERVERS)))
    if options.server_count is not None or not getattr(call.algorithm, "COUNTS_TODAY", False):
        return options.server_count
    return existing or (len(_today(call, inputs, options)[1]) if options.current_field else None)


def asks_for_the_most(call: Call, inputs: Inputs, options: Options) -> bool:
    """Territories have a lower limit, and nothing else that gives their number."""
    if not (options.min_load and getattr(call.algorithm, "COUNTS_TODAY", False)):
        return False
    counts = (options.server_count, options.target_load, options.current_field)
    return all(each is None for each in counts) and not len(inputs.sites.existing)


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
    table, own = inputs.points.table, options.own(RuleOptions)
    if (own.parent_count or 0) > problem.server_count:
        raise InputError(
            f"“{call.label('PARENT_COUNT')}” is {own.parent_count}, but each region needs a "
            f"territory, and there are {problem.server_count}. Ask for at most that many."
        )
    rules: dict[str, Any] = {}
    if names := field_names(options.extra_fields):
        extras = np.column_stack([table.amounts(name, call.warn) for name in names])
        rules.update(extras=extras, extra_names=names, extra_balance=options.extra_balance)
    if own.extra_limits.strip("; "):
        rules["extra_balances"], rules["extra_max"] = _extra_limits(call, own.extra_limits, names)
    if options.group_field:
        with table.reading(options.group_field) as values:
            groups, group_names = _numbered(values)
            if (groups < 0).any():
                remedy = "Give every point a group."
                raise ValuesError("are empty", np.flatnonzero(groups < 0).tolist(), remedy)
        table.warn_of_lookalikes(options.group_field, list(map(str, group_names)), call.warn)
        rules.update(groups=groups, group_names=group_names)
        rules["site_groups"] = _site_groups(call, inputs, options, problem, groups, group_names)
    elif own.existing_group_field:
        call.warn(
            f"“{call.label('EXISTING_GROUP_FIELD')}” has no effect without "
            f"“{call.label('GROUP_FIELD')}”."
        )
    if options.current_field:
        rules["current"], rules["territory_names"] = _today(call, inputs, options)
        rules["move_slack"] = own.move_slack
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
        for name in ("ADJACENCY", "BARRIERS", "EXTRA_LINKS"):
            if call.is_set(name) and call.has("EFFORT"):
                call.warn(
                    f"“{call.label(name)}” shapes no plan without “{call.label('CONTIGUOUS')}”."
                )
        return problem
    neighbours = neighbours_for_rules(call, inputs, problem)
    return replace(problem, rules=TerritoryRules(neighbours, home_inside=own.home_inside, **rules))


def _extra_limits(call: Call, text: str, fields: list[str]) -> tuple[list[float], list[float]]:
    """Each field's own balance and upper limit, with NaN for none."""
    entries, label = [entry.strip() for entry in text.split(";")], call.label("EXTRA_LIMITS")
    if len(entries) < len(fields) or any(entries[len(fields) :]):
        raise InputError(
            f"“{label}” is “{text}”, but “{call.label('EXTRA_FIELDS')}” names "
            f"{counted(len(fields), 'field')}. Give one entry for each, parted by semicolons, as "
            "in 15%;;500. An entry may be empty."
        )
    entries = entries[: len(fields)]
    try:
        numbers = read_numbers(
            [entry.removesuffix("%") for entry in entries],
            lambda what: call.warn(f"In “{label}”: {what}."),
        )
    except ValuesError as error:
        raise InputError(
            f"In “{label}”, the entry for “{fields[error.rows[0]]}” is “{entries[error.rows[0]]}”. "
            "Give a balance such as 15%, an upper limit such as 500, or nothing."
        ) from None
    is_balance = [entry.endswith("%") for entry in entries]
    balances, most = np.where(is_balance, numbers, np.nan), np.where(is_balance, np.nan, numbers)
    return balances.tolist(), most.tolist()


def _site_groups(
    call: Call, inputs: Inputs, options: Options, problem: Problem, groups: Ints, names: list[Any]
) -> Ints:
    """(m,) the groups that the user has given to existing servers, or -1."""
    sites, field = inputs.sites, options.own(RuleOptions).existing_group_field
    found = np.full(len(sites.ids), -1)
    if options.server_field and not options.current_field:
        # In an evaluation, the assignment is today's map.
        with inputs.points.table.reading(options.server_field) as values:
            server = match_ids(values, [sites.ids[site] for site in sites.existing.tolist()])
        count = len(sites.existing)
        found[sites.existing] = majority_groups(groups, server, problem.workload, count)
    if field and len(sites.existing):
        servers = read_places(call, "EXISTING", inputs.ground, options.existing_id_field, [field])
        with servers.table.reading(field) as values:
            group = match_ids(values, list(map(str, names)))
            if unknown := [
                row for row in np.flatnonzero(group < 0).tolist() if id_text(values[row])
            ]:
                remedy = f"The points' groups are {listing(names)}."
                raise ValuesError("name no group", unknown, remedy)
        found[sites.existing[group >= 0]] = group[group >= 0]
    return found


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
    inputs.points.table.warn_of_lookalikes(field, list(map(str, names)), call.warn)
    if servers and names:
        call.warn(f"Today's territories that have no existing server: {listing(names)}.")
    if all(type(value) is int for value in values if value is not None) and sites.id_type is int:
        names = [*map(int, servers), *names]
    else:
        names = [*servers, *(map(str, names) if servers else names)]
    return np.where(others >= 0, others + len(servers), server), names
