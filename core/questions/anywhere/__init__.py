"""The multi-source Weber problem: servers that may stand anywhere. Start at `planning.py`."""

from ...model.declaration import Declaration, Sense, declare
from ...model.options import ALL_OPTIONS, TERRITORY_RULES, Option
from .check import misplaced
from .planning import plan_anywhere
from .question import Anywhere

_NEED_SITES = {
    *TERRITORY_RULES,
    Option.SITE_LIMITS,
    Option.SIZES,
    Option.TRAVEL,
    Option.EXACT_METHOD,
    Option.INITIAL,
}

declare(
    Declaration(
        Anywhere,
        title="servers anywhere",
        sense=Sense.MINIMISE,
        supports=ALL_OPTIONS - _NEED_SITES,
        solve=plan_anywhere,
        check=misplaced,
        advice=dict.fromkeys(_NEED_SITES, "That needs servers on sites."),
    )
)
