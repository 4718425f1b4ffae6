"""The test of Appendix A.1: whether anchors in a region extend to a maximal independent set.

A *candidate* is a placement of anchors in a region of the grid. An anchor *covers* the nodes within
distance k of it, itself included. The *surroundings* are the nodes outside the region that could
cover a node inside it, and a *helper* is one of them that is made an anchor.

A candidate is a tile exactly if no two of its anchors are within distance k, and helpers can be
added so that this stays true and every node of the region is covered. The search for helpers keeps
two bit sets for each candidate:

- `uncovered`: the nodes of the region that no anchor or helper covers (V_u in the paper);
- `available`: the nodes of the surroundings that may still become helpers.
"""

from collections.abc import Sequence

import numpy as np

from gridca.support.arrays import Array, Offset
from gridca.support.errors import TooLargeError
from gridca.support.geometry import Power
from gridca.theory.synthesis import bitsets
from gridca.theory.synthesis.bitsets import Relation

MAX_SURROUNDINGS = 6000
_SEARCH_STEPS = 200  # the steps of backtracking after which a candidate goes to a SAT solver


def _within_k(first: Array, second: Array, power: Power) -> Array:
    """The matrix that says whether the nodes `first[i]` and `second[j]` are within distance k."""
    combine = np.add if power.norm == "l1" else np.maximum
    distance = np.zeros((len(first), len(second)), np.int32)
    for axis in range(power.d):
        combine(distance, np.abs(first[:, axis, None] - second[:, axis]), out=distance)
    return distance <= power.k


def surroundings(region: Sequence[Offset], power: Power) -> Array:
    """The nodes outside the region that are within distance k of it, one in each row."""
    _check_node_count(max(power.degree, len(region)), power)
    ball = np.array(power.offsets())
    nearby: set[Offset] = set()
    for node in region:
        nearby.update(map(tuple, (ball + node).tolist()))
        _check_node_count(len(nearby), power)
    return np.array(sorted(nearby - set(region)), np.int32)


def _check_node_count(count: int, power: Power) -> None:
    if count > MAX_SURROUNDINGS:
        raise TooLargeError(
            f"the window and the nodes within distance {power.k} of it are past the limit of "
            f"{MAX_SURROUNDINGS} nodes; choose a smaller k or window"
        )


class _Stacks:
    """For each of many searches, a stack of the states to which it can backtrack.

    The stacks are linked lists in one shared array, and a search names its stack by the top entry.
    """

    EMPTY = 0  # the top of an empty stack

    def __init__(self, words: int, searches: int) -> None:
        capacity = 4 * searches + 1
        self._states = np.zeros((words, capacity), np.uint64)
        self._entry_below = np.zeros(capacity, np.intp)
        self._used = 1

    def push(self, tops: Array, states: Array) -> Array:
        """The new tops, after one state has been put on each of the stacks."""
        start = self._used
        self._used += len(tops)
        if self._used > len(self._entry_below):
            # Double the room. What the new half holds at first does not matter.
            self._states = np.concatenate([self._states, self._states], axis=1)
            self._entry_below = np.concatenate([self._entry_below, self._entry_below])
        self._states[:, start : self._used] = states
        self._entry_below[start : self._used] = tops
        return np.arange(start, self._used)

    def pop(self, tops: Array) -> tuple[Array, Array]:
        """The new tops, and the state that has been taken from each of the stacks."""
        return self._entry_below[tops], self._states.take(tops, axis=1)


