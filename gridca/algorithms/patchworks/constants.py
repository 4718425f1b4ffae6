"""The sizes in the algorithm. Every node works them out from p, q and r alone."""

from dataclasses import dataclass

from gridca.support.arrays import whole_number
from gridca.support.errors import TooLargeError
from gridca.support.geometry import MAX_K, Cross, cross
from gridca.theory.upper_bounds.patchwork import Cut

# In multiples of the clearance D. The practical values are measured by scripts/practical_spacing.py.
PROVEN_SPACING, PRACTICAL_SPACING = 22, 6
WIDEST_GAP = 6
LONGEST_WALL = 3 * PROVEN_SPACING
_MAX_CROSSINGS = 40_000_000  # a quarter of the entries in the table of moves across a street


@dataclass(frozen=True)
class Constants:
    cut: Cut
    given_spacing: int | None = None

    def __post_init__(self) -> None:
        p, q, _ = self.cut
        if self.proven_spacing > MAX_K or (p * q) ** 2 * self.stages > _MAX_CROSSINGS:
            raise TooLargeError(
                "this patchwork is too large to run; the limit is near p = 32, with q = p + 1 and r = 1"
            )
        if self.given_spacing is not None:
            whole_number("the spacing", self.given_spacing, self.clearance, MAX_K)

    @property
    def stage_depth(self) -> int:
        return self.cut.repeats * self.cut.p

    @property
    def stages(self) -> int:
        """S: the stages from a street's edge to its middle."""
        p, q, repeats = self.cut
        return max((p + q) // 2, -(-(q - 1) // repeats))

    @property
    def half_street(self) -> int:
        """T: how far a street reaches to each side of its line."""
        return self.stages * self.stage_depth

    @property
    def clearance(self) -> int:
        """D: the least side of a rectangle that can be filled."""
        p, q, _ = self.cut
        return 2 * self.half_street + (p - 1) * q + (q - 1) * p

    @property
    def spacing(self) -> int:
        """H: the least length of a wall."""
        return (
            PRACTICAL_SPACING * self.clearance if self.given_spacing is None else self.given_spacing
        )

    @property
    def proven_spacing(self) -> int:
        return PROVEN_SPACING * self.clearance

    @property
    def least_shape(self) -> tuple[int, int]:
        """On a smaller torus, a node would be its own rival."""
        return self.spacing, WIDEST_GAP * self.clearance

    def fits(self, shape: tuple[int, ...]) -> bool:
        return all(side >= least for side, least in zip(shape, self.least_shape, strict=True))

    @property
    def rivals(self) -> Cross:
        tall, wide = self.least_shape
        return cross(self.clearance - 1, tall - 1, wide - 1)

    @property
    def longest_wall(self) -> int:
        return max(LONGEST_WALL * self.clearance, 3 * self.spacing)

    @property
    def longest_line(self) -> int:
        return 2 * WIDEST_GAP * self.clearance

    @property
    def cut_rounds(self) -> int:
        """From the anchors to the labels, whatever the IDs."""
        return self.clearance - 1 + 2 * self.longest_wall + self.longest_line + self.half_street
