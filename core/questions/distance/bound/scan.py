"""The value of every site at given payments. This step alone carries the proof.

All sites are screened, and the best are then packed exactly.
"""

from __future__ import annotations

import numpy as np

from ....arrays import Floats, Ints, smallest
from ....search.instance import Instance
from ....search.run import Run
from ....travel.costs import Coordinates
from .cuts import Charges, Cuts
from .gathering import floors_for, gather_pairs
from .knapsack import pack
from .relaxed import open_servers
from .screening import screen, tile_work

# Pairs that are packed at once.
PAIRS_AT_ONCE = 1_500_000
# The best sites are packed this many times over, as others become the best; and so many a server.
PACKINGS, PACKED_PER_SERVER = 3, 3


def scan(
    instance: Instance,
    payments: Floats,
    cuts: Cuts,
    threshold: float,
    core: int,
    run: Run,
    work: float,
) -> Floats | None:
    """(m,) values that are never above the sites' own, and close to those below the threshold.

    None if the time ran out first.
    """
    cells = len(np.unique(cuts.site_cell))
    packing = instance.m * (instance.costs.search_work + 2.5e-7 * _pairs_per_site(instance))
    if packing <= (0.5 if isinstance(instance.costs, Coordinates) else 2) * cells * tile_work(
        instance
    ):
        return _packed(instance, payments, cuts, np.arange(instance.m), core, run)
    values = screen(instance, payments, cuts, threshold, run, work)
    rough = np.ones(instance.m, bool)
    for _ in range(PACKINGS):
        if values is None or not rough[open_servers(instance, values) > 0].any():
            break
        count = PACKED_PER_SERVER * instance.k * (3 if core else 1)
        best = smallest(np.where(rough, np.where(instance.fixed, -np.inf, values), np.inf), count)
        best = np.sort(best[rough[best]])
        exact = _packed(instance, payments, cuts, best, core, run)
        if exact is not None:
            values[best], rough[best] = np.maximum(values[best], exact), False
    return values


def _pairs_per_site(instance: Instance) -> float:
    return min(instance.n, 3 * float(instance.copies.sum()) / instance.k)


def _packed(
    instance: Instance, payments: Floats, cuts: Cuts, sites: Ints, core: int, run: Run
) -> Floats | None:
    values = []
    # The worst case has every pair, and a list of pairs has a limit.
    width = max(_pairs_per_site(instance) / PAIRS_AT_ONCE, instance.n / 1e7 / 0.9)
    for some in np.array_split(sites, min(len(sites), 1 + int(len(sites) * width))):
        if run.expired():
            return None
        part, tolled = instance.with_sites(some), cuts.at(some)
        floor = floors_for(part, payments, run) + tolled.headroom(cuts.tolls)
        pairs = Charges(tolled, gather_pairs(part, payments, floor, run)).tolled(cuts.tolls)
        values.append(pack(part, pairs, payments, core).value + tolled.fees(cuts.tolls))
        run.work += 1e-7 * len(pairs.point) + len(some) * instance.costs.search_work
    return np.concatenate(values)
