"""The least distance, as someone who minds inequality would weigh it."""

from ...model.declaration import Declaration, Sense, declare
from ...model.options import ALL_OPTIONS, Option
from .planning import least_fair_distance
from .question import FairAnswer, FairDistance, fair_faults

__all__ = ["FairAnswer", "FairDistance"]

declare(
    Declaration(
        FairDistance,
        title="fair distance",
        sense=Sense.MINIMISE,
        supports=ALL_OPTIONS - {Option.SIZES, Option.PAPER_METHOD, Option.INITIAL},
        solve=least_fair_distance,
        check=fair_faults,
    )
)
