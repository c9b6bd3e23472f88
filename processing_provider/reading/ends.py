"""The two ends of every trip: the points and the sites, as a source of costs needs them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import wait
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ...core import Coordinates
from ...core.errors import counted, listing
from ...core.travel import Progress, Remark
from ..call import Call
from ..options import Options
from .sites import Sites

Found = TypeVar("Found")


@dataclass(frozen=True, eq=False)
class Ends:
    straight: Coordinates
    point_ids: Sequence[str]
    sites: Sites
    #: Those of all the plans that will use the costs.
    setups: Sequence[Options]

    def groups(self) -> tuple[tuple[str, int, Sequence[str]], ...]:
        """The points, and the sites that are no points: a noun, the first's place, and the ids."""
        count = len(self.point_ids)
        own = count * self.sites.are_points
        return ("point", 0, self.point_ids), ("site", count + own, self.sites.ids[own:])

    def tell(self, call: Call, remarks: Iterable[Remark]) -> None:
        for remark in remarks:
            for word, start, ids in self.groups():
                names = [ids[row] for row in np.flatnonzero(remark.about[start : start + len(ids)])]
                if names:
                    text = f"{counted(len(names), word)} {remark.text}: {listing(names)}."
                    (call.warn if remark.is_warning else call.log)(
                        f"{text} {remark.remedy}".strip()
                    )


def progress_of(call: Call) -> Progress:
    """Fills the call's present stage of the bar, and raises when the user cancels."""

    def progress(share: float) -> None:
        call.poll()
        if share:
            call.progress(share)

    return progress


def followed(call: Call, work: Callable[[Progress], Found]) -> Found:
    """Do `work` in another thread, so that Cancel need not wait for a long step of NumPy's."""
    done = [0.0]

    def progress(share: float) -> None:
        call.stop_if_cancelled()
        done[0] = share

    future = call.in_background(lambda: work(progress))
    while not wait([future], timeout=0.1).done:
        call.stop_if_cancelled()
        call.progress(done[0])
    return future.result()
