"""The vertex p-centre problem: the least longest trip. Start at `planning.py`."""

from ...model.declaration import Declaration, Sense, declare
from ...model.options import ALL_OPTIONS, TERRITORY_RULES, Option
from .check import minimax_faults
from .planning import least_longest
from .question import Minimax

declare(
    Declaration(
        Minimax,
        title="the longest trip",
        sense=Sense.MINIMISE,
        supports=ALL_OPTIONS - TERRITORY_RULES - {Option.SIZES, Option.PAPER_METHOD},
        solve=least_longest,
        check=minimax_faults,
        advice=dict.fromkeys(
            TERRITORY_RULES,
            "For territories, minimise the squared distance, which also favours remote points, "
            "and set a maximum distance.",
        ),
    )
)
