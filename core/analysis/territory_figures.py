"""The borders between servers' territories, and colours that tell neighbours apart."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints, first_of_each, row_labels, totals
from ..geometry.cells import voronoi_edges

# A server differs in colour from this many nearest ones, even where their regions do not touch.
NEAR_SERVERS = 3


@dataclass(frozen=True, eq=False)
class Territories:
    """The Voronoi cells of the points, merged by server."""

    #: (cells, 2) the distinct positions, and (cells,) the server that owns each.
    seeds: Floats
    owner: Ints
    #: (borders, 2, 2) line segments that enclose every territory, far beyond the points.
    borders: Floats
    #: (pairs, 2) servers whose territories touch.
    neighbours: Ints

    def owner_at(self, positions: Floats) -> Ints:
        return self.owner[cKDTree(self.seeds).query(positions)[1]]


def territories(positions: Floats, server: Ints, load: Floats, reach: float) -> Territories:
    """For (n, 2) served points. The borders are right up to `reach` from the points' centre."""
    centre = (positions.min(axis=0) + positions.max(axis=0)) / 2
    unit = (positions - centre) / reach
    spot = row_labels(np.round(unit, 10))
    # Where coincident points disagree, the larger load takes the cell.
    pair = row_labels(np.column_stack([spot, server]))
    winner = first_of_each(spot, -totals(pair, load, 0)[pair], server)
    _, corners, pairs, ends = voronoi_edges(unit[winner])
    owners, ends = np.append(server[winner], -1)[np.minimum(pairs, len(winner))], corners[ends]
    border = (owners[:, 0] != owners[:, 1]) & (ends[:, 0] != ends[:, 1]).any(axis=1)
    touching = np.unique(np.sort(owners[border & (owners >= 0).all(axis=1)], axis=1), axis=0)
    return Territories(positions[winner], server[winner], ends[border] * reach + centre, touching)


def colour_numbers(positions: Floats, neighbours: Ints, colours: int) -> Ints:
    """(k,) numbers below `colours` for servers at (k, 2) positions; neighbours differ."""
    k = len(positions)
    if k <= colours:
        return np.arange(k)
    near = cKDTree(positions).query(positions, NEAR_SERVERS + 1)[1]
    close = np.column_stack([np.repeat(np.arange(k), near.shape[1]), near.ravel()])
    # Touching weighs more than being near, for when the colours run out.
    weights = np.append(np.full(len(neighbours), 1e3), np.ones(len(close)))
    graph = sparse.csr_matrix((weights, tuple(np.vstack([neighbours, close]).T)), (k, k))
    graph = (graph + graph.T).tocsr()
    number, used = np.full(k, colours), np.zeros(colours)
    for server in np.argsort(-np.diff(graph.indptr), kind="stable"):
        row = slice(graph.indptr[server], graph.indptr[server + 1])
        clashes = totals(number[graph.indices[row]], graph.data[row], colours + 1)[:colours]
        number[server] = np.lexsort((used, clashes))[0]
        used[number[server]] += 1
    return number
