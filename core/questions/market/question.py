"""Which sites win the most workload, among rivals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Bools, Floats, Ints, first_of_each, frozen, totals
from ...errors import InputError, figure, listing
from ...model.arguments import number, spread
from ...model.decay import Decay
from ...model.declaration import Sense
from ...model.plan import Plan
from ...model.problem import Problem
from ...model.pulls import Pulls, group_maxima, log_totals
from ...model.question import Answer, Question
from ...travel.costs import Costs


@dataclass(frozen=True, eq=False)
class Market(Question):
    """The maximum capture problem, with the shares of Huff (1964) or of the logit model.

    A store's utility to a point is attraction^attraction_power * f(d), and the point's workload is
    split among all stores in proportion to utility. Our stores are the problem's servers. Its
    `server_count` is their number or, with a budget, a target or a margin, the most.

    rivals: the costs from the same points to the rivals' stores.
    decay: f.
    attraction, rival_attraction: (m,) and (rivals,), or one number for all.
    attraction_power: how strongly the attraction counts.
    outside_utility: that of buying elsewhere.
    choices: a point weighs only so many of our stores, and so many of the rivals': its best.
    attendance: there are no rivals, and a point brings the share f(d), at most 1, of its workload
        to our nearest store.
    site_cost: (m,) what a new store costs, or one number for all.
    budget: the most that the new stores may cost together.
    target_percent: find the fewest stores that capture this share of the workload.
    margin: maximise margin * captured workload, less the costs of the new stores.
    rival_names: what reports call the rivals.
    """

    rivals: Costs | None = None
    decay: Decay = field(default_factory=Decay)
    attraction: Any = 1.0
    rival_attraction: Any = 1.0
    attraction_power: float = 1.0
    outside_utility: float = 0.0
    choices: int | None = None
    attendance: bool = False
    site_cost: Any = 0.0
    budget: float | None = None
    target_percent: float | None = None
    margin: float | None = None
    rival_names: Sequence[object] | None = None

    def __post_init__(self) -> None:
        self.refuse_unsupported()
        problem, (n, m) = self.problem, self.problem.costs.shape
        self.decay.refuse_without_reach(problem.max_distance)
        if self.rivals is not None and getattr(self.rivals, "shape", [0])[0] != n:
            raise InputError(f"`rivals` must be Costs from the problem's {n} points.")
        for name, count in (("attraction", m), ("rival_attraction", self.rival_count)):
            values = spread(getattr(self, name), count, name)
            if (bad := ~((values > 0) & np.isfinite(values))).any():
                where = listing(np.flatnonzero(bad).tolist())
                raise InputError(f"`{name}` must be a number above 0, and is not at: {where}.")
            object.__setattr__(self, name, values)
        cost = np.where(problem.is_existing, 0.0, spread(self.site_cost, m, "site_cost"))
        if (bad := ~((cost >= 0) & np.isfinite(cost))).any():
            where = problem.name_sites(bad)
            raise InputError(f"The cost of a store is missing or negative at these sites: {where}.")
        object.__setattr__(self, "site_cost", frozen(cost))
        self._validate_numbers()

    def _validate_numbers(self) -> None:
        for name, is_valid, wanted in (
            ("attraction_power", math.isfinite, "a finite number"),
            ("outside_utility", lambda x: 0 <= x < math.inf, "0 or more"),
            ("choices", lambda x: x >= 1 and x.is_integer(), "a whole number from 1 up"),
            ("budget", lambda x: 0 <= x < math.inf, "0 or more"),
            ("target_percent", lambda x: 0 < x <= 100, "above 0 and at most 100"),
            ("margin", lambda x: 0 < x < math.inf, "above 0"),
        ):
            value = getattr(self, name)
            if value is not None and not is_valid(number(value, name)):
                label = name.replace("_", " ")
                raise InputError(f"The {label} must be {wanted}, not {figure(value)}.")
        if self.target_percent is not None and self.margin is not None:
            raise InputError("A target share and a margin are two aims. Give one of them.")
        if self.attendance and (self.rivals is not None or self.outside_utility):
            raise InputError("Attendance knows no rivals, and no utility of buying elsewhere.")

    @property
    def rival_count(self) -> int:
        return 0 if self.rivals is None else self.rivals.shape[1]

    @property
    def count_is_open(self) -> bool:
        return any(aim is not None for aim in (self.budget, self.target_percent, self.margin))

    def pulls(self, sites: Ints, poll: Any = lambda: None) -> Pulls:
        """The utilities of stores at these sites."""
        problem = self.problem
        pulls = Pulls.of(problem.costs, sites, self.decay, problem.max_distance, poll)
        if self.attendance:
            return replace(pulls, log=np.minimum(pulls.log, 0.0))
        return pulls.times(self.attraction_power * np.log(self.attraction[sites]))

    @cached_property
    def rival_pulls(self) -> Pulls:
        costs, sites = self.rivals or self.problem.costs, np.arange(self.rival_count)
        pulls = Pulls.of(costs, sites, self.decay, self.problem.max_distance)
        pulls = pulls.times(self.attraction_power * np.log(self.rival_attraction))
        return pulls.strongest(self.choices)

    @cached_property
    def log_elsewhere(self) -> Floats:
        """(n,) ln of the utility of all that is not ours."""
        rivals = self.rival_pulls
        total = log_totals(rivals.point, rivals.log, len(self.problem.workload))
        return (
            np.logaddexp(total, math.log(self.outside_utility)) if self.outside_utility else total
        )

    def judge(self, plan: Plan) -> MarketAnswer:
        """Only the plan's sites count, because the points choose for themselves."""
        return self.at(plan.sites)

    def at(self, sites: Ints) -> MarketAnswer:
        """The figures of our stores at these sites."""
        asked, n = self.problem, len(self.problem.workload)
        kept = asked.existing[np.isin(asked.existing, sites)]
        problem = replace(
            asked, server_count=len(sites), existing=kept, fractional=True, allow_unserved=True
        )
        (ours, share, rival_loads), (before, share_was, rival_today) = (
            self._split(each) for each in (sites, asked.existing)
        )
        point, server = ours.point.astype(int), ours.site.astype(int)
        buys = share > 0
        plan = Plan.of(
            replace(problem, squared=False), sites, point[buys], server[buys], share[buys]
        )
        by_site = totals(
            asked.existing[before.site],
            asked.workload[before.point] * share_was,
            asked.costs.shape[1],
        )
        best_rival = group_maxima(self.rival_pulls.point, self.rival_pulls.log, n)
        return MarketAnswer(
            replace(problem, squared=False),
            plan,
            self,
            today=by_site[sites],
            share_today=totals(before.point, share_was, n),
            leads=group_maxima(ours.point, ours.log, n) > best_rival,
            rival_loads=rival_loads,
            rival_today=rival_today,
        )

    def _split(self, sites: Ints) -> tuple[Pulls, Floats, Floats]:
        """Our pairs and their shares, and the (rivals,) loads."""
        problem, ours, rivals = self.problem, self.pulls(sites), self.rival_pulls
        if self.attendance:
            kept = np.zeros(len(ours.log), bool)
            kept[first_of_each(ours.point, problem.costs.pairs(ours.point, sites[ours.site]))] = (
                True
            )
            ours = ours.where(kept)
            return ours, np.exp(ours.log), np.zeros(0)
        ours, n = ours.strongest(self.choices), len(problem.workload)
        total = np.logaddexp(log_totals(ours.point, ours.log, n), self.log_elsewhere)
        theirs = problem.workload[rivals.point] * np.exp(rivals.log - total[rivals.point])
        share = np.exp(ours.log - total[ours.point])
        return ours, share, totals(rivals.site, theirs, self.rival_count)

    def around(self, rest: Problem, locked: Ints, served: float) -> Market:
        """The locked stores stay, and are paid for. No point can be held to a store."""
        spent = float(self.site_cost[locked].sum())
        count = max(rest.server_count, self.problem.server_count * self.count_is_open)
        return replace(
            self,
            problem=replace(self.problem, server_count=count, existing=rest.existing),
            budget=None if self.budget is None else max(0.0, self.budget - spent),
        )


