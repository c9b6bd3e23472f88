"""The groups that no territory crosses, and the servers that each is dealt."""

from __future__ import annotations

import heapq
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, first_of_each, pair_keys, totals


@dataclass(frozen=True, eq=False)
class Groups:
    #: (n,) and (m,) the group of each point and of each site.
    point: Ints
    site: Ints
    #: (groups,) the load to share out, and the number of servers.
    load: Floats
    servers: Ints

    @classmethod
    def dealt(
        cls,
        count: int,
        point: Ints,
        site: Ints,
        load: Floats,
        slots: Ints,
        existing: Ints,
        max_load: float | None,
        min_load: float | None = None,
    ) -> Groups:
        """Share `count` servers among the groups by their points' (n,) `load`.

        Each group gets one at least, its existing ones, enough for `max_load`, and no more than
        reach `min_load`. The sum is `count` wherever that and the sites' (m,) `slots` allow it.
        """
        size = int(point.max()) + 1
        load, most = totals(point, load, size), totals(site, slots, size)
        least = np.maximum(np.bincount(point) > 0, np.bincount(site[existing], minlength=size))
        if max_load:
            needed = np.maximum(least, np.minimum(np.ceil(load / max_load - 1e-9), most))
            least = needed.astype(int) if needed.sum() <= count else least
        if min_load:
            filled = np.maximum(least, np.minimum(np.floor(load / min_load + 1e-9), most))
            most = filled if filled.sum() >= count else most
        return cls(point, site, load, _sainte_lague(count, load, least, most))

    def even_share(self, values: Floats) -> Floats:
        """(groups,) what each server of a group would hold of these (n,) values."""
        return totals(self.point, values, len(self.servers)) / np.maximum(self.servers, 1)


def majority_groups(group: Ints, server: Ints, workload: Floats, count: int) -> Ints:
    """(count,) the group with most of each server's workload, or -1 for a server without points.

    `group`, `server` and `workload` are the points'. Servers outside 0 to `count` are ignored.
    """
    own, size = (server >= 0) & (server < count), int(group.max()) + 1
    keys, pair = np.unique(pair_keys(server[own], group[own], size), return_inverse=True)
    load, points = totals(pair, workload[own], 0), np.bincount(pair)
    servers, groups = np.divmod(keys[first_of_each(keys // size, -load, -points)], size)
    majority = np.full(count, -1)
    majority[servers] = groups
    return majority


def _sainte_lague(count: int, loads: Floats, least: Ints, most: Floats) -> Ints:
    """Of the ways to apportion, this one favours neither large groups nor small ones."""
    dealt = least.copy()
    queue = [(-loads[at] / (dealt[at] + 0.5), at) for at in np.flatnonzero(dealt < most).tolist()]
    heapq.heapify(queue)
    for _ in range(count - int(dealt.sum())):
        if not queue:
            break
        at = heapq.heappop(queue)[1]
        dealt[at] += 1
        if dealt[at] < most[at]:
            heapq.heappush(queue, (-loads[at] / (dealt[at] + 0.5), at))
    return dealt
