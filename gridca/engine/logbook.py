"""What the engine notes down about a torus as it runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gridca.engine.scenes import Scene


@dataclass
class Stage:
    """The cost of one part of a run. Compiling and observing are not in `seconds`."""

    rounds: int = 0
    seconds: float = 0.0


@dataclass
class Logbook:
    rounds: int = 0
    rounds_of_rule: int = 0  # those done of the current rule
    stage: str = ""
    staged: Stage = field(default_factory=Stage)  # the sum of the outermost stages
    observed_seconds: float = 0.0
    scene: Scene | None = None
    holds_scene: bool = False  # `show` has no effect, as a larger algorithm tells the story
    scrambles: bool = True  # S_k orders the IDs by their scramble
    undecided: dict[int, int] = field(
        default_factory=dict
    )  # by round, the whole torus's nodes that S_k has left
    # For each part that lasts until all nodes are done: the rounds that it took, and those that a subgrid's core needed.
    waits: list[tuple[int, int]] = field(default_factory=list)
    # How long each of those parts went on. A light cone follows the whole torus's as its `script`, done or not.
    lengths: list[int] = field(default_factory=list)
    script: list[int] | None = None
    # Of the latest `repeat`: the round in which it ended, and the core's nodes by the rounds that they took in it.
    halting: tuple[int, dict[int, int]] | None = None
    used_host: bool = (
        False  # the user's code has counted, read or set a field from outside the nodes
    )

    def goes_on(self, length: int, nodes_left: int) -> bool:
        """Whether the current one of those parts needs more than this length."""
        if self.script is None or len(self.lengths) >= len(self.script):
            return nodes_left > 0
        return length < self.script[len(self.lengths)]

    def undecided_before(self, number: int) -> int:
        return self.undecided[max(earlier for earlier in self.undecided if earlier < number)]

    def final_halting(self) -> dict[int, int] | None:
        """That of the latest `repeat`, unless more rounds have followed."""
        return self.halting[1] if self.halting and self.halting[0] == self.rounds else None

    def core_rounds(self) -> list[int]:
        """The rounds of a subgrid's core, in parts. The whole torus takes the longest of each part."""
        fixed = self.rounds - sum(took for took, _ in self.waits)
        first, *later = [needed for _, needed in self.waits] or [0]
        return [fixed + first, *later]


def ending_in(last: int, halting: Mapping[int, int]) -> dict[int, int]:
    """Counts of nodes by the rounds that they took, as counts by round, if the slowest halt in the round `last`."""
    start = last - max(halting, default=0)
    return {start + took: halting[took] for took in sorted(halting)}
