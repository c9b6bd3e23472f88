"""What a user of the library holds: problems, costs, settings, plans and errors. No solving."""

from .checks.diagnosis import server_range
from .checks.size import MOST_POINTS, MOST_SERVERS, refuse_if_too_large
from .checks.territories import broken_rules, locked_points, owners, pieces
from .checks.validity import breach, unserved_worth
from .declaration import Declaration, Sense, declaration_of, declared
from .groups import majority_groups
from .monitor import CancelOnly
from .options import Option
from .plan import GAP_TOLERANCE
from .problem import balance_window

__all__ = [
    "GAP_TOLERANCE",
    "MOST_POINTS",
    "MOST_SERVERS",
    "CancelOnly",
    "Declaration",
    "Option",
    "Sense",
    "balance_window",
    "breach",
    "broken_rules",
    "declaration_of",
    "declared",
    "locked_points",
    "majority_groups",
    "owners",
    "pieces",
    "refuse_if_too_large",
    "server_range",
    "unserved_worth",
]
