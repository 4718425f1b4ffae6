"""The test of Appendix A.1: does a placement of anchors in a region extend to a maximal independent set?

It does exactly when the anchors are independent, and some independent set of nodes outside the region,
clear of those anchors, dominates every cell that they leave uncovered.
"""

from collections.abc import Sequence

import numpy as np

from gridca.support.arrays import Array, Offset
from gridca.support.errors import TooLargeError
from gridca.support.geometry import Power
from gridca.theory.synthesis.bitsets import Relation, lowest, pack, unpack

MAX_SURROUNDINGS = 6000
_SEARCH_STEPS = 200


def _near(a: Array, b: Array, power: Power) -> Array:
    combine = np.add if power.norm == "l1" else np.maximum
    distance = np.zeros((len(a), len(b)), np.int32)
    for axis in range(power.d):
        combine(distance, np.abs(a[:, axis, None] - b[:, axis]), out=distance)
    return distance <= power.k


def surroundings(region: Sequence[Offset], power: Power) -> Array:
    """The nodes outside the region that are adjacent to it in the power."""
    if max(power.degree, len(region)) <= MAX_SURROUNDINGS:
        inside, ball = set(region), np.array(power.offsets())
        around: set[Offset] = set()
        for cell in region:
            around.update(map(tuple, (ball + cell).tolist()))
            if len(around) > MAX_SURROUNDINGS:
                break
        else:
            return np.array(sorted(around - inside), np.int32)
    raise TooLargeError(
        f"the window and the nodes within distance {power.k} of it are past the limit of "
        f"{MAX_SURROUNDINGS} nodes; choose a smaller k or window"
    )


class ExtensionTest:
    """Decides many candidates at once by backtracking on all of them in step."""

    def __init__(self, region: Sequence[Offset], power: Power) -> None:
        inside, outside = np.array(region, np.int32), surroundings(region, power)
        covers = _near(outside, inside, power)
        # Branch on the cells with the fewest helpers, and try the helpers that cover most first.
        by_need = np.argsort(covers.sum(axis=0), kind="stable")
        by_use = np.argsort(-covers.sum(axis=1), kind="stable")
        outside = outside[by_use]
        self._covers = covers[by_use][:, by_need]
        self._clashes = _near(outside, outside, power)
        adjacent = _near(inside, inside, power)
        self._conflicting = Relation(adjacent & ~np.eye(len(inside), dtype=bool))
        self._covered = Relation(adjacent[:, by_need])
        self._blocked = Relation(_near(inside, outside, power))
        self._coverable = Relation(self._covers)
        self._helpers = pack(self._covers.T)
        self._clash_sets = pack(self._clashes)
        self._singletons = pack(np.eye(len(outside), dtype=bool))
        self._all_inside = pack(np.ones((1, len(inside)), bool))
        self._all_outside = pack(np.ones((1, len(outside)), bool))

    def __call__(self, candidates: Array) -> Array:
        """Whether each candidate is a tile."""
        verdict = np.zeros(candidates.shape[1], bool)
        live = np.flatnonzero(~(self._conflicting(candidates) & candidates).any(axis=0))
        independent = candidates.take(live, axis=1)
        need = self._all_inside & ~self._covered(independent)
        free = self._all_outside & ~self._blocked(independent)
        found, unsettled = self._search(need, free)
        found[unsettled] = self._ask_solver(need[:, unsettled], free[:, unsettled])
        verdict[live] = found
        return verdict

    def _search(self, need: Array, free: Array) -> tuple[Array, Array]:
        """Which candidates were extended, and the indices of those still open after the step limit."""
        words, count = need.shape
        found = np.zeros(count, bool)
        state, owner = np.concatenate([need, free]), np.arange(count)
        # Untried alternatives form one linked stack for each candidate; entry 0 is the bottom.
        saved, below = (
            np.zeros((len(state), 4 * count + 1), np.uint64),
            np.zeros(4 * count + 1, np.intp),
        )
        top, used = np.zeros(count, np.intp), 1
        for _ in range(_SEARCH_STEPS):
            need, free = state[:words], state[words:]
            done = ~need.any(axis=0)
            found[owner[done]] = True
            stuck = (need & ~self._coverable(free)).any(axis=0)
            back, forth = np.flatnonzero(stuck & (top > 0)), np.flatnonzero(~(stuck | done))
            ahead = state.take(forth, axis=1)
            need, free = ahead[:words], ahead[words:]
            helper = lowest(self._helpers.take(lowest(need), axis=1) & free)
            free ^= self._singletons.take(helper, axis=1)
            if used + len(forth) > len(below):
                saved, below = (
                    np.concatenate([saved, saved], axis=1),
                    np.concatenate([below, below]),
                )
            entries = np.arange(used, used + len(forth))
            saved[:, used : used + len(forth)], below[entries] = ahead, top[forth]
            used += len(forth)
            need &= ~self._coverable.images.take(helper, axis=1)
            free &= ~self._clash_sets.take(helper, axis=1)
            state = np.concatenate([ahead, saved.take(top[back], axis=1)], axis=1)
            owner = np.concatenate([owner[forth], owner[back]])
            top = np.concatenate([entries, below[top[back]]])
            if not len(owner):
                break
        return found, owner

    def _ask_solver(self, need: Array, free: Array) -> list[bool]:
        """Settle the few hard candidates with one SAT query each."""
        if not need.size:
            return []
        from pysat.solvers import Solver

        helpers, cells = self._covers.shape
        with Solver(name="minisat22") as solver:
            solver.append_formula((-1 - np.argwhere(np.triu(self._clashes, 1))).tolist())
            for cell in range(cells):
                solver.add_clause(
                    [-(helpers + 1 + cell), *(np.flatnonzero(self._covers[:, cell]) + 1).tolist()]
                )
            return [
                solver.solve(
                    [
                        *(np.flatnonzero(n) + helpers + 1).tolist(),
                        *(-1 - np.flatnonzero(~f)).tolist(),
                    ]
                )
                for n, f in zip(unpack(need, cells), unpack(free, helpers), strict=True)
            ]
