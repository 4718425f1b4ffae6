"""What a run's pictures are about. It comes from the run's settings, so a saved run is drawn as it was."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gridca.problems.model import Problem
from gridca.theory.synthesis.table import Table

OVERVIEW = 640  # nodes, at a pixel each

_MORALS = {
    "table": "Every node has looked up the anchors in its window in one table, which gave it its output.",
    "constant": "Every node gives the same output, so none needs to hear from another.",
    "global": (
        "Every node has now heard the smallest ID of the whole torus, and has laid out the same solution from it."
    ),
    "clash": "The pattern fits everywhere but where it meets itself around the torus. No labelling of this size works.",
    "anchors": "No two anchors are within distance {k}, and every node is that near to one.",
    "greedy-by-id": "No two chosen nodes are neighbours, and every other node has a chosen neighbour.",
    "patchwork": "The anchors have cut the torus into rectangles, and patches that fit each other have filled them.",
    "distance-colouring": "A node's colour is its position around its anchor, so no colour recurs within distance {k}.",
    "speed-up": "A slow algorithm ran on short IDs, which are unique only nearby, as if the torus had side {told_n}.",
    "corner-coordination": (
        "Paths along the border join the corners, and a corner that is far from all others leads to a broken node."
    ),
    "cole-vishkin": "IDs shrank to 3 colours along each axis, and then any spare combinations retired one by one.",
    "linial": "Polynomials shortened the IDs to a few colours, and then the highest colours retired one by one.",
    "luby": "Nodes with a lower random ticket than their neighbours joined, until no node was left undecided.",
    "random-trial": "Each node tried random colours until none of its neighbours had picked the same.",
}
_CONSTRUCTIONS = {  # by a constant that only that one has
    "ell": "Nodes on the side of a square alternate in colours 2 and 3, and each piece between in colours 0 and 1.",
    "spacing": "Between marked edges, which have the last colour, each line alternates in its axis's own two colours.",
    "step_limit": (
        "Each anchor has the machine's run written beside it, time going north. Other nodes point to an anchor."
    ),
}
_GAPS = "Every anchor has the same flexible state, and a walk of the right length fills each gap."


class Landmarks(NamedTuple):
    """The labels from `first` on are rare, and show the structure of the output from afar."""

    first: int
    name: str
    span: int  # the side of a region that shows that structure


@dataclass(frozen=True)
class Subject:
    title: str
    problem: Problem | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)  # with the `method`
    table: Table | None = None

    @property
    def _method(self) -> str:
        return str(self.settings.get("method", ""))

    @property
    def is_built_in(self) -> bool:
        return bool(self._method) and self.settings.get("algorithm_digest") is None

    @property
    def is_scrambled(self) -> bool:
        """Whether the first thing that its nodes do is to compare scrambled IDs."""
        return "greedy_steps" in self.settings and self.settings.get("scramble", True)

    @property
    def ground(self) -> str:
        return "grid" if self._method == "corner-coordination" else "torus"

    @property
    def landmarks(self) -> Landmarks | None:
        constants = self.settings.get("constants", {})
        if (
            self._method != "construction"
            or self.problem is None
            or self.problem.d != 2
            or "source" in self.settings
        ):
            return None
        if "ell" in constants:
            return Landmarks(2, "colours 2 and 3", max(OVERVIEW, 4 * constants["ell"]))
        return Landmarks(4, "the edges of colour 4", OVERVIEW) if "spacing" in constants else None

    @property
    def moral(self) -> str:
        """What the finished picture shows."""
        if self._method == "construction" and "source" in self.settings:
            return "The paper's construction made a colouring, and each node read its output off the colours near it."
        if self._method == "construction":
            return next(
                (
                    text
                    for key, text in _CONSTRUCTIONS.items()
                    if key in self.settings.get("constants", {})
                ),
                _GAPS,
            )
        if self.settings.get("variant") == "none":
            return "The slow algorithm ran on the real IDs."
        cells = (
            " Each has the nodes that are nearest to it as its cell."
            if self._method == "anchors" and self.settings.get("voronoi")
            else ""
        )
        return (
            _MORALS.get(self._method, "").format(
                k=self.settings.get("k"), told_n=self.settings.get("told_n")
            )
            + cells
        )
