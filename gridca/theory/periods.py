"""The strongly connected components of a directed graph, with their periods."""

import graphlib
from typing import NamedTuple

import numpy as np

from gridca.support.arrays import Array

_QUICK_STEPS = 24


class Components(NamedTuple):
    """No edge lowers a state's rank, and an edge within a rank adds 1 to the phase, modulo the period."""

    rank: Array
    phase: Array
    periods: Array  # by rank; 0 for a state on no cycle


def is_flexible(count: int, tails: Array, heads: Array) -> bool:
    """A quick test, which may miss: whether state 0 reaches every state, and each reaches it, in equally many steps."""
    for start, end in ((tails, heads), (heads, tails)):
        reached = np.arange(count) == 0
        for _ in range(_QUICK_STEPS):
            if (reached := np.bincount(end[reached[start]], minlength=count) > 0).all():
                break
        else:
            return False
    return True


def components(count: int, tails: Array, heads: Array) -> Components:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components, dijkstra

    def graph(a: Array, b: Array) -> object:
        return csr_array(
            (np.ones(len(a)), (a.astype(np.int32), b.astype(np.int32))), shape=(count, count)
        )

    if count == 0:
        return Components(*np.zeros((3, 0), np.int64))
    number, group = connected_components(graph(tails, heads), connection="strong")
    inner = group[tails] == group[heads]
    order: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter(
        dict.fromkeys(range(number), ())
    )
    for before, after in set(
        zip(group[tails[~inner]].tolist(), group[heads[~inner]].tolist(), strict=True)
    ):
        order.add(after, before)
    rank = np.argsort(list(order.static_order()))[group]
    tails, heads, roots = tails[inner], heads[inner], np.unique(rank, return_index=True)[1]
    depth = dijkstra(graph(tails, heads), indices=roots, unweighted=True, min_only=True).astype(
        np.int64
    )
    periods = np.zeros(number, np.int64)
    np.gcd.at(periods, rank[tails], depth[tails] + 1 - depth[heads])
    return Components(rank, depth % np.maximum(periods[rank], 1), periods)
