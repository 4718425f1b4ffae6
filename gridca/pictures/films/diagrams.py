"""The space-time diagram of a cycle: one row for each frame, with time running downwards."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gridca.pictures.frame import Frame, Key
from gridca.support.palettes import Colour

_BLANKS = {"cells": 255, "edges": -1, "dots": 0, "violations": 0, "numbers": ""}
_FADED = Key("cell", (208, 208, 208), "an earlier stage, greyed as its colours are reused")
_MOST_KEYS = 48


def legend_of(rows: Sequence[Frame]) -> tuple[tuple[Key, ...], set[int]]:
    """The legend, and the rows to grey because a later one gives one of their colours another meaning."""
    meanings: dict[Colour, str] = {}
    faded = set()
    for index in reversed(range(len(rows))):
        own = {key.colour: key.text for key in rows[index].legend if key.mark == "cell"}
        if any(meanings.get(colour, text) != text for colour, text in own.items()):
            faded.add(index)
        else:
            meanings |= own
    keys = [key for index, row in enumerate(rows) if index not in faded for key in row.legend]
    keys.sort(key=lambda key: key.text.startswith("numbers:"))
    return (*[_FADED] * bool(faded), *list(dict.fromkeys(keys))[-_MOST_KEYS:]), faded


def stacked(rows: Sequence[Frame], height: int, stretch: int) -> Frame:
    """With room for `height` rows, each of which is `stretch` nodes high."""
    last, (legend, faded) = rows[-1], legend_of(rows)
    grids: dict[str, Any] = {}
    for name, blank in _BLANKS.items():
        if parts := {
            i: part for i, row in enumerate(rows) if (part := getattr(row, name)) is not None
        }:
            kind = np.result_type(*{part.dtype for part in parts.values()})
            grids[name] = np.full((1, height, *next(iter(parts.values())).shape[2:]), blank, kind)
            for i, part in parts.items():
                greyed = name == "cells" and i in faded
                grids[name][0, height - 1 - i] = (
                    150 + part[0, 0].mean(-1, keepdims=True) // 3 if greyed else part[0, 0]
                )
    grids = {name: grid.repeat(stretch, axis=1) for name, grid in grids.items()}
    row = (height - len(rows)) * stretch
    insets = [
        inset._replace(
            source=inset.source and inset.source._replace(south=row, north=row + stretch)
        )
        for inset in last.insets
    ]
    return replace(
        last,
        legend=legend,
        regions=None,
        stretch=stretch,
        insets=tuple(insets),
        note=f"{last.note}; time runs down",
        **grids,
    )
