"""Picks one trade on each edge of a forest of servers, by dynamic programming from the leaves."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from ..arrays import Floats, Ints, first_of_each, smallest

# A server with several branches keeps this many ways to combine them, out of the cheapest few.
KEPT, CHEAPEST = 64, 512

#: What it costs that a server's load changes by each of these amounts.
Fine = Callable[[int, Floats], Floats]


def best_trades(ends: Ints, flow: Floats, cost: Floats, size: int, fine: Fine) -> Ints:
    """(edges,) the trade to make on each edge, for the least cost and fines.

    `ends` (2, edges) joins some of `size` servers without a cycle. `flow` and `cost` are (edges,
    trades): the load that goes from the first end to the second, and what that costs. Trade 0
    must change nothing; the answer is never worse than that.
    """
    order, edge_up, parent = _rooted(ends, size)
    #: For each server: the inflows that its branches can give, their costs, and how each arose.
    states: dict[int, tuple[Floats, Floats]] = {}
    steps: dict[int, list[tuple[int, Ints, Ints]]] = {}
    replies: dict[int, Ints] = {}
    nothing, every = (np.zeros(1), np.zeros(1)), np.arange(flow.shape[1])

    def pruned(server: int) -> tuple[Floats, Floats]:
        inflow, spent = states.pop(server, nothing)
        if len(inflow) <= KEPT + 1:
            return inflow, spent
        keep = varied(inflow, spent)
        child, before, trade = steps[server][-1]
        steps[server][-1] = (child, before[keep], trade[keep])
        return inflow[keep], spent[keep]

    for server in order[::-1]:
        inflow, spent = pruned(server)
        edge = edge_up[server]
        if edge < 0:
            replies[server] = np.array([(spent + fine(server, inflow)).argmin()])
            continue
        sent = flow[edge] if ends[0, edge] == server else -flow[edge]
        table = fine(server, inflow - sent[:, None]) + spent
        replies[server] = table.argmin(axis=1)
        offer = cost[edge] + table[every, replies[server]]
        above = parent[server]
        inflow, spent = pruned(above)
        states[above] = ((inflow[:, None] + sent).ravel(), (spent[:, None] + offer).ravel())
        before, trade = np.repeat(np.arange(len(inflow)), len(sent)), np.tile(every, len(inflow))
        steps.setdefault(above, []).append((server, before, trade))
    chosen = np.zeros(ends.shape[1], int)
    for server in order:
        state = replies[server][0 if edge_up[server] < 0 else chosen[edge_up[server]]]
        for child, before, trade in reversed(steps.get(server, [])):
            chosen[edge_up[child]], state = trade[state], before[state]
    return chosen


def varied(flow: Floats, cost: Floats) -> Ints:
    """Item 0, and cheap items that cover the range of flows."""
    cheap = smallest(cost, CHEAPEST)
    runs = cheap[np.argsort(flow[cheap])][: len(cheap) // KEPT * KEPT].reshape(KEPT, -1)
    return np.append(0, runs[np.arange(KEPT), cost[runs].argmin(axis=1)])


def _rooted(ends: Ints, size: int) -> tuple[list[int], list[int], list[int]]:
    """The servers with parents before children, and each one's edge to its parent and parent."""
    graph = sparse.coo_matrix((np.ones(ends.shape[1]), tuple(ends)), (size, size))
    degree = np.bincount(ends.ravel(), minlength=size)
    roots = first_of_each(connected_components(graph, directed=False)[1], -degree)
    roots = roots[degree[roots] > 0]
    joined = np.hstack([ends, [np.full(len(roots), size), roots]])
    graph = sparse.csr_matrix((np.ones(joined.shape[1]), tuple(joined)), (size + 1, size + 1))
    order, parent = breadth_first_order(graph, size, directed=False)
    edge_up = np.full(size, -1)
    edge_up[np.where(parent[ends[0]] == ends[1], ends[0], ends[1])] = np.arange(ends.shape[1])
    return order[1:].tolist(), edge_up.tolist(), parent.tolist()
