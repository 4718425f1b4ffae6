"""Colours and names for the values of a user's field, which are called its *states*.

Up to 32 states get a colour each, or up to as many as the user gives colours. More states than
that, and fractions, are drawn as *shades*: colours from a ramp or a colour map that spans all the
values.
"""

import difflib
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from gridca.engine.scenes import Colours, Names
from gridca.pictures.frame import Frame, LegendKey, paint_cells, text_key
from gridca.support import palettes
from gridca.support.arrays import Array
from gridca.support.errors import InputError
from gridca.support.palettes import DISTINCT, Colour

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

_TICKS = 5  # the shades that a legend shows
_MOST_LISTED = 20  # a colour map with so few colours is a list of them, such as tab10


def _parse_names(names: Names | None) -> dict[int, str]:
    """The user's names, by state."""
    if names is None:
        return {}
    if isinstance(names, str) or not isinstance(names, Sequence | Mapping | np.ndarray):
        raise InputError("the names of states are a list, or a dict from states to names")
    by_state = dict(names.items() if isinstance(names, Mapping) else enumerate(names))
    for state in by_state:
        if not isinstance(state, Integral):
            raise InputError(f"a state is a whole number, not {state!r}")
    return {int(state): str(name) for state, name in by_state.items()}


def _parse_colour(given: Any) -> Colour:
    """The colour for anything that Matplotlib takes as one, or for (r, g, b) from 0 to 255."""
    from matplotlib.colors import to_rgb

    try:
        is_in_bytes = not isinstance(given, str) and max(given) > 1
        red, green, blue = to_rgb(tuple(part / 255 for part in given) if is_in_bytes else given)
    except (TypeError, ValueError):
        raise InputError(
            f"{given!r:.60} is no colour; give a name such as 'tomato', '#ff6347' or (r, g, b)"
        ) from None
    return round(255 * red), round(255 * green), round(255 * blue)


def _parse_colour_map(given: object) -> "Colormap":
    """The Matplotlib colour map that is given, or that has this name in any letter case."""
    import matplotlib

    if isinstance(given, matplotlib.colors.Colormap):
        return given
    known = {name.lower(): name for name in matplotlib.colormaps}
    known |= {name: name for name in matplotlib.colormaps}
    if isinstance(given, str):
        name = known.get(given) or known.get(given.lower())
        if name is not None:
            return matplotlib.colormaps[name]
    similar = difflib.get_close_matches(str(given).lower()[:40], known, 1)
    suggestion = similar[0] if similar else "viridis"
    raise InputError(
        f"Matplotlib has no colour map {given!r:.60}; try {suggestion!r}, or give a list of colours"
    )


def _heading(field_name: str) -> list[LegendKey]:
    """The start of a legend: the field's name, if it has one."""
    return [text_key(f"{field_name}:")] if field_name else []


def _format_tick(tick: float, is_whole: bool) -> str:
    return f"{tick:,.0f}" if is_whole and abs(tick) < 1e9 else f"{tick:.3g}"


