"""Colours. A label's depends only on the problem, and the first eight stay apart for colour-blind readers."""

import colorsys

import numpy as np

from gridca.support.arrays import Array

Colour = tuple[int, int, int]

WHITE, INK, MUTED = (255, 255, 255), (26, 26, 26), (100, 100, 100)
PALE, GREY = (236, 236, 236), (170, 170, 170)
BLANK = (251, 244, 222)  # for a node with nothing to show; no label has it
# Okabe and Ito's palette.
BLUE, ORANGE, GREEN, YELLOW = (0, 114, 178), (230, 159, 0), (0, 158, 115), (240, 228, 66)
VERMILION, SKY, PINK = (213, 94, 0), (86, 180, 233), (204, 121, 167)
ALARM = (200, 0, 30)

_CELLS = (BLUE, ORANGE, GREEN, YELLOW, PINK, SKY, VERMILION, GREY)
_LINES = (BLUE, ORANGE, GREEN, PINK, INK, SKY, VERMILION, YELLOW)  # yellow is faint as a line
# Each is as far as it can be, in CIELAB, from all before it and from the paper, the ink and the alarm.
_FURTHER = bytes.fromhex(
    "690096 4b4b00 00ff96 691e3c 4bffff 9678ff 005a5a ffb496 c3e1a5 69a500 96695a d20096 "
    "e1c3ff 96965a 3c3c5a 782d00 ff5a78 006900 874b96 ff96ff 78c3b4 5a8796 96691e b4e1ff"
)
DISTINCT = len(_CELLS) + len(_FURTHER) // 3
# Dark to light, each in a hue of its own.
_RAMPS = np.array(
    [
        [(50, 20, 95), (125, 95, 180), (212, 200, 238)],
        [(10, 60, 65), (70, 130, 135), (185, 220, 220)],
        [(70, 35, 10), (150, 105, 65), (226, 200, 172)],
    ]
)


def ramp(shares: Array, hue: int = 0) -> Array:
    """Colours for numbers from 0 to 1."""
    channels = _RAMPS[hue % len(_RAMPS)].T
    return (
        np.stack([np.interp(shares, (0, 0.5, 1), channel) for channel in channels], axis=-1)
        .round()
        .astype(np.uint8)
    )


def _extra(number: int) -> Colour:
    """Golden-ratio steps keep near numbers far apart."""
    red, green, blue = colorsys.hls_to_rgb(
        number * 0.6180339887 % 1, 0.35 + 0.2 * (number % 3), 0.6
    )
    return round(255 * red), round(255 * green), round(255 * blue)


def categories(count: int, lines: bool = False) -> list[Colour]:
    if count == 2:
        return [(205, 205, 205) if lines else PALE, BLUE]
    further = zip(_FURTHER[::3], _FURTHER[1::3], _FURTHER[2::3], strict=True)
    return [*(_LINES if lines else _CELLS), *further, *map(_extra, range(DISTINCT, count))][:count]


def tint(colour: Colour, share: float) -> Colour:
    red, green, blue = (round(255 - share * (255 - channel)) for channel in colour)
    return red, green, blue


def is_dark(colour: Colour | Array) -> bool:
    """Whether white text reads better on it than black."""
    return bool(np.dot(colour, (0.3, 0.59, 0.11)) < 135)


def hex_code(colour: Colour) -> str:
    return "#{:02x}{:02x}{:02x}".format(*colour)
