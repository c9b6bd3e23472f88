"""Joins the ends of lines to the lines that they stop on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, first_of_each, pair_keys, row_labels, totals
from .lines import SegmentIndex, segments_of

# An end joins its own line only at a place that is this many search radii away along the line.
LEAST_LOOP = 4.0
# A gap below this share of `near` is a miss even at a junction: the lines were meant to touch.
TOUCHING = 0.02


@dataclass(frozen=True, eq=False)
class Junctions:
    #: As in `Lines`.
    vertices: Floats
    line: Ints
    #: The places where an end was joined.
    junctions: int
    #: (m, d) ends that nearly reach another line and stay apart from it, and (m,) their gaps.
    misses: Floats
    gaps: Floats


def join_ends(
    vertices: Floats,
    line: Ints,
    level: Ints,
    tolerance: float | None,
    near: float,
    poll: Callable[[], None] = lambda: None,
) -> Junctions:
    """Extend each end to every line within the tolerance, and give that line a vertex there.

    Lines that cross stay apart, and so do lines whose `level` differs. With no tolerance nothing is
    joined. A loose end within `near` of a line is a miss.
    """
    segments = segments_of(vertices, line)
    if not len(segments):
        return Junctions(vertices, line, 0, vertices[:0], np.zeros(0))
    node = row_labels(vertices)
    end, segment, along, gap = _approaches(
        vertices, line, node, segments, max(tolerance or 0.0, near), poll
    )
    joins = gap <= (-1.0 if tolerance is None else tolerance)
    level_with = level[line[end]] == level[line[segment]]
    # Only a dead end is a miss, and not that of a line which is about as short as the gap.
    step = np.linalg.norm(vertices[segments + 1] - vertices[segments], axis=1)
    is_stub = totals(line[segments], step, len(level))[line[end]] < 2 * gap
    lines_at = np.bincount(node[np.append(True, (node[1:] != node[:-1]) | (np.diff(line) != 0))])
    loose = ((lines_at[node[end]] == 1) & ~is_stub) | (gap <= TOUCHING * near)
    missed = np.flatnonzero(level_with & loose & ~np.isin(node[end], node[end[joins & level_with]]))
    missed = missed[first_of_each(node[end[missed]], gap[missed])]
    misses, gaps = vertices[end[missed]], gap[missed]
    end, segment, along, gap = (part[joins & level_with] for part in (end, segment, along, gap))
    foot = vertices[segment] + along[:, None] * (vertices[segment + 1] - vertices[segment])
    foot[along == 1] = vertices[segment[along == 1] + 1]
    # Each foot goes into the line that it lies on, and before the start or after the end.
    outwards = np.where(np.append(True, np.diff(line) != 0)[end], -1.0, 1.0)
    after = np.concatenate([np.arange(len(line)), segment, end])
    rank = np.concatenate([np.zeros(len(line)), along, outwards * (1 + gap / (near or 1.0))])
    order = np.lexsort((rank, after))
    return Junctions(
        np.vstack([vertices, foot, foot])[order],
        line[after[order]],
        len(np.unique(node[end])),
        misses,
        gaps,
    )


def _approaches(
    vertices: Floats,
    line: Ints,
    node: Ints,
    segments: Ints,
    radius: float,
    poll: Callable[[], None],
) -> tuple[Ints, Ints, Floats, Floats]:
    """For each end and each line in reach that it shares no vertex with, the nearest place.

    Returns the end's vertex, the segment's first vertex, how far along that, and the gap.
    """
    changes = np.diff(line) != 0
    ends = np.flatnonzero(np.append(True, changes) | np.append(changes, True))
    steps = np.linalg.norm(np.diff(vertices, axis=0), axis=1) * ~changes
    travelled = np.append(0.0, np.cumsum(steps))
    count = int(line[-1]) + 1
    visits = np.unique(pair_keys(node, line, count))
    index, found = SegmentIndex(vertices, segments), []
    for some in np.array_split(ends, 1 + len(ends) // 20_000):
        poll()
        owner, segment, along, gap = index.around(vertices[some], radius)
        end = some[owner]
        key = pair_keys(node[end], line[segment], count)
        shared = visits[np.minimum(np.searchsorted(visits, key), len(visits) - 1)] == key
        way_round = np.abs(travelled[segment] + along * steps[segment] - travelled[end])
        # A loop such as a P ends on itself. A ring is closed already.
        loops = (line[segment] == line[end]) & (way_round > LEAST_LOOP * radius) & (gap > 0)
        loops |= (line[segment] == line[end]) & (gap == 0) & (along > 0) & (along < 1)
        keep = np.flatnonzero((gap <= radius) & (~shared | loops))
        keep = keep[first_of_each(pair_keys(end[keep], line[segment[keep]], count), gap[keep])]
        found.append((end[keep], segment[keep], along[keep], gap[keep]))
    end, segment, along, gap = (np.concatenate(part) for part in zip(*found))
    return end, segment, along, gap
