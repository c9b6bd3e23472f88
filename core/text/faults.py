"""The error for values that cannot be read. Whoever knows the layer and field adds them."""

from __future__ import annotations

from collections.abc import Sequence

from ..errors import InputError


class ValuesError(InputError):
    def __init__(self, fault: str, rows: Sequence[int], remedy: str) -> None:
        super().__init__(f"Values {fault}. {remedy}")
        #: Continues "the values ...".
        self.fault = fault
        #: Positions in the list of values.
        self.rows = list(rows)
        self.remedy = remedy
