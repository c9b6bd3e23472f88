"""Capacitated facility location, with sizes and a budget. Start at `heuristic.py`."""

from ...model.declaration import Declaration, Sense, declare
from ...model.options import ALL_OPTIONS, Option
from .check import cost_faults, size_faults
from .planning import least_cost, least_distance_with_sizes
from .question import LeastCost
from .sizes import WithSizes

_SUPPORTED = ALL_OPTIONS - {Option.EXTRAS, Option.GROUPS, Option.CURRENT_MAP, Option.PAPER_METHOD}

declare(
    Declaration(
        LeastCost,
        title="the least cost",
        sense=Sense.MINIMISE,
        supports=_SUPPORTED,
        solve=least_cost,
        check=cost_faults,
    )
)
declare(
    Declaration(
        WithSizes,
        title="the least distance with sizes",
        sense=Sense.MINIMISE,
        supports=_SUPPORTED - {Option.STACKING},
        solve=least_distance_with_sizes,
        check=size_faults,
        advice={Option.STACKING: "Add a larger size if a site may hold more."},
    )
)
