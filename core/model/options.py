"""The options of a problem and its settings, which a question may or may not support."""

from __future__ import annotations

from enum import Enum

import numpy as np

from ..travel.costs import Coordinates
from .problem import Problem
from .rules import TerritoryRules
from .settings import Method, Settings


class Option(Enum):
    """The values are what refusals and the manual call them."""

    LOAD_LIMITS = "load limits"
    BALANCE = "a balance"
    SOFT_LIMITS = "soft limits"
    SITE_LIMITS = "candidates' own limits"
    SIZES = "sizes of servers"
    SHARING = "fractional membership"
    PRIORITY = "priority points"
    BACKUPS = "backups"
    EXISTING = "existing servers"
    STACKING = "several servers on a site"
    MAX_DISTANCE = "a maximum distance"
    UNSERVED = "unserved points"
    TRAVEL = "costs other than straight lines"
    CONTIGUITY = "contiguity"
    EXTRAS = "extra quantities"
    GROUPS = "groups"
    CURRENT_MAP = "today's map"
    PAPER_METHOD = "the paper's method"
    EXACT_METHOD = "the exact method"
    INITIAL = "a plan to start from"


ALL_OPTIONS = frozenset(Option)
TERRITORY_RULES = frozenset({Option.CONTIGUITY, Option.EXTRAS, Option.GROUPS, Option.CURRENT_MAP})


def options_in_use(problem: Problem, settings: Settings | None = None) -> set[Option]:
    rules, method = problem.rules or TerritoryRules(), (settings or Settings()).method
    own_limits = ~np.isnan(problem.site_min_load) | ~np.isnan(problem.site_max_load)
    used = {
        Option.LOAD_LIMITS: problem.min_load or problem.max_load is not None or own_limits.any(),
        Option.BALANCE: problem.balance is not None,
        Option.SOFT_LIMITS: problem.soft_limits,
        Option.SITE_LIMITS: (own_limits & ~problem.is_existing).any(),
        Option.SHARING: problem.fractional,
        Option.PRIORITY: problem.priority.any(),
        Option.BACKUPS: (problem.copies > 1).any(),
        Option.EXISTING: len(problem.existing),
        Option.STACKING: problem.servers_per_site != 1,
        Option.MAX_DISTANCE: problem.max_distance is not None,
        Option.UNSERVED: problem.allow_unserved,
        Option.TRAVEL: not isinstance(problem.costs, Coordinates),
        Option.CONTIGUITY: rules.neighbours is not None,
        Option.EXTRAS: rules.extras is not None,
        Option.GROUPS: rules.groups is not None,
        Option.CURRENT_MAP: rules.current is not None,
        Option.PAPER_METHOD: method is Method.PAPER,
        Option.EXACT_METHOD: method is Method.EXACT,
    }
    return {option for option, is_used in used.items() if is_used}
