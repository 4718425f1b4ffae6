"""The plots of a sweep, and the map of a survey."""

import statistics
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import LogLocator, NullFormatter

from gridca.pictures.tiles_and_graphs import FigurePicture
from gridca.support import palettes

Row = Mapping[str, Any]

_ALWAYS = ("problem", "method")  # these name a line even if all lines share them
CLASS_STYLES = {
    "log-star": (palettes.SKY, "L"),
    "log-star, no table known": ((200, 225, 242), "P"),
    "global": (palettes.ORANGE, "G"),
    "unsolvable": (palettes.GREY, "×"),
    "global-or-unsolvable": (palettes.PINK, "g"),
    "unknown": (palettes.WHITE, "?"),
}


def _traits(row: Row) -> dict[str, str]:
    """What may set a row's line apart from the others, in words."""
    options = [
        f"{name.replace('_', ' ')} {value}"[:40]
        for name, value in sorted(row["asked_options"].items())
    ]
    table = [row["algorithm"][:40]] if row["algorithm"] not in (None, row["method"]) else []
    return {
        "problem": row["problem"][:40],
        "d": f"d = {row['d']}",
        "method": ", ".join([row["method"][:40], *table, *options]),
        "ids": f"{row['ids']} IDs",
        "backend": row["backend"][:40],
    }


def _series(rows: Sequence[Row], more: Sequence[str]) -> dict[str, list[Row]]:
    """The rows of each line, by its name. Versions of a problem or an algorithm that share a name stay apart."""
    traits = list(map(_traits, rows))
    named = [
        key
        for key in ("problem", "d", "method", "ids", *more)
        if key in _ALWAYS or len({t[key] for t in traits}) > 1
    ]
    versions: dict[str, dict[tuple[str, str | None], list[Row]]] = {}
    for row, words in zip(rows, traits, strict=True):
        name = ", ".join(words[key] for key in named)
        versions.setdefault(name, {}).setdefault(
            (row["problem_digest"], row["algorithm_digest"]), []
        ).append(row)
    return {
        f"{name} (version {number})" if len(found) > 1 else name: own
        for name, found in versions.items()
        for number, own in enumerate(found.values(), 1)
    }


def _by_size(rows: Sequence[Row], column: str) -> dict[int, list[float]]:
    points: dict[int, list[float]] = {}
    for row in sorted(rows, key=lambda row: row["n"]):
        if row[column] is not None:
            points.setdefault(row["n"], []).append(row[column])
    return points


def plot(
    rows: Sequence[Row], column: str, label: str, more: Sequence[str] = (), bound: str | None = None
) -> FigurePicture:
    """`column` of the verified rows against n, with the column `bound` dotted. `more` traits also split lines."""
    rows = [row for row in rows if row["status"] == "verified"]
    series = _series(rows, more)
    figure = Figure(figsize=(7, 4.8 + 0.22 * len(series)), dpi=120, layout="constrained")
    axes, colours = figure.add_subplot(), palettes.categories(7, lines=True)
    legend: dict[str, Artist] = {}
    explained: dict[str, Artist] = {}
    for index, (name, own) in enumerate(series.items()):
        points, colour = _by_size(own, column), palettes.hex_code(colours[index % 7])
        sizes, values = list(points), points.values()
        style: dict[str, Any] = {
            "marker": "os^Dv"[index % 5],
            "linestyle": ["-", "--", "-."][index // 7 % 3],
        }
        bounds = {n: max(found) for n, found in _by_size(own, bound).items()} if bound else {}
        if any(row["randomised"] for row in own):
            name += " (randomised)"
        elif len(set(bounds.values())) == 1:
            name += f" (bound {max(bounds.values())})"
        (legend[name],) = axes.plot(
            sizes, list(map(statistics.median, values)), color=colour, markersize=5, **style
        )
        if max(map(len, values)) > 1:
            low, high = list(map(min, values)), list(map(max, values))
            axes.fill_between(sizes, low, high, color=colour, alpha=0.15, lw=0)
            axes.vlines(sizes, low, high, color=colour, alpha=0.3, lw=2)
            explained["band: least to most over the seeds; line: their median"] = Patch(
                color="grey", alpha=0.3, lw=0
            )
        if bounds:
            axes.plot(list(bounds), list(bounds.values()), ":_", color=colour, markersize=9)
            explained["dotted, in a line's colour: its worst-case bound over all IDs"] = Line2D(
                [], [], ls=":", color="grey"
            )
    axes.set(xlabel="side n", ylabel=label)
    if rows:
        axes.set_xscale("log", base=2)
        ticks = sorted({row["n"] for row in rows})
        axes.set_xticks(ticks := ticks[:: len(ticks) // 13 + 1], map(str, ticks))
        axes.set_xticks([], minor=True)
        if min(row[column] for row in rows) > 0:
            axes.set_yscale("log")
        else:  # linear below 1, so that zero rounds can be shown
            axes.set_yscale("symlog", linthresh=1, linscale=0.4)
            axes.set_ylim(-0.3, 1.5 * axes.get_ylim()[1] + 1)
        if axes.get_ylim()[1] < min(
            10_000, 100 * min(row[column] for row in rows)
        ):  # too few powers of ten to read by
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
            axes.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
        legend |= dict(sorted(explained.items()))
        for text in figure.legend(
            list(legend.values()), list(legend), loc="outside lower center", frameon=False
        ).get_texts():
            text.set_parse_math(False)
    axes.grid(color="#e4e4e4")
    axes.spines[["top", "right"]].set_visible(False)
    return FigurePicture(figure)


def class_style(row: Row) -> str:
    return "log-star, no table known" if row["evidence"].startswith("a patchwork") else row["class"]


def class_map(rows: Sequence[Row]) -> FigurePicture:
    """The counting problems as a square of classes."""
    ones, zeros = (
        sorted({row[key] for row in rows}, key=lambda text: (len(text), text))
        for key in ("at_1", "at_0")
    )
    figure = Figure(figsize=(7, 7.4), dpi=120, layout="constrained")
    axes, patches = (
        figure.add_subplot(
            aspect="equal", xlim=(-0.5, len(zeros) - 0.5), ylim=(-0.5, len(ones) - 0.5)
        ),
        {},
    )
    for row in rows:
        name = class_style(row)
        x, y, (colour, letter) = (
            zeros.index(row["at_0"]),
            ones.index(row["at_1"]),
            CLASS_STYLES[name],
        )
        patches[name] = axes.add_patch(
            Rectangle((x - 0.5, y - 0.5), 1, 1, fc=palettes.hex_code(colour), ec="#dddddd")
        )
        axes.text(x, y, letter, ha="center", va="center", size=9)
    axes.set_xticks(range(len(zeros)), map(",".join, zeros), rotation=90)
    axes.set_yticks(range(len(ones)), map(",".join, ones))
    axes.set(xlabel="neighbours holding 1, at a 0", ylabel="neighbours holding 1, at a 1")
    names = [name for name in CLASS_STYLES if name in patches]
    labels = [f"{CLASS_STYLES[name][1]}  {name}" for name in names]
    figure.legend(
        [patches[name] for name in names],
        labels,
        loc="outside upper center",
        ncols=len(names),
        frameon=False,
        columnspacing=1,
        handlelength=1,
        fontsize=9,
    )
    return FigurePicture(figure)
