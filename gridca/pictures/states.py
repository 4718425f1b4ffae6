"""Colours and names for the values of a field."""

import difflib
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from gridca.engine.scenes import Colours, Names
from gridca.pictures.frame import Frame, Key, heading, paint_cells
from gridca.support import palettes
from gridca.support.arrays import Array
from gridca.support.errors import InputError
from gridca.support.palettes import DISTINCT, Colour

_TICKS = 5
_MOST_LISTED = 20  # a colour map with so few colours is a list of them, such as tab10


def _names(names: Names | None) -> dict[int, str]:
    if isinstance(names, str) or not isinstance(names, Sequence | Mapping | np.ndarray | None):
        raise InputError("the names of states are a list, or a dict from states to names")
    pairs = dict(
        names.items() if isinstance(names, Mapping) else enumerate(() if names is None else names)
    )
    if strays := [state for state in pairs if not isinstance(state, Integral)]:
        raise InputError(f"a state is a whole number, not {strays[0]!r}")
    return {int(state): str(name) for state, name in pairs.items()}


def _colour(given: Any) -> Colour:
    from matplotlib.colors import to_rgb

    try:
        in_bytes = not isinstance(given, str) and max(given) > 1
        red, green, blue = to_rgb(tuple(part / 255 for part in given) if in_bytes else given)
    except (TypeError, ValueError):
        raise InputError(
            f"{given!r:.60} is no colour; give a name such as 'tomato', '#ff6347' or (r, g, b)"
        ) from None
    return round(255 * red), round(255 * green), round(255 * blue)


def _colour_map(given: Any) -> Any:
    import matplotlib

    if isinstance(given, matplotlib.colors.Colormap):
        return given
    known = {name.lower(): name for name in matplotlib.colormaps} | {
        name: name for name in matplotlib.colormaps
    }
    if not isinstance(given, str) or (name := known.get(given) or known.get(given.lower())) is None:
        close = difflib.get_close_matches(str(given).lower()[:40], known, 1) or ["viridis"]
        raise InputError(
            f"Matplotlib has no colour map {given!r:.60}; try {close[0]!r}, or give a list of colours"
        )
    return matplotlib.colormaps[name]


class States:
    """It remembers what it has handed out, so that a state keeps its colour from frame to frame."""

    def __init__(
        self, names: Names | None = None, colours: Colours | None = None, top: int | None = None
    ) -> None:
        self.names, self._map = _names(names), None
        self._chosen: dict[int, Colour] = {}
        self._given: dict[int, Colour] = {}
        self._limits: list[float] = [*self.names, *([] if top is None else [0, top])]
        if isinstance(colours, Mapping):
            self._chosen = {self._state(key): _colour(colour) for key, colour in colours.items()}
        elif isinstance(colours, list | tuple | np.ndarray):
            self._chosen = dict(enumerate(map(_colour, colours)))
        elif colours is not None:
            self._map = _colour_map(colours)

    def _state(self, key: object) -> int:
        if isinstance(key, Integral):
            return int(key)
        if (
            state := next((state for state, name in self.names.items() if name == key), None)
        ) is None:
            raise InputError(
                f"there is a colour for {key!r:.60}, which is neither a state nor the name of one"
            )
        return state

    def _shades(self, values: Array) -> Array:
        low, high = min(self._limits, default=0), max(self._limits, default=0)
        shares = (np.nan_to_num(values.astype(float), posinf=high, neginf=low) - low) / (
            high - low or 1
        )
        return (
            palettes.ramp(shares) if self._map is None else self._map(shares, bytes=True)[..., :3]
        )

    def _colours_of(self, states: list[int], two: bool) -> list[Colour]:
        if self._map is not None and self._map.N > _MOST_LISTED:
            return list(map(tuple, self._shades(np.array(states, float)).tolist()))
        if self._map is not None:
            return [_colour(self._map(state % self._map.N)) for state in states]
        if len(self._given.keys() | states) > DISTINCT:
            self._given = {}
        palette = palettes.categories(2 if two else DISTINCT)
        for state in sorted(
            {*states} - self._given.keys() - self._chosen.keys(), key=lambda s: (s < 0, abs(s))
        ):
            taken = {*self._given.values(), *self._chosen.values()}
            own = palette[state : state + 1] if state >= 0 else []
            self._given[state] = next(
                (c for c in (*own, *palette) if c not in taken), palettes.MUTED
            )
        return [self._chosen.get(state) or self._given[state] for state in states]

    def _ramp_frame(self, values: Array, name: str) -> Frame:
        cells, whole = self._shades(values), values.dtype.kind != "f"
        cells[np.isnan(values)] = palettes.WHITE
        ticks = np.unique(
            np.linspace(min(self._limits, default=0), max(self._limits, default=0), _TICKS)
        )
        ticks[abs(ticks) < np.ptp(ticks) / 1000] = 0  # what is left of rounding
        texts = [f"{tick:,.0f}" if whole and abs(tick) < 1e9 else f"{tick:.3g}" for tick in ticks]
        keys = [
            Key("cell", tuple(c), text)
            for c, text in zip(self._shades(ticks).tolist(), texts, strict=True)
        ]
        for state, colour in self._chosen.items():
            cells[values == state] = colour
            keys.append(Key("cell", colour, self.names.get(state, str(state))))
        return Frame(cells, legend=(*heading(name), *keys))

    def frame(self, values: Array, name: str) -> Frame:
        """Up to 32 states have a colour each, and more than that are shades."""
        present = np.unique(values)
        finite = present[np.isfinite(present)].tolist()
        self._limits = (
            [limit(self._limits + finite) for limit in (min, max)] if finite else self._limits
        )
        whole = values.dtype.kind != "f" or (
            len(finite) == len(present) and not (present % 1).any()
        )
        if not whole or len(present) > max(DISTINCT, len(self._chosen)):
            return self._ramp_frame(values, name)
        two, names = values.dtype == bool, self.names
        states = [0, 1] if two else list(map(int, finite))
        listed = sorted({*states, *names}) if len({*states, *names}) <= DISTINCT else states
        colours = dict(zip(listed, self._colours_of(listed, two), strict=True))
        places = values.astype(np.uint8) if two else np.searchsorted(present, values)
        cells = paint_cells(places, [colours[state] for state in states])
        if two and not names:
            return Frame(
                cells,
                legend=(
                    Key("cell", colours[1], name or "True"),
                    Key("cell", colours[0], f"not {name}" if name else "False"),
                ),
            )
        keys = [Key("cell", colours[state], names.get(state, str(state))) for state in listed]
        return Frame(cells, legend=(*heading(name), *keys))
