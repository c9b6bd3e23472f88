"""The least distance, with upper limits that hold in every period and after any one failure."""

from ...model.declaration import Declaration, Sense, declare
from ...model.options import Option
from .check import resilience_faults
from .planning import plan_resilient
from .question import Resilient, ResilientAnswer
from .standbys import Failover

__all__ = ["Failover", "Resilient", "ResilientAnswer"]

declare(
    Declaration(
        Resilient,
        title="periods and failures",
        sense=Sense.MINIMISE,
        supports={
            Option.LOAD_LIMITS,
            Option.BALANCE,
            Option.SITE_LIMITS,
            Option.SHARING,
            Option.PRIORITY,
            Option.EXISTING,
            Option.MAX_DISTANCE,
            Option.TRAVEL,
            Option.EXACT_METHOD,
        },
        solve=plan_resilient,
        check=resilience_faults,
        advice={Option.BACKUPS: "Surviving a failure gives every point a standby already."},
    )
)
