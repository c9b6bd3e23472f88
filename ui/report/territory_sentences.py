"""What the log and the top of the report say of territories."""

from __future__ import annotations

import numpy as np

from ...core.errors import counted, listing
from ...core.model import broken_rules, locked_points
from ..result import Result
from ..wording import number, percent


def territory_sentences(result: Result) -> list[str]:
    problem, rules, table = result.problem, result.problem.rules, result.territories
    if rules is None or table is None:
        return []
    sentences = []
    if rules.neighbours is not None and table.parts is not None and (table.parts <= 1).all():
        split = listing([result.point_name(unit) for unit in result.split_units])
        sentences.append(
            f"Each territory's units adjoin, but these units are in separate parts: {split}."
            if result.split_units
            else "Each territory is in one piece."
        )
    for at, (values, beyond) in enumerate(zip(table.extras.T, table.extra_breach.T)):
        within = f", {rules.describe_extra_limit(at)}" * (not beyond.any())
        sentences.append(
            f"{rules.name_extras(np.array([at]))} ranges from {number(values.min())} to "
            f"{number(values.max())}{within}."
        )
    if rules.current is not None:
        moved, count = problem.workload[table.moved].sum(), int(table.moved.sum())
        sentences.append(
            f"{counted(count, 'point')} change{'s' * (count == 1)} territory, with a workload of "
            f"{number(moved)} ({percent(moved / problem.workload.sum())} of the total)."
            if count
            else "No point changes territory."
        )
    return sentences


def broken_rule_sentences(result: Result) -> list[str]:
    """Only the balance of the extra quantities is ever soft. The rest concerns a given plan."""
    problem, plan, rules, table = (
        result.problem,
        result.plan,
        result.problem.rules,
        result.territories,
    )
    if rules is None or table is None:
        return []

    def servers(which: np.ndarray) -> str:
        return listing([result.server_title(server) for server in np.flatnonzero(which)])

    sentences = [
        f"Limit breached: {rules.name_extras(np.array([at]))} is not "
        f"{rules.describe_extra_limit(at)} at {servers(beyond)}."
        for at, beyond in enumerate(table.extra_breach.T)
        if beyond.any()
    ]
    if result.optimised:
        return sentences
    culprits = {}
    if table.parts is not None:
        culprits["a territory is in several pieces"] = servers(table.parts > 1)
    foreign = problem.groups.point[plan.point] != table.group[plan.server]
    culprits["a server serves another group than its own"] = servers(
        np.bincount(plan.server[foreign], minlength=len(plan.sites))
    )
    left = np.flatnonzero(locked_points(problem) & (table.moved | (result.points.primary < 0)))
    culprits["a locked point has left its territory"] = listing(list(map(result.point_name, left)))
    return sentences + [
        f"Rule broken: {fault}{f' ({culprits[fault]})' if fault in culprits else ''}."
        for fault in broken_rules(problem, plan)
        if "extra" not in fault
    ]