class States:
    """The names and colours of one field's states.

    It remembers the colours that it has handed out, so that a state keeps its colour from frame to
    frame. With `top`, the shades span at least the values from 0 to that.
    """

    def __init__(
        self, names: Names | None = None, colours: Colours | None = None, top: int | None = None
    ) -> None:
        self.names = _parse_names(names)
        # The user gives a colour map, or colours for some of the states, or neither.
        self._colour_map: Colormap | None = None
        self._users_colours: dict[int, Colour] = {}
        if isinstance(colours, Mapping):
            for key, colour in colours.items():
                state = self._state_called(key)
                self._users_colours[state] = _parse_colour(colour)
        elif isinstance(colours, list | tuple | np.ndarray):
            self._users_colours = dict(enumerate(map(_parse_colour, colours)))
        elif colours is not None:
            self._colour_map = _parse_colour_map(colours)
        self._handed_out: dict[int, Colour] = {}
        # The shades run from the least of these values to the largest.
        self._spanned: list[float] = list(self.names)
        if top is not None:
            self._spanned += [0, top]

    def frame(self, values: Array, field_name: str) -> Frame:
        """The frame of these values, with their legend."""
        present = np.unique(values)
        finite = present[np.isfinite(present)].tolist()
        if finite:
            spanned = self._spanned + finite
            self._spanned = [min(spanned), max(spanned)]
        are_whole = True
        if values.dtype.kind == "f":
            are_whole = len(finite) == len(present) and not (present % 1).any()
        if not are_whole or len(present) > max(DISTINCT, len(self._users_colours)):
            return self._shaded_frame(values, field_name)
        return self._distinct_frame(values, present, field_name)

    def _state_called(self, key: object) -> int:
        """The state that a key of the user's colours stands for: itself, or that with this name."""
        if isinstance(key, Integral):
            return int(key)
        for state, name in self.names.items():
            if name == key:
                return state
        raise InputError(
            f"there is a colour for {key!r:.60}, which is neither a state nor the name of one"
        )

    def _distinct_frame(self, values: Array, present: Array, field_name: str) -> Frame:
        """The frame with a colour for each state. `present` has the values in order, once each."""
        is_boolean = values.dtype == bool
        indices: Array  # into `states`
        if is_boolean:
            states = [0, 1]
            indices = values.astype(np.uint8)
        else:
            states = [int(value) for value in present.tolist()]
            indices = np.searchsorted(present, values)
        # The legend also lists named states that are absent, if there are colours enough.
        listed = sorted({*states, *self.names})
        if len(listed) > DISTINCT:
            listed = states
        colours = dict(zip(listed, self._colours_of(listed, is_boolean), strict=True))
        cells = paint_cells(indices, [colours[state] for state in states])
        if is_boolean and not self.names:
            true_key = LegendKey("cell", colours[1], field_name or "True")
            false_key = LegendKey(
                "cell", colours[0], f"not {field_name}" if field_name else "False"
            )
            return Frame(cells, legend=(true_key, false_key))
        keys = [self._key(state, colours[state]) for state in listed]
        return Frame(cells, legend=(*_heading(field_name), *keys))

    def _key(self, state: int, colour: Colour) -> LegendKey:
        return LegendKey("cell", colour, self.names.get(state, str(state)))

    def _colours_of(self, states: list[int], is_boolean: bool) -> list[Colour]:
        colour_map = self._colour_map
        if colour_map is None:
            self._hand_out_colours(states, palettes.categories(2 if is_boolean else DISTINCT))
            colours = self._handed_out | self._users_colours
            return [colours[state] for state in states]
        if colour_map.N <= _MOST_LISTED:
            return [_parse_colour(colour_map(state % colour_map.N)) for state in states]
        return list(map(tuple, self._shades(np.array(states, float)).tolist()))

    def _hand_out_colours(self, states: list[int], palette: list[Colour]) -> None:
        """Give a free colour to each state that has none. State i prefers the i-th colour."""
        if len(self._handed_out.keys() | states) > DISTINCT:
            self._handed_out = {}  # the colours have run out, so all states choose afresh
        colourless = set(states) - self._handed_out.keys() - self._users_colours.keys()
        # Negative states prefer no colour, so they choose last.
        for state in sorted(colourless, key=lambda state: (state < 0, abs(state))):
            taken = {*self._handed_out.values(), *self._users_colours.values()}
            preferred = [palette[state]] if 0 <= state < len(palette) else []
            free = (colour for colour in (*preferred, *palette) if colour not in taken)
            self._handed_out[state] = next(free, palettes.MUTED)

    def _span(self) -> tuple[float, float]:
        """The values that have the first and the last shade."""
        return min(self._spanned, default=0), max(self._spanned, default=0)

    def _shades(self, values: Array) -> Array:
        """The shade of each value. Infinite values have those of the ends."""
        low, high = self._span()
        length = high - low or 1
        shares = (np.nan_to_num(values.astype(float), posinf=high, neginf=low) - low) / length
        if self._colour_map is None:
            return palettes.ramp(shares)
        return self._colour_map(shares, bytes=True)[..., :3]

    def _shaded_frame(self, values: Array, field_name: str) -> Frame:
        """The frame in shades. NaN is white, and states with a colour from the user keep it."""
        cells = self._shades(values)
        cells[np.isnan(values)] = palettes.WHITE
        low, high = self._span()
        ticks = np.unique(np.linspace(low, high, _TICKS))
        ticks[abs(ticks) < np.ptp(ticks) / 1000] = 0  # rounding can leave a tick just off zero
        keys = _heading(field_name)
        for tick, shade in zip(ticks, self._shades(ticks).tolist(), strict=True):
            keys.append(
                LegendKey("cell", tuple(shade), _format_tick(tick, values.dtype.kind != "f"))
            )
        for state, colour in self._users_colours.items():
            cells[values == state] = colour
            keys.append(self._key(state, colour))
        return Frame(cells, legend=tuple(keys))
