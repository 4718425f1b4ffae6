"""The sizes in the algorithm: S, T, D, H and W of docs/proofs/patchworks.md.

Every node works them out from the patchwork's p, q and r, and from the spacing if one is given.
"""

from dataclasses import dataclass

from gridca.support.arrays import whole_number
from gridca.support.errors import TooLargeError
from gridca.support.geometry import MAX_K, Cross
from gridca.support.integers import ceil_div
from gridca.theory.upper_bounds.patchwork import Proportions

# These are in multiples of the clearance D.
PROVEN_SPACING = 22  # what Lemma 3 needs
PRACTICAL_SPACING = 6  # the default, which scripts/practical_spacing.py tries out
WIDEST_GAP = 6  # between neighbouring walls (Lemma 4)
LONGEST_WALL = 3 * PROVEN_SPACING  # with the proven spacing (Lemma 3)

# This bounds (pq)² · S, which is about a quarter of the entries in `Sheet.crossings`.
_MAX_CROSSINGS = 40_000_000


@dataclass(frozen=True)
class Constants:
    """The sizes for one patchwork, whose `proportions` are p, q and r."""

    proportions: Proportions
    given_spacing: int | None = None

    def __post_init__(self) -> None:
        p, q, _ = self.proportions
        if self.proven_spacing > MAX_K or (p * q) ** 2 * self.stages > _MAX_CROSSINGS:
            raise TooLargeError(
                "this patchwork is too large to run; "
                "the limit is near p = 32, with q = p + 1 and r = 1"
            )
        if self.given_spacing is not None:
            whole_number("the spacing", self.given_spacing, self.clearance, MAX_K)

    @property
    def stage_depth(self) -> int:
        """rp: how thick one stage of a street is."""
        return self.proportions.repeats * self.proportions.p

    @property
    def stages(self) -> int:
        """S: the stages from a street's edge to its middle."""
        p, q, r = self.proportions
        to_gather_a_cluster = (p + q) // 2  # Lemma 9
        to_keep_clusters_apart = ceil_div(q - 1, r)  # Lemma 8, step 2
        return max(to_gather_a_cluster, to_keep_clusters_apart)

    @property
    def half_street(self) -> int:
        """T: how far a street reaches to each side of its line."""
        return self.stages * self.stage_depth

    @property
    def clearance(self) -> int:
        """D: the least side of a rectangle that can be filled."""
        p, q, _ = self.proportions
        return 2 * self.half_street + (p - 1) * q + (q - 1) * p

    @property
    def spacing(self) -> int:
        """H: the least length of a wall."""
        if self.given_spacing is None:
            return PRACTICAL_SPACING * self.clearance
        return self.given_spacing

    @property
    def proven_spacing(self) -> int:
        """The least H for which it is proved that any anchors give a cut."""
        return PROVEN_SPACING * self.clearance

    @property
    def least_shape(self) -> tuple[int, int]:
        """The least height and width of a torus on which no node is its own rival."""
        return self.spacing, WIDEST_GAP * self.clearance

    def fits(self, shape: tuple[int, ...]) -> bool:
        """Whether a torus of this shape is large enough."""
        return all(side >= least for side, least in zip(shape, self.least_shape, strict=True))

    @property
    def rivals(self) -> Cross:
        """The cross of a node's rivals, on whose graph S_k finds the anchors."""
        height, width = self.least_shape
        return Cross(self.clearance - 1, height - 1, width - 1)

    @property
    def longest_wall(self) -> int:
        """W: the limit on the length of a wall."""
        return max(LONGEST_WALL * self.clearance, 3 * self.spacing)

    @property
    def longest_level_line(self) -> int:
        """12D: the limit on the length of a level line (Lemma 5)."""
        return 2 * WIDEST_GAP * self.clearance

    @property
    def cut_rounds(self) -> int:
        """The rounds from the anchors to the labels, which are the same for all IDs."""
        finding_anchors_beside = self.clearance - 1
        raising_walls = self.longest_wall
        drawing_level_lines = self.longest_level_line
        measuring_heights = self.longest_wall
        telling_streets = self.half_street
        return (
            finding_anchors_beside
            + raising_walls
            + drawing_level_lines
            + measuring_heights
            + telling_streets
        )
