"""Plots of the rows that an experiment records: the curves of a sweep, and the map of a survey.

A sweep has a row for each run. The rows that differ only in their size and seed form a *series*,
which is one line of the plot. A survey has a row for each problem.
"""

import statistics
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import LogLocator, NullFormatter

from gridca.pictures.stills import FigurePicture
from gridca.support import palettes

Row = Mapping[str, Any]  # by the names of the columns

_DPI = 120
_MOST_CHARACTERS = 40  # for each part of a series' name
_MOST_SIZE_TICKS = 13
_ALWAYS_NAMED = ("problem", "method")  # these traits name a series even if all series share them

# The numbers of colours and of markers are coprime, so that many series look different.
_LINE_COLOURS = [palettes.hex_code(colour) for colour in palettes.categories(7, lines=True)]
_MARKERS = "os^Dv"
_LINE_STYLES = ("-", "--", "-.")

_BAND_TEXT = "band: least to most over the seeds; line: their median"
_BOUND_TEXT = "dotted, in a line's colour: its worst-case bound over all IDs"


class ClassStyle(NamedTuple):
    """How the map of a survey shows a class of problems."""

    colour: palettes.Colour
    letter: str


CLASS_STYLES = {
    "log-star": ClassStyle(palettes.SKY, "L"),
    "log-star, no table known": ClassStyle((200, 225, 242), "P"),
    "global": ClassStyle(palettes.ORANGE, "G"),
    "unsolvable": ClassStyle(palettes.GREY, "×"),
    "global-or-unsolvable": ClassStyle(palettes.PINK, "g"),
    "unknown": ClassStyle(palettes.WHITE, "?"),
}


def _traits(row: Row) -> dict[str, str]:
    """What may set a row's series apart from the others, in words."""
    method_parts = [row["method"]]
    if row["algorithm"] not in (None, row["method"]):
        method_parts.append(row["algorithm"])
    for option, value in sorted(row["asked_options"].items()):
        method_parts.append(f"{option.replace('_', ' ')} {value}")
    return {
        "problem": row["problem"][:_MOST_CHARACTERS],
        "d": f"d = {row['d']}",
        "method": ", ".join(part[:_MOST_CHARACTERS] for part in method_parts),
        "ids": f"{row['ids']} IDs",
        "backend": row["backend"][:_MOST_CHARACTERS],
    }


def _rows_by_name(rows: Sequence[Row], more_traits: Sequence[str]) -> dict[str, list[Row]]:
    """The rows, grouped by a name that leaves out the traits which all of them share."""
    all_traits = [_traits(row) for row in rows]
    named = []
    for trait in ("problem", "d", "method", "ids", *more_traits):
        if trait in _ALWAYS_NAMED or len({traits[trait] for traits in all_traits}) > 1:
            named.append(trait)
    groups: dict[str, list[Row]] = {}
    for row, traits in zip(rows, all_traits, strict=True):
        name = ", ".join(traits[trait] for trait in named)
        groups.setdefault(name, []).append(row)
    return groups


def _series(rows: Sequence[Row], more_traits: Sequence[str]) -> dict[str, list[Row]]:
    """The rows of each series, by its name.

    Versions of a problem or an algorithm that share a name are told apart by their digests.
    """
    series = {}
    for name, group in _rows_by_name(rows, more_traits).items():
        versions: dict[tuple[str, str | None], list[Row]] = {}
        for row in group:
            digests = (row["problem_digest"], row["algorithm_digest"])
            versions.setdefault(digests, []).append(row)
        if len(versions) == 1:
            series[name] = group
        else:
            for number, version_rows in enumerate(versions.values(), 1):
                series[f"{name} (version {number})"] = version_rows
    return series


def _by_size(rows: Sequence[Row], column: str) -> dict[int, list[float]]:
    """The values that the column has for each n, in the order of n."""
    values: dict[int, list[float]] = {}
    for row in sorted(rows, key=lambda row: row["n"]):
        if row[column] is not None:
            values.setdefault(row["n"], []).append(row[column])
    return values


class _Curves:
    """Adds series to a plot, and collects the entries of its legend."""

    def __init__(self, axes: Axes, column: str, bound_column: str | None) -> None:
        self._axes = axes
        self._column = column
        self._bound_column = bound_column
        self._lines: dict[str, Artist] = {}
        self._explanations: dict[str, Artist] = {}

    def legend(self) -> dict[str, Artist]:
        """The entries by their texts: first the series, and then what bands and dots mean."""
        return self._lines | dict(sorted(self._explanations.items()))

    def add(self, index: int, name: str, rows: Sequence[Row]) -> None:
        """Add the median of a series, a band if it has several seeds, and its bound if any."""
        times_colour_was_used, colour_index = divmod(index, len(_LINE_COLOURS))
        colour = _LINE_COLOURS[colour_index]
        values = _by_size(rows, self._column)
        bounds = self._bounds(rows)
        if any(row["randomised"] for row in rows):
            name += " (randomised)"
        elif len(set(bounds.values())) == 1:
            name += f" (bound {max(bounds.values())})"
        (self._lines[name],) = self._axes.plot(
            list(values),
            [statistics.median(at_size) for at_size in values.values()],
            color=colour,
            markersize=5,
            marker=_MARKERS[index % len(_MARKERS)],
            linestyle=_LINE_STYLES[times_colour_was_used % len(_LINE_STYLES)],
        )
        if any(len(at_size) > 1 for at_size in values.values()):
            self._add_band(values, colour)
        if bounds:
            self._axes.plot(list(bounds), list(bounds.values()), ":_", color=colour, markersize=9)
            self._explanations[_BOUND_TEXT] = Line2D([], [], ls=":", color="grey")

    def _bounds(self, rows: Sequence[Row]) -> dict[int, float]:
        """The largest bound for each n that has one."""
        if not self._bound_column:
            return {}
        return {n: max(bounds) for n, bounds in _by_size(rows, self._bound_column).items()}

    def _add_band(self, values: dict[int, list[float]], colour: str) -> None:
        sizes = list(values)
        lows = [min(at_size) for at_size in values.values()]
        highs = [max(at_size) for at_size in values.values()]
        self._axes.fill_between(sizes, lows, highs, color=colour, alpha=0.15, lw=0)
        self._axes.vlines(sizes, lows, highs, color=colour, alpha=0.3, lw=2)
        self._explanations[_BAND_TEXT] = Patch(color="grey", alpha=0.3, lw=0)


