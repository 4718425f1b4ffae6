"""The strongly connected components of a directed graph, with their periods.

A graph has the *states* 0, 1, …, count - 1, and edge i leads from `tails[i]` to `heads[i]`. The
*period* of a component is the greatest common divisor of the lengths of its closed walks. A state
is *flexible* (Section 4) if it has closed walks of all large lengths, which is so exactly if its
component has the period 1.
"""

import graphlib
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gridca.support.arrays import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_QUICK_STEPS = 24  # the longest walks that `is_flexible` follows


class StrongComponents(NamedTuple):
    """The components of a graph, numbered so that no edge leads to an earlier component.

    An edge within a component adds 1 to the phase, modulo the component's period.
    """

    rank: Array  # [state]: the number of its component
    phase: Array  # [state]
    periods: Array  # [rank]: 0 if the component is a single state on no closed walk


def is_flexible(count: int, tails: Array, heads: Array) -> bool:
    """Whether a quick test shows that the whole graph is one component of period 1.

    The answer True is always right, but False proves nothing.
    """
    return _reaches_all_at_once(count, tails, heads) and _reaches_all_at_once(count, heads, tails)


def _reaches_all_at_once(count: int, tails: Array, heads: Array) -> bool:
    """Whether state 0 has walks of one short length to all the states, itself included."""
    reached = np.arange(count) == 0
    for _ in range(_QUICK_STEPS):
        reached = np.bincount(heads[reached[tails]], minlength=count) > 0
        if reached.all():
            return True
    return False


def components(count: int, tails: Array, heads: Array) -> StrongComponents:
    """The strongly connected components of a graph, with their periods and phases."""
    from scipy.sparse.csgraph import dijkstra

    if count == 0:
        empty = np.zeros(0, np.int64)
        return StrongComponents(empty, empty, empty)
    rank = _component_ranks(count, tails, heads)
    is_inner = rank[tails] == rank[heads]
    tails = tails[is_inner]
    heads = heads[is_inner]

    # The depth of a state is its distance from the first state of its component, the root.
    roots = np.unique(rank, return_index=True)[1]
    inner_graph = _adjacency_matrix(count, tails, heads)
    depth = dijkstra(inner_graph, indices=roots, unweighted=True, min_only=True).astype(np.int64)

    # An edge gives a second walk from the root to its head, which is longer by the edge's excess.
    # So the period divides each excess. The length of a closed walk is the sum of the excesses of
    # its edges, so the period is their greatest common divisor.
    excess = depth[tails] + 1 - depth[heads]
    periods = np.zeros(len(roots), np.int64)
    np.gcd.at(periods, rank[tails], excess)
    phase = depth % np.maximum(periods[rank], 1)
    return StrongComponents(rank, phase, periods)


def _component_ranks(count: int, tails: Array, heads: Array) -> Array:
    """For each state, the position of its component in a topological order."""
    from scipy.sparse.csgraph import connected_components

    graph = _adjacency_matrix(count, tails, heads)
    component_count, component_of = connected_components(graph, connection="strong")
    crosses = component_of[tails] != component_of[heads]
    sources = component_of[tails[crosses]].tolist()
    targets = component_of[heads[crosses]].tolist()

    sorter: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter()
    for component in range(component_count):
        sorter.add(component)
    for source, target in set(zip(sources, targets, strict=True)):
        sorter.add(target, source)
    position = np.argsort(list(sorter.static_order()))
    return position[component_of]


def _adjacency_matrix(count: int, tails: Array, heads: Array) -> "csr_array":
    from scipy.sparse import csr_array

    coordinates = (tails.astype(np.int32), heads.astype(np.int32))
    return csr_array((np.ones(len(tails)), coordinates), shape=(count, count))
