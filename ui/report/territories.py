"""The report's sections on territories: their shapes and quantities, and their points."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core import TerritoryRules
from ...core.analysis import TerritoryTable
from ..nouns import verbatim
from ..result import Drawing, Result
from ..wording import NONE, number, signed
from .markup import (
    Markup,
    alerted,
    named_server,
    section,
    server_label,
    shortened,
    table,
    tag,
)

# Longer tables are cut here; the layers have every row.
MOST_TERRITORIES, MOST_LISTED = 1000, 5000


def territory_sections(result: Result, drawing: Drawing) -> Markup | None:
    found, rules = result.territories, result.problem.rules
    if found is None or (rules is None and (result.optimised or found.parts is None)):
        return None
    rules = rules or TerritoryRules()
    return _territories(result, drawing, found, rules)


def _territories(
    result: Result, drawing: Drawing, found: TerritoryTable, rules: TerritoryRules
) -> Markup:
    loads, k = result.plan.loads, len(result.plan.sites)
    servers = range(min(k, MOST_TERRITORIES))
    columns: list[tuple[str, Sequence[Any]]] = [
        ("Server", [server_label(drawing.colours, s) for s in servers])
    ]
    if any(result.server_names):
        columns.append(("Name", [verbatim(name or NONE) for name in result.server_names]))
    if result.parents is not None:
        columns.append(("Region", [f"{parent + 1}" for parent in result.parents.tolist()]))
    if rules.groups is not None:
        columns.append(("Group", [_name(rules.group_names, group) for group in found.group]))
    left, groups = range(len(columns)), result.problem.groups
    even = (groups.load / np.maximum(groups.servers, 1))[found.group]
    columns.append(("Load", [number(load) for load in loads]))
    off = np.round(100 * (loads - even) / np.where(even > 0, even, 1), 2)
    columns.append(
        (
            "From even (%)" if rules.groups is None else "From its group's even share (%)",
            [signed(share) for share in off],
        )
    )
    for at, (values, beyond) in enumerate(zip(found.extras.T, found.extra_breach.T)):
        cells = [alerted(number(value), out) for value, out in zip(values, beyond)]
        columns.append((_name(rules.extra_names, at), cells))
    if found.parts is not None:
        split = (found.parts > 1) & (rules.neighbours is not None)
        columns.append(("Pieces", [alerted(f"{n:,}", bad) for n, bad in zip(found.parts, split)]))
    shapes = drawing.compactness
    columns.append(("Compactness", [f"{shapes[s]:.2f}" if s in shapes else NONE for s in servers]))
    return section(
        "Territories",
        table([title for title, _ in columns], zip(*(cells for _, cells in columns)), left),
        shortened(len(servers), k, "territories"),
        tag(
            "p",
            "Compactness compares a region's area with that of a circle of the same perimeter "
            "(Polsby–Popper): 1 for a circle, 0.79 for a square, and near 0 for a thin strip.",
            kind="note",
        ),
    )


def member_lists(result: Result, drawing: Drawing) -> Markup | None:
    """Each territory's points by name, where they are few enough to read."""
    primary = result.points.primary
    if not result.has_point_labels or len(primary) > MOST_LISTED:
        return None
    rows = [
        [
            named_server(result, drawing, server),
            ", ".join(sorted(map(result.point_name, np.flatnonzero(primary == server).tolist()))),
        ]
        for server in range(len(result.plan.sites))
    ]
    return section("Points of each territory", table(("Server", "Points"), rows, (0, 1)))


def _name(names: Sequence[object] | None, at: int) -> str:
    return "new" if at < 0 else verbatim(str(at if names is None else names[at]))