def _scale_size_axis(axes: Axes, sizes: set[int]) -> None:
    """Make the x axis logarithmic, with ticks at the sizes that were run."""
    axes.set_xscale("log", base=2)
    step = len(sizes) // _MOST_SIZE_TICKS + 1
    ticks = sorted(sizes)[::step]
    axes.set_xticks(ticks, map(str, ticks))
    axes.set_xticks([], minor=True)


def _scale_value_axis(axes: Axes, least_value: float) -> None:
    """Make the y axis logarithmic, as far as the least value allows."""
    if least_value > 0:
        axes.set_yscale("log")
    else:
        # The axis is linear below 1, so that zero rounds can be shown.
        axes.set_yscale("symlog", linthresh=1, linscale=0.4)
        _, top = axes.get_ylim()
        axes.set_ylim(-0.3, 1.5 * top + 1)
    _, top = axes.get_ylim()
    if top < min(10_000, 100 * least_value):
        # The axis has too few powers of ten to read it by.
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
        axes.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())


def plot(
    rows: Sequence[Row], column: str, label: str, more: Sequence[str] = (), bound: str | None = None
) -> FigurePicture:
    """The plot of `column` in the verified rows against n, with the column `bound` dotted.

    `more` names further traits that split a series, such as "backend".
    """
    rows = [row for row in rows if row["status"] == "verified"]
    series = _series(rows, more)
    height = 4.8 + 0.22 * len(series)  # the legend has a line for each series
    figure = Figure(figsize=(7, height), dpi=_DPI, layout="constrained")
    axes = figure.add_subplot()
    curves = _Curves(axes, column, bound)
    for index, (name, series_rows) in enumerate(series.items()):
        curves.add(index, name, series_rows)
    axes.set(xlabel="side n", ylabel=label)
    if rows:
        _scale_size_axis(axes, {row["n"] for row in rows})
        _scale_value_axis(axes, min(row[column] for row in rows))
        entries = curves.legend()
        legend = figure.legend(
            list(entries.values()), list(entries), loc="outside lower center", frameon=False
        )
        for text in legend.get_texts():
            text.set_parse_math(False)  # a user's name may contain dollar signs
    axes.grid(color="#e4e4e4")
    axes.spines[["top", "right"]].set_visible(False)
    return FigurePicture(figure)


def class_style(row: Row) -> str:
    """The key in CLASS_STYLES for a row of a survey."""
    return "log-star, no table known" if row["evidence"].startswith("a patchwork") else row["class"]


def _count_sets(rows: Sequence[Row], column: str) -> list[str]:
    """The sets of counts in a column, from small to large. Each is a string of digits."""
    return sorted({row[column] for row in rows}, key=lambda digits: (len(digits), digits))


def class_map(rows: Sequence[Row]) -> FigurePicture:
    """The map of the counting problems, with a square in the style of each one's class.

    A counting problem says how many neighbours may hold 1: at a node that holds 0, which is the x
    axis, and at a node that holds 1, which is the y axis.
    """
    sets_at_0 = _count_sets(rows, "at_0")
    sets_at_1 = _count_sets(rows, "at_1")
    figure = Figure(figsize=(7, 7.4), dpi=_DPI, layout="constrained")
    axes = figure.add_subplot(
        aspect="equal", xlim=(-0.5, len(sets_at_0) - 0.5), ylim=(-0.5, len(sets_at_1) - 0.5)
    )
    examples = {}  # a square of each class, for the legend
    for row in rows:
        x = sets_at_0.index(row["at_0"])
        y = sets_at_1.index(row["at_1"])
        name = class_style(row)
        colour, letter = CLASS_STYLES[name]
        square = Rectangle((x - 0.5, y - 0.5), 1, 1, fc=palettes.hex_code(colour), ec="#dddddd")
        examples[name] = axes.add_patch(square)
        axes.text(x, y, letter, ha="center", va="center", size=9)
    axes.set_xticks(range(len(sets_at_0)), map(",".join, sets_at_0), rotation=90)
    axes.set_yticks(range(len(sets_at_1)), map(",".join, sets_at_1))
    axes.set(xlabel="neighbours holding 1, at a 0", ylabel="neighbours holding 1, at a 1")
    names = [name for name in CLASS_STYLES if name in examples]
    figure.legend(
        [examples[name] for name in names],
        [f"{CLASS_STYLES[name].letter}  {name}" for name in names],
        loc="outside upper center",
        ncols=len(names),
        frameon=False,
        columnspacing=1,
        handlelength=1,
        fontsize=9,
    )
    return FigurePicture(figure)
