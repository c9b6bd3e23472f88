"""The sites that leave the least shortfall of access."""

from ...model.declaration import Declaration, Sense, declare
from ...model.options import Option
from .check import access_faults
from .inequality import lorenz_curve
from .planning import improve_access
from .question import Access, AccessAnswer

__all__ = ["Access", "AccessAnswer", "lorenz_curve"]

declare(
    Declaration(
        Access,
        title="access",
        sense=Sense.MINIMISE,
        supports={Option.EXISTING, Option.MAX_DISTANCE, Option.TRAVEL, Option.INITIAL},
        solve=improve_access,
        check=access_faults,
    )
)
