"""The picture of the neighbourhood graph of a problem on cycles.

Each state is a disc, and the discs stand on the unit circle. `theory/cycles.py` defines states and
their flexibility. Matplotlib is imported late, as that is slow.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from gridca.pictures.stills import FigurePicture, Picture
from gridca.support import palettes
from gridca.support.errors import TooLargeError
from gridca.theory.cycles import CycleGraph

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.patches import Circle

MAX_STATES = 64

_HEADER_INCHES = 0.6
_AXIS_LIMITS = (-1.6, 1.6)  # loops and flexibilities lie outside the unit circle
_LOOP_SPREAD = 0.7  # the angle from the outward direction to either end of a loop, in radians

_INK = palettes.hex_code(palettes.INK)
_TEXT_STYLE = {"parse_math": False, "color": _INK}  # a label may contain dollar signs
_ARROW_STYLE: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 13, "color": _INK}


def _along_walks(states: Sequence[str], edges: Sequence[tuple[str, str]]) -> list[str]:
    """The states in an order in which most edges join neighbours on the circle."""
    order: list[str] = []
    while len(order) < len(states):
        successors = [head for tail, head in edges if order and tail == order[-1]]
        order.append(next(state for state in (*successors, *states) if state not in order))
    return order


def _blank_axes(graph: CycleGraph, inches: float) -> "tuple[Axes, FigurePicture]":
    """Square axes of this side under the title and the caption, and the picture that holds them."""
    from matplotlib.figure import Figure

    height = inches + _HEADER_INCHES
    figure = Figure(figsize=(inches, height), dpi=120)
    axes = figure.add_axes((0, 0, 1, inches / height), xlim=_AXIS_LIMITS, ylim=_AXIS_LIMITS)
    axes.set_axis_off()
    caption: str = graph.complexity
    if graph.flexibility:
        caption += "; flexible states are blue, with their flexibility"
    figure.text(0.03, 1 - 0.3 / height, graph.problem.name[:48], _TEXT_STYLE, size=13)
    figure.text(0.03, 1 - 0.55 / height, caption, _TEXT_STYLE, size=9.5)
    return axes, FigurePicture(figure)


def _add_loop(axes: "Axes", angle: float, radius: float) -> None:
    """Add a loop on the outer side of the disc at this angle."""
    from matplotlib.patches import FancyArrowPatch

    start, end = (
        (math.cos(angle) + radius * math.cos(turned), math.sin(angle) + radius * math.sin(turned))
        for turned in (angle + _LOOP_SPREAD, angle - _LOOP_SPREAD)
    )
    loop = FancyArrowPatch(
        start, end, connectionstyle="arc3,rad=-1.5", shrinkA=0, shrinkB=0, **_ARROW_STYLE
    )
    axes.add_patch(loop)


def _add_state(
    axes: "Axes", graph: CycleGraph, state: str, angle: float, inches: float
) -> "Circle":
    """The disc of a state, which is added at this angle with its name, loop and flexibility."""
    from matplotlib.patches import Circle

    x = math.cos(angle)
    y = math.sin(angle)
    radius = min(0.19, 1.9 / len(graph.states))
    is_flexible = state in graph.flexibility
    colour = palettes.hex_code(palettes.SKY) if is_flexible else "white"
    disc = Circle((x, y), radius, fc=colour, ec=_INK)
    axes.add_patch(disc)
    font_size = min(12, 55 * radius * inches / len(state))  # a long name must fit the disc
    axes.text(x, y, state, _TEXT_STYLE, ha="center", va="center", size=font_size)
    has_loop = (state, state) in graph.edges
    if has_loop:
        _add_loop(axes, angle, radius)
    if is_flexible:
        distance = 1 + radius * (2.6 if has_loop else 1.6)
        axes.text(
            distance * x,
            distance * y,
            str(graph.flexibility[state]),
            ha="center",
            va="center",
            color=palettes.hex_code(palettes.BLUE),
            size=11,
            weight="bold",
        )
    return disc


def _add_edge(axes: "Axes", tail: "Circle", head: "Circle") -> None:
    """Add an arrow between two discs. It is bent, so that it does not hide one that runs back."""
    from matplotlib.patches import FancyArrowPatch

    ends: Any = (tail.center, head.center)  # Matplotlib's stubs give a centre the wrong type
    arrow = FancyArrowPatch(
        *ends, patchA=tail, patchB=head, connectionstyle="arc3,rad=-0.15", **_ARROW_STYLE
    )
    axes.add_patch(arrow)


def draw_cycle_graph(graph: CycleGraph) -> Picture:
    """The picture of the graph, with its states clockwise from the top."""
    state_count = len(graph.states)
    if state_count > MAX_STATES:
        raise TooLargeError(
            f"{state_count} states are past the limit of {MAX_STATES} for a drawing; "
            "use `classify --dot`"
        )
    inches = max(5.0, state_count / 3.5)
    axes, picture = _blank_axes(graph, inches)
    edges = graph.edges
    discs = {}
    for index, state in enumerate(_along_walks(graph.states, edges)):
        angle = math.pi / 2 - 2 * math.pi * index / state_count
        discs[state] = _add_state(axes, graph, state, angle, inches)
    for tail, head in edges:
        if tail != head:
            _add_edge(axes, discs[tail], discs[head])
    return picture
