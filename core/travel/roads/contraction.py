"""Shrinks a graph without changing the shortest distances between the nodes that matter."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, pair_keys, spans

# A node is removed if its shortcuts outnumber its own edges by no more than this.
MOST_GROWTH = 14
# Rounds end when fewer than this share of the nodes can be removed.
LEAST_PROGRESS = 0.02


def graph_of(tail: Ints, head: Ints, cost: Floats, size: int) -> sparse.csr_matrix:
    """A graph without loops, with the cheapest of any parallel edges."""
    keep = tail != head
    key, cost = pair_keys(tail[keep], head[keep], size), cost[keep]
    order = np.argsort(key, kind="stable")
    key = key[order]
    starts = np.flatnonzero(np.diff(key, prepend=-1))
    least = np.minimum.reduceat(cost[order], starts) if len(starts) else cost
    rows = np.searchsorted(key[starts] // size, np.arange(size + 1))
    return sparse.csr_matrix((least, key[starts] % size, rows), (size, size))


def contract(graph: sparse.csr_matrix, terminals: Ints) -> tuple[sparse.csr_matrix, Ints]:
    """The smaller graph, and the terminals' numbers in it.

    Each round replaces nodes of low degree, no two of them adjacent, by shortcuts between their
    neighbours. A street network loses nine tenths of its nodes.
    """
    while True:
        size = graph.shape[0]
        leaving = np.diff(graph.indptr)
        tail, head, cost = np.repeat(np.arange(size), leaving), graph.indices, graph.data
        entering = np.bincount(head, minlength=size)
        growth = entering * leaving - entering - leaving
        free = growth <= MOST_GROWTH
        free[terminals] = False
        priority = growth + np.random.default_rng(0).random(size)
        removed = np.zeros(size, bool)
        for _ in range(3):
            both = free[tail] & free[head]
            chosen = free.copy()
            chosen[np.where(priority[tail] > priority[head], tail, head)[both]] = False
            removed |= chosen
            free[chosen] = free[head[chosen[tail]]] = free[tail[chosen[head]]] = False
        if removed.sum() <= LEAST_PROGRESS * size:
            return graph, terminals
        into = np.flatnonzero(removed[head])
        first, second = spans(graph.indptr[head[into]], leaving[head[into]])
        first, stay = into[first], ~removed[tail] & ~removed[head]
        number = np.cumsum(~removed) - 1
        graph = graph_of(
            number[np.concatenate([tail[stay], tail[first]])],
            number[np.concatenate([head[stay], head[second]])],
            np.concatenate([cost[stay], cost[first] + cost[second]]),
            int(number[-1]) + 1,
        )
        terminals = number[terminals]
