"""Greedy steps by hand-written kernels, on a 2-D torus.

They give the same anchors as `RuleGreedy`, and are charged the same rounds. Their flags are held in
*planes*, at one bit for each node. The opening comments of kernels/greedy.c and kernels/cross.c
explain the kernels.
"""

from collections.abc import Mapping

import numpy as np

from gridca.algorithms.anchors.greedy import Core, Greedy
from gridca.algorithms.anchors.key_order import compare_keys, greedy_source, stripes_for
from gridca.algorithms.anchors.planes import BitPlane
from gridca.algorithms.scramble import scramble
from gridca.engine import Torus
from gridca.engine.backends.base import Argument, Buffer, c_type, kernel_source
from gridca.engine.stripes import StripedFlags
from gridca.support.geometry import Ball, Cross
from gridca.support.integers import ceil_div


class _PlaneGreedy(Greedy):
    """Greedy steps whose fields `anchor` and `undecided` are planes."""

    _planes: Mapping[str, BitPlane | StripedFlags]  # by the name of their field

    def _install_planes(self) -> None:
        """Make the planes the torus's fields, in place of any copies that a rule has unpacked."""
        self._parts.fields.entries.update(self._planes.items())

    def _end_step(self, joined_count: int, dropped_count: int) -> None:
        """Charge and note both halves of a step that the kernels have taken, as rules would."""
        self._install_planes()
        radius = self._neighbourhood.radius
        self._parts.outside.charge(radius)
        self._note_joined(joined_count)
        if self.is_busy:
            self._parts.outside.charge(radius)
            self._note_dropped(dropped_count)

    def finish(self) -> None:
        self._planes["anchor"].ones = self._core_anchor_count  # `count_anchors` reads this
        super().finish()


class BallGreedy(_PlaneGreedy):
    """Greedy steps on a small ball, by kernels/greedy.c.

    The keys are compared once (see key_order.py), and each step is then logic on whole words.
    """

    _planes: Mapping[str, StripedFlags]

    def __init__(self, torus: Torus, ball: Ball, key_name: str) -> None:
        super().__init__(torus, ball, key_name)
        self._stripes = stripes_for(self._parts.fields, ball)
        self._source = greedy_source(self._stripes, ball)
        self._order: Buffer | None = None  # the comparisons of the present keys, once they are made
        self._planes = {
            "anchor": StripedFlags(self._stripes, start=False),
            "undecided": StripedFlags(self._stripes, start=True),
        }
        self._install_planes()

    def run(self, steps: int, rescramble: bool = False) -> None:
        assert not rescramble, "the keys are compared only once"
        super().run(steps)
        self._order = None  # colour reduction changes the keys before the next run

    def _count_in_core(self, flag: str, core: Core) -> int:
        return self._planes[flag].count(*core)

    def _step(self) -> None:
        stripes = self._stripes
        backend = stripes.backend
        if self._order is None:
            self._order = compare_keys(self._parts.fields, stripes, self._neighbourhood)
        anchors = self._planes["anchor"].buffer
        undecided = self._planes["undecided"].buffer
        joined = backend.counter()
        dropped = backend.counter()

        self._launch("join", [self._order, undecided, anchors], changes=anchors)
        # Stripes that run past the width repeat some nodes, which must not be counted twice.
        all_but_repeats = stripes.below()
        arguments = [anchors, undecided, joined, dropped, *all_but_repeats]
        self._launch("drop", arguments, changes=undecided)
        self._end_step(backend.total(joined), backend.total(dropped))

    def _launch(self, name: str, arguments: list[Argument], changes: Buffer) -> None:
        """Launch a kernel of greedy.c, and see that the plane that it changes has its ghosts."""
        stripes = self._stripes
        backend = stripes.backend
        arguments = [*arguments, stripes.sources, *stripes.sizes]
        if backend.long_runs:
            # On a CPU, a work item takes a whole row and sets that row's ghosts itself.
            backend.launch(self._source, name, 1, stripes.rows, arguments)
        else:
            backend.launch(self._source, name, stripes.length, stripes.rows, arguments)
            stripes.wrap(changes)


class CrossGreedy(_PlaneGreedy):
    """Greedy steps on a cross, which is far too large to read at every node, by kernels/cross.c.

    The torus is cut into *squares* so small that all nodes of a square are rivals. Only the
    undecided node with the smallest key in a square, its *candidate*, can join.
    """

    def __init__(self, torus: Torus, cross: Cross, key_name: str) -> None:
        super().__init__(torus, cross, key_name)
        self._cross = cross
        self._anchors = BitPlane(self._parts.fields)
        self._undecided = BitPlane(self._parts.fields)
        self._near = BitPlane(self._parts.fields)  # the anchors and their rivals
        self._undecided.fill()
        self._planes = {"anchor": self._anchors, "undecided": self._undecided}
        self._install_planes()

    def _rescramble(self) -> None:
        # The kernels read no decided node's key, so the rule need not unpack `undecided`.
        self._torus.step(lambda node: {"key": scramble(node.key)})

    def _step(self) -> None:
        cross = self._cross
        plane = self._anchors  # all three planes have the same layout
        backend = plane.backend
        keys = self._parts.fields.buffer("key")
        anchors = self._anchors.buffer
        undecided = self._undecided.buffer
        near = self._near.buffer
        source = kernel_source("planes.c", {"Key": c_type(keys.dtype), "RUN": plane.run})
        source += kernel_source("cross.c")
        reaches = [np.int64(cross.thick), np.int64(cross.tall), np.int64(cross.wide)]
        arguments: list[Argument]

        # Find the candidate of each square.
        square_side = cross.thick + 1
        squares_across = ceil_div(plane.width, square_side)
        squares_up = ceil_div(plane.height, square_side)
        candidates = backend.empty(squares_across * squares_up, np.int64)
        arguments = [keys, undecided, candidates, np.int64(square_side)]
        plane.launch(source, "cross_candidates", squares_across, squares_up, arguments)

        # The candidates that no rival beats join, and are listed in `joined`.
        joined = backend.empty(squares_across * squares_up, np.int64)
        joined_counter = backend.counter()
        arguments = [keys, undecided, candidates, anchors, joined, joined_counter, *reaches]
        plane.launch(source, "cross_join", squares_across, squares_up, arguments)
        joined_count = backend.total(joined_counter)

        # Mark each row of the cross around each new anchor.
        arguments = [joined, near, np.int64(joined_count), *reaches]
        plane.launch(source, "cross_mark", 2 * cross.tall + 1, joined_count, arguments)

        # The marked nodes, among which are the new anchors, become decided.
        decided_counter = backend.counter()
        items_per_row = ceil_div(plane.words, plane.run)
        arguments = [near, undecided, decided_counter]
        plane.launch(source, "cross_settle", items_per_row, plane.height, arguments)
        self._end_step(joined_count, backend.total(decided_counter) - joined_count)
