"""The step that splits the patterns by which of them can share a line of the torus.

Fix a shift. In the *graph of faces*, each pattern is an edge from its low face to its high face. A
line of the torus in the direction of the shift is a closed walk in that graph. So it stays in one
strongly connected component, and the component's period divides its length. See Lemmas 3 and 4 in
docs/proofs/lower-bounds.md, where the graph is called the face graph.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

from gridca.checkers import costs
from gridca.checkers.common import Record, require
from gridca.checkers.json_values import Pattern, read_axis, read_by_pattern
from gridca.checkers.patterns import Space
from gridca.checkers.steps.step import Narrowed, Step
from gridca.support.arrays import Array, Offset
from gridca.support.files.strict_json import Json
from gridca.support.geometry import along


class State(NamedTuple):
    """Where a face lies: the rank of its component, and its phase within that component."""

    rank: int
    phase: int


class Component(NamedTuple):
    """Patterns that can share a closed walk, and a number that divides the length of any such."""

    period: int
    patterns: Array


@dataclass(frozen=True)
class Ranking:
    """The components of the graph of faces, given so that the checker need not search for them.

    No edge may lower the rank, and an edge within one rank must add 1 to the phase, modulo the
    period of that rank.
    """

    shift: Offset
    axis: int | None  # Set if the shift is given as one step along an axis.
    states: Mapping[Pattern, State]
    periods: tuple[int, ...]  # By rank. A component without an edge has the period 0.

    @classmethod
    def read(cls, data: Json, d: int) -> Self:
        periods = data["periods"].integers(0)

        def read_state(rank: Json, phase: Json) -> State:
            return State(rank.integer(0, len(periods) - 1), phase.integer())

        states = read_by_pattern(data["states"], read_state, entries=2)
        if "shift" in data:
            return cls(data["shift"].integers(length=d), None, states, periods)
        axis = read_axis(data["axis"], d)
        return cls(along(d, axis), axis, states, periods)

    def write(self) -> Record:
        direction: Record = (
            {"shift": list(self.shift)} if self.axis is None else {"axis": self.axis}
        )
        states = [[list(face), state.rank, state.phase] for face, state in self.states.items()]
        return {**direction, "states": states, "periods": list(self.periods)}

    def components(self, space: Space, patterns: Array) -> list[Component]:
        """The components that have a pattern, by rank. Every closed walk keeps to one of them."""
        # Without a common factor, a line closes after exactly n steps on a torus of side n.
        require(math.gcd(*self.shift) == 1, "a shift must have no common factor")
        state_of = {space.face_of(labels): state for labels, state in self.states.items()}

        costs.charge_grouping(space.allowance, len(patterns), patterns.nbytes)
        lows, highs = space.faces(patterns, self.shift)
        rows_by_rank = defaultdict(list)
        for row, (low, high) in enumerate(zip(lows, highs, strict=True)):
            require(low in state_of and high in state_of, "a state is missing")
            start = state_of[low]
            end = state_of[high]
            # The rank never falls, so a closed walk cannot use an edge that raises it.
            require(start.rank <= end.rank, "a step lowers the rank")
            if start.rank == end.rank:
                # Each edge adds 1 to the phase, so the period divides a closed walk's length.
                period = self.periods[start.rank]
                keeps_phase = period > 0 and (start.phase + 1 - end.phase) % period == 0
                require(keeps_phase, "a step breaks the phase")
                rows_by_rank[start.rank].append(row)

        return [
            Component(self.periods[rank], patterns[rows_by_rank[rank]])
            for rank in sorted(rows_by_rank)
        ]


@dataclass(frozen=True)
class Components(Step):
    """One case for each component of period 1.

    Two patterns that are caused by disjoint sets of IDs can be made to occur on one line. As there
    are IDs to spare, all that the algorithm outputs thus lie in one component. Its period divides
    the large prime n, and is therefore 1.
    """

    kind = "components"

    ranking: Ranking

    @classmethod
    def read_fields(cls, data: Json, d: int) -> Self:
        return cls(Ranking.read(data, d))

    def write_fields(self) -> Record:
        return self.ranking.write()

    def narrow(self, space: Space, patterns: Array) -> Narrowed:
        cases = [
            space.trimmed(component.patterns)
            for component in self.ranking.components(space, patterns)
            if component.period == 1
        ]
        return Narrowed(space, cases)
