"""Chooses the servers and serves the points, for the least opening and transport cost."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Ints, pair_keys
from ...errors import InputError
from ...model.plan import GAP_TOLERANCE, Plan
from ...model.problem import Problem
from ...model.settings import Effort, Method, Settings
from ...search.instance import build_instance
from ...search.planner import Planner
from ...search.run import Run
from . import exact
from .choosing import proved, relaxed, searched
from .efforts import RECIPES
from .layout import Layout
from .mending import any_choice, mended
from .menu import Menu
from .serving import Served, Serving
from .shortlists import routed
from .starts import drawn_choice
from .terms import Terms, build_menu
from .whole import FEW_POINTS, whole_layouts

# When the search ends without a plan, the exact program decides problems up to this many pairs.
RESCUE_PAIRS = 12_000
FINISHING_NODES = 3_000


@dataclass(frozen=True, eq=False)
class Outcome:
    served: Served | None
    #: In units of the problem's objective. Infinite where it is proved that there is no plan.
    bound: float | None


class Chooser:
    """One problem and its terms. `show` is told of each better plan."""

    def __init__(
        self,
        problem: Problem,
        terms: Terms,
        settings: Settings,
        run: Run,
        planner: Planner,
        show: Callable[[Plan], None] = lambda plan: None,
    ) -> None:
        self.problem, self.settings, self.run = problem, settings, run
        self.planner, self.show = planner, show
        self.recipe = RECIPES[settings.effort]
        instance, self.scale = build_instance(_widened(problem, terms))
        table, sites = instance, np.arange(instance.m)
        if not problem.costs.cheap_cells:
            most = max(self.recipe.routed_sites, 3 * terms.count * terms.exact_count)
            with run.stage(0.0, 0.1):
                table, sites = routed(instance, terms.site_cost[instance.columns], most, run)
        self.all_sites = len(sites) == instance.m
        if not self.all_sites:
            run.monitor.warn(
                f"Routes are worked out for {len(sites):,} of the {instance.m:,} sites, so there "
                "is no bound. Give fewer candidate sites, or use more effort."
            )
        self.menu = build_menu(problem, terms, table, self.scale, instance.columns[sites])
        self.serving = Serving(problem, terms.sizes, self.menu, instance, self.scale.cost)
        self.best: Served | None = None

    def choose(self) -> Outcome:
        menu, run, pairs = self.menu, self.run, exact.pair_count(self.menu)
        if not len(menu):
            return Outcome(None, np.inf)
        if self.settings.method == Method.EXACT:
            if pairs > exact.MOST_PAIRS:
                raise InputError(
                    f"The exact method takes up to {exact.MOST_PAIRS:,} pairs of a point and a "
                    f"possible server, and with sizes this problem has {pairs:,}. Use the search."
                )
            bound = self._exactly(0)
            # The program holds every limit, so the nearest plan of soft ones is the search's.
            if self.best or not self.problem.soft_limits:
                return self._outcome(bound)
        start, none = self._first_choice()
        if start is None:
            return self._outcome(np.inf if none else None)
        bound = self._search(self.menu, start)
        best = self.best
        closed = best and not any(best.faults) and best.cost * (1 - GAP_TOLERANCE) <= (bound or 0.0)
        if not closed and pairs <= (self.recipe.exact_pairs if self.best else RESCUE_PAIRS):
            bound = max(self._exactly(FINISHING_NODES) or 0.0, bound or 0.0) or None
        run.advance(1.0)
        return self._outcome(bound)

    def improve(self, served: Served) -> Outcome:
        """Search on from a plan that was found under other costs, and keeps the rules."""
        menu, keys = self.menu, len(self.serving.sizes) + 1
        wanted = pair_keys(served.plan.sites, served.size + 1, keys)
        known = pair_keys(menu.origin, menu.size + 1, keys)
        choice = np.sort(np.minimum(np.searchsorted(known, wanted), len(menu) - 1))
        self._offer(replace(served, opening=float(menu.cost[choice].sum()) * self.scale.cost))
        usable = np.isin(wanted, known).all() and menu.admits(choice)
        return self._outcome(self._search(menu, choice) if usable else None)

    def thriftiest(self) -> Served | None:
        """A plan for the cheapest choice that keeps all rules but the budget, if it has one."""
        menu, run = self.menu.without_budget(), self.run.fork(self.settings.seed)
        choice, certain = any_choice(menu, menu.cost, run)
        if choice is None or not certain or not self.all_sites:
            return None
        quick = replace(self.settings, effort=Effort.QUICK)
        return self.serving.as_planned(choice, self.planner, quick, run)

    def _first_choice(self) -> tuple[Ints | None, bool]:
        """A choice that keeps the rules or, without one, whether it is proved that none does."""
        menu, run = self.menu, self.run
        choice, none = mended(menu, drawn_choice(menu, run), menu.cost, run), False
        if choice is None:
            choice, none = any_choice(menu, menu.cost, run)
        if choice is None and self.problem.soft_limits and menu.load:
            self.menu = replace(menu, load=0.0)
            self.serving = replace(self.serving, menu=self.menu)
            return self._first_choice()
        return choice, none

    def _search(self, menu: Menu, start: Ints) -> float | None:
        run, recipe = self.run, self.recipe
        with run.stage(0.1, 0.35):
            relaxation = relaxed(menu, start, recipe, run)
        with run.stage(0.35, 0.7):
            best, others = searched(menu, relaxation, start, recipe, run)
        layouts = [best]
        with run.stage(0.7, 0.8):
            if not menu.instance.fractional:
                layouts = whole_layouts(menu, relaxation, best, others, recipe, run)
        with run.stage(0.8, 0.92):
            self._serve(layouts)
        with run.stage(0.92, 1.0):
            bound = proved(menu, relaxation, recipe, run) if self.best else None
        return None if bound is None else (bound - self.scale.noise) * self.scale.cost * (1 - 1e-9)

    def _serve(self, layouts: Sequence[Layout]) -> None:
        """Plans for the best layouts. Territories cost more, so several layouts may be tried."""
        run, first = self.run, layouts[0]
        self._offer(self.serving.as_drafted(first))
        instance = first.solution.instance
        hard_to_pack = instance.single_source and instance.n <= FEW_POINTS * instance.k
        if self.best and not hard_to_pack and not any(self.best.faults):
            return
        count = self.recipe.planned if self.problem.rules is not None else 1
        for tried, layout in enumerate(layouts):
            hopeless = self.best and layout.cost * self.scale.cost > self.best.cost
            if self.best and (tried >= count or (tried and hopeless) or run.expired()):
                break
            settings = replace(self.settings, effort=Effort.QUICK) if self.best else self.settings
            with run.stage(min(tried / count, 1), min((tried + 1) / count, 1)):
                served = self.serving.as_planned(layout.choice, self.planner, settings, run)
            self._offer(served)

    def _exactly(self, nodes: int) -> float | None:
        """The bound that the exact program proves. It knows nothing of territories."""
        layout, proof = exact.solve_exactly(self.menu, self.run, nodes)
        if layout is None:
            return np.inf if proof and self.best is None else None
        if self.problem.rules is not None:
            self._serve([layout])
        self._offer(self.serving.as_drafted(layout))
        bound = (layout.cost - self.scale.noise) * self.scale.cost
        # A verdict that the best plan contradicts proves nothing.
        trusted = self.best is not None and bound <= self.best.cost * (1 + GAP_TOLERANCE)
        return bound if proof and trusted and not layout.solution.missing.any() else None

    def _offer(self, served: Served | None) -> None:
        if served is not None and (self.best is None or served.rank < self.best.rank):
            self.best = served
            self.show(served.plan)

    def _outcome(self, bound: float | None) -> Outcome:
        best = self.best
        if not self.all_sites or bound is None or (best is None and bound < np.inf):
            return Outcome(best, None)
        if best is None:
            return Outcome(None, bound)
        # The bound is for plans that keep the limits and serve all that can be reached.
        load = self.menu.all_load * self.scale.load
        if best.faults[0] or best.plan.loads.sum() < load * (1 - GAP_TOLERANCE):
            return Outcome(best, None)
        closed = abs(bound - best.cost) <= GAP_TOLERANCE * best.cost
        return Outcome(best, best.cost if closed else max(bound, 0.0))


def _widened(problem: Problem, terms: Terms) -> Problem:
    """The problem whose instance has every site that may hold a server, with today's limits."""
    closable = int((~np.isnan(terms.site_cost[problem.existing])).sum())
    if not closable:
        return problem
    limits = problem.limits
    return replace(
        problem,
        server_count=terms.count + closable,
        balance=None,
        site_min_load=np.minimum(limits.lower, limits.upper),
        site_max_load=limits.upper,
    )
