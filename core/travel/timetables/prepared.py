"""A timetable, with the walks around it, as a kind of prepared travel."""

from __future__ import annotations

import os
import threading
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ...arrays import Bools, Floats, Ints, chunks, row_labels
from ...errors import CancelledError, InputError
from ..costs import Coordinates
from ..prepared import Islands, Joined, Progress, Remark, Stored, Travel, no_progress, part_of
from .costs import OUT_OF_REACH, TimetableCosts
from .patterns import Patterns
from .raptor import NEVER, Raptor
from .walks import Footpaths, Walking, spatial_order

#: Points times sites (1 GB), and the minutes of a window of departures.
MOST_PAIRS, LONGEST_WINDOW = 500_000_000, 240
# Queries that are routed together: as many as keep a stop's neighbours in the processor's cache,
# unless the stops or sites times the queries pass the second number.
QUERIES_AT_ONCE, CELLS_AT_ONCE = 1024, 30_000_000
MOST_THREADS = 4


@dataclass(frozen=True, eq=False)
class Timetable(Travel):
    """A trip is a walk alone, or rides with one walk before, between and after them."""

    KIND = "timetable"

    #: (stops, 3) Earth-centred metres.
    stops: Floats
    patterns: Patterns
    #: From the stop where one vehicle is left to the stop where the next is boarded.
    changes: Footpaths
    walking: Walking
    #: For people. The times of the patterns count from it.
    departure: str
    #: The cost is the median over this many departures, a minute apart. 0 is one.
    window: int = 0
    max_rides: int = 4

    @property
    def unit(self) -> str:
        return "min"

    @property
    def manner(self) -> str:
        within = f" or up to {self.window - 1} min later" * (self.window > 1)
        return f"by public transport and on foot, leaving {self.departure}{within}"

    def join(self, straight: Coordinates, progress: Progress = no_progress) -> Joined:
        (n, m), stops = straight.shape, len(self.stops)
        if n * m > MOST_PAIRS:
            raise InputError(
                f"By timetable, points times sites may be at most {MOST_PAIRS:,}, and here they "
                f"are {n:,} times {m:,}. Give fewer candidate sites, or merge the points."
            )
        ends = np.vstack([straight.points, straight.sites])
        place = row_labels(ends)
        places = ends[np.unique(place, return_index=True)[1]]
        others = np.vstack([self.stops, straight.sites])
        walks = self.walking.between(places, others, part_of(progress, 0, 0.25))
        to_stops = walks.only(walks.source < stops)
        direct = walks.only(walks.source >= stops, stops).to(place[:n])
        access, egress = to_stops.to(place[:n]), to_stops.to(place[n:])
        order = spatial_order(straight.points)
        seconds = self._table(access, egress, direct, order, part_of(progress, 0.25, 1))
        no_stop = Remark(
            to_stops.counts[place] == 0,
            f"further than a walk of {self.walking.longest / 60:g} min from any stop in service",
        )
        label = _islands(seconds, direct)

        def crossed(crossing: Bools) -> Joined:
            costs, remark = self._crossed(straight, seconds, crossing[:n], label[:n] < 0)
            return Joined(costs, (replace(no_stop, about=no_stop.about & ~crossing), remark))

        costs = TimetableCosts(seconds, straight.points, straight.sites)
        return Joined(costs, (no_stop,), Islands(label, crossed))

    def stored(self) -> dict[str, Any]:
        return {
            "departure": self.departure,
            "window": self.window,
            "max_rides": self.max_rides,
            "stops": self.stops,
            "patterns": asdict(self.patterns),
            "changes": asdict(self.changes),
            "walking": self.walking.stored(),
        }

    @classmethod
    def restored(cls, stored: Stored) -> Timetable:
        stops = stored.array("stops", float, (None, 3), (-1e7, 1e7))
        return cls(
            stops,
            Patterns.restored(stored.part("patterns"), len(stops)),
            Footpaths.restored(stored.part("changes"), len(stops)),
            Walking.restored(stored.part("walking")),
            stored.value("departure", str),
            int(stored.number("window", 0, LONGEST_WINDOW)),
            int(stored.number("max_rides")),
        )

    def _table(
        self,
        access: Footpaths,
        egress: Footpaths,
        direct: Footpaths,
        order: Ints,
        progress: Progress,
    ) -> Ints:
        """(n, m) seconds. Points that follow each other in `order` are routed together."""
        raptor, sites = Raptor(self.patterns, self.changes, self.max_rides), len(egress.counts)
        starts = np.arange(max(self.window, 1), dtype=np.uint16) * np.uint16(60)
        table, ended = np.empty((len(order), sites), np.uint16), threading.Event()

        def poll() -> None:
            if ended.is_set():
                raise CancelledError("Cancelled.")

        def fill(points: Ints) -> None:
            walk = access.to(points).table(len(self.stops), NEVER)[..., None]
            ready = np.minimum(walk, NEVER - starts) + starts
            ready = ready.reshape(len(self.stops), len(points) * len(starts))
            arrival = raptor.arrivals(ready, egress, poll).reshape(sites, len(points), len(starts))
            seconds = np.where(arrival < NEVER, arrival - starts, np.uint16(OUT_OF_REACH))
            on_foot = direct.to(points).table(sites, OUT_OF_REACH)[..., None]
            table[points] = _median(np.minimum(seconds, on_foot)).T

        threads = min(os.cpu_count() or 1, MOST_THREADS)
        queries = min(QUERIES_AT_ONCE, CELLS_AT_ONCE // max(len(self.stops), sites))
        batches = -(-len(order) // max(1, queries // len(starts)))
        with ThreadPoolExecutor(threads) as pool:
            try:
                left = {pool.submit(fill, some) for some in np.array_split(order, batches)}
                while left:
                    progress(1 - len(left) / batches)
                    done, left = wait(left, 0.1, FIRST_EXCEPTION)
                    for batch in done:
                        batch.result()
            except BaseException:
                ended.set()
                pool.shutdown(cancel_futures=True)
                raise
        return table

    def _crossed(
        self, straight: Coordinates, seconds: Ints, crossing: Bools, connected: Bools
    ) -> tuple[TimetableCosts, Remark]:
        """The points that are `crossing` may walk to the nearest connected one, and go on."""
        metres, nearest = cKDTree(straight.points[connected]).query(straight.points[crossing])
        onward = seconds[np.flatnonzero(connected)[nearest]]
        total = np.minimum(
            onward + np.round(metres / self.walking.speed)[:, None], OUT_OF_REACH - 1
        )
        seconds = seconds.copy()
        seconds[crossing] = np.minimum(
            seconds[crossing], np.where(onward < OUT_OF_REACH, total, OUT_OF_REACH)
        )
        remark = Remark(
            np.append(crossing, np.zeros(len(straight.sites), bool)),
            "cut off from public transport, and joined to the nearest connected point by a "
            f"straight walk of up to {metres.max():,.0f} m, which may cross water",
        )
        return TimetableCosts(seconds, straight.points, straight.sites), remark


def _median(seconds: Ints) -> Ints:
    """Along the last axis. It is out of reach if half of the values are."""
    count, ordered = seconds.shape[-1], np.sort(seconds)
    lower, upper = ordered[..., (count - 1) // 2], ordered[..., count // 2]
    return np.where(upper < OUT_OF_REACH, lower + (upper - lower) // 2, upper)


def _islands(seconds: Ints, direct: Footpaths) -> Ints:
    """A label for each point that reaches under half as many sites as is usual.

    It is equal for those that can walk to one site. The other points and all sites have -1.
    """
    n, m = seconds.shape
    reached = np.concatenate(
        [(seconds[rows] < OUT_OF_REACH).sum(axis=1) for rows in chunks(np.arange(n), m)]
    )
    cut_off = reached < np.median(reached) / 2
    walks = direct.only(cut_off[direct.target])
    graph = csr_matrix((np.ones(len(walks.source)), (walks.target, n + walks.source)), (n + m,) * 2)
    piece = connected_components(graph, directed=False)[1]
    return np.where(np.append(cut_off, np.zeros(m, bool)), piece, -1)
