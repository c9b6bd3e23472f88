"""The sites that win the most workload among rivals."""

from ...model.declaration import Declaration, Sense, declare
from ...model.options import Option
from .check import market_faults
from .planning import win_market
from .question import Market, MarketAnswer

__all__ = ["Market", "MarketAnswer"]

declare(
    Declaration(
        Market,
        title="market share",
        sense=Sense.MAXIMISE,
        supports={Option.EXISTING, Option.MAX_DISTANCE, Option.TRAVEL, Option.INITIAL},
        solve=win_market,
        check=market_faults,
    )
)