class ExtensionTest:
    """The test for one region. It backtracks on many candidates at once, all of them in step."""

    def __init__(self, region: Sequence[Offset], power: Power) -> None:
        inside = np.array(region, np.int32)
        outside = surroundings(region, power)

        # The search always picks the lowest bit, so the numbering of the nodes is its strategy. It
        # branches on the nodes with the fewest helpers, and tries the helpers that cover most.
        covers = _within_k(outside, inside, power)
        hardest_first = np.argsort(covers.sum(axis=0), kind="stable")
        most_useful_first = np.argsort(-covers.sum(axis=1), kind="stable")
        outside = outside[most_useful_first]
        self._covers = covers[most_useful_first][:, hardest_first]  # [helper, node]
        self._clashes = _within_k(outside, outside, power)  # [helper, helper]

        # These map a candidate, whose bits are in the order of `region`, to sets of nodes.
        near = _within_k(inside, inside, power)
        self._neighbours_of_anchors = Relation(near & ~np.eye(len(inside), dtype=bool))
        self._covered_by_anchors = Relation(near[:, hardest_first])
        self._blocked_by_anchors = Relation(_within_k(inside, outside, power))

        self._covered_by_helpers = Relation(self._covers)
        self._helpers_of_node = bitsets.pack(self._covers.T)
        self._blocked_by_helper = bitsets.pack(self._clashes)
        self._helper_alone = bitsets.singletons(len(outside))
        self._all_inside = bitsets.full_set(len(inside))
        self._all_outside = bitsets.full_set(len(outside))

    def __call__(self, candidates: Array) -> Array:
        """Whether each candidate, a bit set over the region, is a tile."""
        has_close_anchors = (self._neighbours_of_anchors(candidates) & candidates).any(axis=0)
        independent = np.flatnonzero(~has_close_anchors)
        anchors = candidates.take(independent, axis=1)
        uncovered = self._all_inside & ~self._covered_by_anchors(anchors)
        available = self._all_outside & ~self._blocked_by_anchors(anchors)

        extends, undecided = self._backtrack(uncovered, available)
        if len(undecided):
            extends[undecided] = self._ask_solver(uncovered[:, undecided], available[:, undecided])

        is_tile = np.zeros(candidates.shape[1], bool)
        is_tile[independent] = extends
        return is_tile

    def _backtrack(self, uncovered: Array, available: Array) -> tuple[Array, Array]:
        """Whether helpers were found for each candidate, and the indices of the undecided ones."""
        words, count = uncovered.shape
        extends = np.zeros(count, bool)

        # Each search that is still running has one column in `states`, where its two sets lie end
        # to end, and one entry in `candidate_of` and in `tops`.
        states = np.concatenate([uncovered, available])
        candidate_of = np.arange(count)
        tops = np.full(count, _Stacks.EMPTY, np.intp)
        stacks = _Stacks(len(states), count)

        for _ in range(_SEARCH_STEPS):
            uncovered = states[:words]
            available = states[words:]
            succeeded = ~uncovered.any(axis=0)
            extends[candidate_of[succeeded]] = True

            # A search is stuck if no available helper covers some node. It then goes back to its
            # last choice. If it has made none, it drops out, and its candidate is not a tile.
            stuck = (uncovered & ~self._covered_by_helpers(available)).any(axis=0)
            retreating = np.flatnonzero(stuck & (tops != _Stacks.EMPTY))
            advancing = np.flatnonzero(~(stuck | succeeded))

            advanced = states.take(advancing, axis=1)
            advanced_tops = self._add_helpers(advanced, stacks, tops[advancing])
            restored_tops, restored = stacks.pop(tops[retreating])

            states = np.concatenate([advanced, restored], axis=1)
            candidate_of = np.concatenate([candidate_of[advancing], candidate_of[retreating]])
            tops = np.concatenate([advanced_tops, restored_tops])
            if not len(candidate_of):
                break
        return extends, candidate_of

    def _add_helpers(self, states: Array, stacks: _Stacks, tops: Array) -> Array:
        """Add one helper to each state, in place, and return the new tops of the stacks."""
        words = len(self._all_inside)
        uncovered = states[:words]
        available = states[words:]
        node = bitsets.lowest(uncovered)
        helper = bitsets.lowest(self._helpers_of_node.take(node, axis=1) & available)

        # If the choice fails, the search will come back and go on without this helper.
        available ^= self._helper_alone.take(helper, axis=1)
        new_tops = stacks.push(tops, states)

        uncovered &= ~self._covered_by_helpers.images.take(helper, axis=1)
        available &= ~self._blocked_by_helper.take(helper, axis=1)
        return new_tops

    def _ask_solver(self, uncovered: Array, available: Array) -> list[bool]:
        """Whether helpers exist for each of a few hard candidates, by one SAT query each."""
        from pysat.solvers import Solver

        helper_count, node_count = self._covers.shape
        is_helper = 1 + np.arange(helper_count)
        needs_cover = 1 + helper_count + np.arange(node_count)
        uncovered_rows = bitsets.unpack(uncovered, node_count)
        available_rows = bitsets.unpack(available, helper_count)

        with Solver(name="minisat22") as solver:
            clashing_pairs = np.argwhere(np.triu(self._clashes, 1))
            solver.append_formula((-is_helper[clashing_pairs]).tolist())
            for variable, helpers in zip(needs_cover.tolist(), self._covers.T, strict=True):
                solver.add_clause([-variable, *is_helper[helpers].tolist()])

            # The candidates share the clauses, and differ only in what they assume.
            answers = []
            for is_uncovered, is_available in zip(uncovered_rows, available_rows, strict=True):
                assumptions = np.concatenate([needs_cover[is_uncovered], -is_helper[~is_available]])
                answers.append(solver.solve(assumptions.tolist()))
        return answers
