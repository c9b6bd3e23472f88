"""Keeps points and sites off the scraps of a road map: paths and yards that lead nowhere."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components, dijkstra

from ...arrays import Bools, Floats, Ints, row_labels, totals
from .contraction import graph_of
from .lines import Direction, Lines, SegmentIndex

# A scrap has less than this share of the length of the network's largest piece.
SCRAP_SHARE = 0.05


def off_scraps(
    lines: Lines, ends: Floats, is_site: Bools, vertex: Ints, along: Floats, slack: Floats
) -> tuple[Ints, Floats]:
    """The joins of `nearest_places` again, moved off scraps where the leg grows by `slack` at most.

    A point needs a way to a large piece of the network, and a site needs a way from one.
    """
    first, node = lines.segments, row_labels(lines.vertices)
    tail, head, direction = node[first], node[first + 1], lines.direction[lines.line[first]]
    ahead, back = direction != Direction.BACKWARD, direction != Direction.FORWARD
    graph = graph_of(
        np.concatenate([tail[ahead], head[back]]),
        np.concatenate([head[ahead], tail[back]]),
        np.ones(int(ahead.sum() + back.sum())),
        int(node.max()) + 1,
    )
    count, piece = connected_components(graph, connection="strong")
    length = np.linalg.norm(lines.vertices[first + 1] - lines.vertices[first], axis=1)
    size = totals(piece[tail], length * (piece[tail] == piece[head]), count)
    large = np.flatnonzero((size >= SCRAP_SHARE * size.max())[piece])
    vertex, along = vertex.copy(), along.copy()

    def leg(rows: Ints, at: Ints, part: Floats) -> Floats:
        start = lines.vertices[at]
        foot = start + part[:, None] * (lines.vertices[at + 1] - start)
        return np.linalg.norm(ends[rows] - foot, axis=1)

    for role, directed in ((is_site, graph), (~is_site, graph.T.tocsr())):
        linked = np.isfinite(dijkstra(directed, indices=large, min_only=True))
        rows = np.flatnonzero(role & ~(linked[node[vertex]] & linked[node[vertex + 1]]))
        if len(rows):
            index = SegmentIndex(lines.vertices, first[linked[tail] & linked[head]])
            at, part = index.nearest(ends[rows])
            close = leg(rows, at, part) <= leg(rows, vertex[rows], along[rows]) + slack[rows]
            vertex[rows[close]], along[rows[close]] = at[close], part[close]
    return vertex, along
