"""Arrays from PNG and TIFF files. A pixel's stored number is a node's value, and north is up.

A picture's first row is its top, and an array's first row is y = 0, so the rows are reversed.
"""

import logging
import math
import os
import warnings
from collections.abc import Callable
from typing import IO, Any, NamedTuple

import numpy as np

from gridca.support.arrays import Array, format_bytes, plain_array
from gridca.support.errors import InputError, TooCostlyError, TooLargeError
from gridca.support.files.paths import PathLike, input_path, say_once
from gridca.support.files.records import blaming
from gridca.support.geometry import format_shape

PNG = b"\x89PNG\r\n\x1a\n"
TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_MOST_HIDDEN_BYTES, _MOST_EXPANSION = 35_000_000, 1000
_GREY = 0  # one of PNG's colour types
_WHITE_IS_ZERO = 0  # one of TIFF's

CheckSize = Callable[[int], None]  # takes the bytes that the pixels will need


class _Pixels(NamedTuple):
    values: Array
    has_samples: bool  # the last axis holds a pixel's colour components
    palette: Array | None = None  # if the values are places in one


def _require_upright(orientation: object) -> None:
    if orientation not in (None, 1):
        raise InputError(
            "it is marked as turned or mirrored, so north has two readings; save it upright"
        )


def _by_pillow(file: IO[bytes], check_size: CheckSize) -> _Pixels:
    import imageio.v3 as imageio
    from PIL import Image

    file.seek(0)
    picture: Any
    try:
        with imageio.imopen(file, "r", plugin="pillow") as picture:
            facts = picture.properties(index=...)
            check_size(math.prod(facts.shape) * facts.dtype.itemsize)
            if facts.shape[0] > 1:
                raise InputError(
                    "it has several frames; for three dimensions, give an uncompressed TIFF"
                )
            about = picture.metadata(index=0, exclude_applied=False)
            _require_upright(about.get("Orientation"))
            if about["mode"] == "P":
                return _Pixels(
                    picture.read(index=0, mode="P"), False, picture.read(index=0, mode="RGBA")
                )
            values = picture.read(index=0)
            return _Pixels(values, values.ndim == 3)
    except OSError as error:
        if isinstance(error.__cause__, Image.DecompressionBombError):
            raise TooLargeError(
                "it has more pixels than Pillow reads; save it as TIFF or .npy"
            ) from None
        raise


def _png(file: IO[bytes], check_size: CheckSize) -> _Pixels:
    depth, colour_type = file.read(26)[24:]
    if depth == 16 and colour_type != _GREY:
        raise InputError(
            "it has 16-bit colours, of which Pillow reads only half; save it in grey, or as TIFF"
        )
    pixels = _by_pillow(file, check_size)
    if colour_type == _GREY and depth in (2, 4):  # Pillow spreads these over 0 to 255
        return pixels._replace(values=pixels.values // (255 // (2**depth - 1)))
    return pixels


def _tiff(file: IO[bytes], check_size: CheckSize) -> _Pixels:
    """By tifffile, as Pillow has no unsigned pixels of 32 or 64 bits, which IDs need."""
    import imageio.v3 as imageio
    import tifffile

    # imageio does not tell which axis is which, or the size of a whole stack.
    with tifffile.TiffFile(file) as tiff:
        if len(tiff.series) != 1:
            raise InputError(f"it holds {len(tiff.series)} pictures of different kinds; give one")
        series = tiff.series[0]
        page: Any = series.keyframe
        photometric = page.photometric
        check_size(series.nbytes)
        _require_upright(page.tags.valueof("Orientation"))
        is_decodable = page.compression in tifffile.TIFF.DECOMPRESSORS
        has_samples = series.axes.endswith("S")
    if not is_decodable:  # such as LZW, for which tifffile needs a further library
        pixels = _by_pillow(file, check_size)
        return pixels._replace(values=~pixels.values) if photometric == _WHITE_IS_ZERO else pixels
    file.seek(0)
    values = imageio.imread(file, plugin="tifffile", index=0)
    # tifffile takes three or four slices for the planes of a colour picture, and they are left as slices.
    return _Pixels(values, has_samples)


def _greys(colours: Array) -> Array | None:
    """The one value of each pixel, or None if some pixel has a hue or is transparent."""
    count = colours.shape[-1]
    opaque = (
        count in (1, 3) or (colours[..., -1] == (255 if colours.itemsize == 1 else 65_535)).all()
    )
    is_grey = count < 3 or (colours[..., :3] == colours[..., :1]).all()
    return colours[..., 0] if opaque and is_grey and count <= 4 else None


def _is_black_and_white(values: Array) -> bool:
    return (
        values.dtype == np.uint8
        and values.max() == 255
        and bool(((values == 0) | (values == 255)).all())
    )


def _node_values(pixels: _Pixels) -> tuple[Array, str]:
    """One number for each pixel, and what those numbers are."""
    if pixels.palette is not None:
        greys = _greys(pixels.palette)
        if greys is None or np.array_equal(greys, pixels.values):
            return pixels.values, "places in its palette"
        if not _is_black_and_white(greys):
            raise InputError(
                "it is ambiguous whether its values are its greys or their places in its palette; save it in grey "
                "without a palette, or give the palette colours"
            )
        return greys, "greys"
    if not pixels.has_samples:
        return pixels.values, "greys"
    greys = _greys(pixels.values)
    if greys is None:
        raise InputError(
            "it has colours or transparency, and gridca does not guess which number a colour stands for; save it in "
            "grey or with a palette, with each node's number as its pixel"
        )
    return greys, "greys"


def read_picture(
    path: PathLike, channels: int, may_hold_255: bool, effort: float, check_room: CheckSize
) -> Array:
    """The picture as an array `[y, x]`, or a TIFF stack as `[z, y, x]`. A node's `channels` may be one more axis.

    Unless a node `may_hold_255`, a picture of only black and white gives False and True.
    """

    def check_size(nbytes: int) -> None:
        if nbytes > effort * max(_MOST_HIDDEN_BYTES, _MOST_EXPANSION * os.path.getsize(source)):
            raise TooCostlyError(
                f"it unpacks to {format_bytes(nbytes)}, which is past the limit for its size; save it as .npy, or for "
                "`verify` allow more, as with --effort 10"
            )
        check_room(nbytes)

    source = input_path(path)
    with blaming(path), source.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter(
            "ignore"
        )  # Pillow warns of large pictures, whose size is checked here
        is_png = file.read(len(PNG)) == PNG
        file.seek(0)
        pixels = (_png if is_png else _tiff)(file, check_size)
        has_channels = (
            channels > 1 and pixels.values.ndim > 2 and pixels.values.shape[-1] == channels
        )
        values, meaning = (pixels.values, "labels") if has_channels else _node_values(pixels)
        if values.dtype.kind not in "biuf" or values.ndim < 2 or not values.size:
            raise InputError(
                f"its pixels are no array of numbers, but {values.dtype} in the shape {values.shape}"
            )
    values = plain_array(np.flip(values, -3 if has_channels else -2), "the picture")
    if not may_hold_255 and _is_black_and_white(values):
        values = values == 255
    if values.dtype == bool:
        content = "with 0 for black and 1 for white" if is_png else "of 0 and 1"
    else:
        content = f"of {meaning} from {values.min()} to {values.max()}"
    say_once(
        logging.INFO,
        f"{path} is read with north up, as a {format_shape(values.shape)} array {content}",
    )
    return values
