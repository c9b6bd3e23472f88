"""What a person who edits a plan watches: each server's name, and its sums beside their targets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..analysis.trips import server_sums
from ..arrays import Floats
from ..model.checks.territories import extra_breach, owners, successions
from ..model.checks.validity import breach
from ..model.plan import Plan
from ..model.problem import Problem


@dataclass(frozen=True, eq=False)
class Measure:
    """A quantity that is summed for each server: the workload, or another field."""

    #: The field's name; empty for the workload.
    name: str
    #: (n,)
    values: Floats
    #: (k,) the sums, what each should be, and how far each is beyond its limits.
    sums: Floats
    target: Floats
    breach: Floats

    def deviation(self, change: Floats | float = 0.0) -> Floats:
        """(k,) from the target, as a fraction of it, once the sums have changed by so much."""
        return (self.sums + change - self.target) / np.where(self.target > 0, self.target, np.inf)


def automatic_names(
    problem: Problem, plan: Plan, site_names: Sequence[str | None]
) -> list[str | None]:
    """As in the outputs: today's territory, else the site's name."""
    today = (problem.rules and problem.rules.territory_names) or ()
    owner, names = owners(problem, plan), []
    for site, was in zip(plan.sites.tolist(), successions(problem, plan.sites, owner).tolist()):
        name = today[was] if 0 <= was < len(today) else None
        if name is None and site < len(site_names):
            name = site_names[site]
        names.append(None if name is None else str(name))
    return names


def measures_of(problem: Problem, plan: Plan, summed: Mapping[str, Floats]) -> list[Measure]:
    """A target is the even share of the server's group, or as near to it as its limits allow."""
    group = problem.groups.site[plan.sites]

    def even(sums: Floats) -> Floats:
        return (np.bincount(group, sums) / np.maximum(np.bincount(group), 1))[group]

    limits = problem.limits
    target = np.clip(even(plan.loads), limits.lower[plan.sites], limits.upper[plan.sites])
    beyond = breach(problem, plan.sites, plan.loads)
    measures = [Measure("", problem.workload, plan.loads, target, beyond)]
    fields: dict[str, tuple[Floats, Floats]] = {}
    if problem.rules is not None and problem.rules.extras is not None:
        columns = zip(problem.rules.extras.T, extra_breach(problem, plan).T)
        fields = dict(zip(map(str, problem.rules.extra_names or ()), columns))
    for name, values in summed.items():
        fields.setdefault(name, (values, np.zeros(len(group))))
    for name, (values, beyond) in fields.items():
        sums = server_sums(plan, values)
        measures.append(Measure(name, values, sums, even(sums), beyond))
    return measures
