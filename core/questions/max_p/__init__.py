"""The max-p problem: as many servers as reach a lower limit. Start at `planning.py`."""

from ...model.declaration import Declaration, Sense, declare
from ...model.options import ALL_OPTIONS, Option
from .check import shortfalls
from .planning import most_servers
from .question import MostServers

declare(
    Declaration(
        MostServers,
        title="as many servers as fit",
        sense=Sense.MINIMISE,
        supports=ALL_OPTIONS - {Option.SIZES, Option.INITIAL},
        solve=most_servers,
        check=shortfalls,
    )
)