@dataclass(frozen=True, eq=False)
class MarketAnswer(Answer):
    """The plan has a row for each store at which a point buys, and its loads are the sales.

    The `objective` is the captured workload; with a margin the profit; and with a target the number
    of stores.
    """

    question: Market
    #: (k,) each store's sales and (n,) our share of each point, with today's stores alone.
    today: Floats
    share_today: Floats
    #: (n,) the point's likeliest store is one of ours.
    leads: Bools
    #: (rivals,) their sales, in the plan and today.
    rival_loads: Floats
    rival_today: Floats
    #: No allowed choice of stores captures more; with a target, no choice of as many.
    captured_bound: float | None = None
    profit_bound: float | None = None
    #: No fewer stores meet the target.
    servers_bound: int | None = None

    @property
    def share(self) -> Floats:
        """(n,) our share of each point."""
        return totals(self.plan.point, self.plan.share, len(self.share_today))

    @property
    def captured(self) -> float:
        return float(self.plan.loads.sum())

    @property
    def captured_today(self) -> float:
        return float(self.problem.workload @ self.share_today)

    @property
    def cannibalised(self) -> float:
        """What our existing stores lose."""
        existing = self.problem.is_existing[self.plan.sites]
        return float((self.today - self.plan.loads)[existing].sum())

    @property
    def market_percent(self) -> float:
        return 100 * self.captured / float(self.problem.workload.sum())

    @property
    def opening_cost(self) -> float:
        return float(self.question.site_cost[self.plan.sites].sum())

    @property
    def profit(self) -> float | None:
        margin = self.question.margin
        return None if margin is None else margin * self.captured - self.opening_cost

    @property
    def objective(self) -> float:
        if self.question.target_percent is not None:
            return len(self.plan.sites)
        return self.captured if self.profit is None else self.profit

    @property
    def lower_bound(self) -> float | None:
        return self.servers_bound

    @property
    def upper_bound(self) -> float | None:
        if self.question.target_percent is not None:
            return None
        return self.captured_bound if self.profit is None else self.profit_bound

    def rank(self, sense: Sense) -> tuple[float, ...]:
        if self.question.target_percent is None:
            return (-self.objective,)
        return (self.objective, -self.captured)

    @property
    def figures(self) -> dict[str, float | None]:
        return {
            "servers": len(self.plan.sites),
            "captured": self.captured,
            "captured_bound": self.captured_bound,
            "market_percent": self.market_percent,
            "today_captured": self.captured_today,
            "cannibalised": self.cannibalised,
            "opening_cost": self.opening_cost,
            "profit": self.profit,
        }

    @property
    def server_figures(self) -> dict[str, tuple[type, list[Any]]]:
        return {"today": (float, self.today.tolist())}

    @property
    def in_regions(self) -> Bools:
        return self.leads

    @property
    def point_figures(self) -> dict[str, Floats]:
        return {"share": self.share, "share_was": self.share_today}
