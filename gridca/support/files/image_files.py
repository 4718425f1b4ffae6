"""Arrays from PNG and TIFF files. A pixel's stored number is a node's value, and north is up.

A picture's first row is its top, and an array's first row is y = 0, so the rows are reversed. A
pixel is stored as a grey, as a place in a palette, or as several *samples*, such as red, green and
blue. No colour is ever taken for a number: a picture that would need a guess is refused.
"""

import logging
import math
import os
import warnings
from collections.abc import Callable
from typing import IO, Any, Literal, NamedTuple

import numpy as np

from gridca.support.arrays import Array, format_bytes, plain_array
from gridca.support.errors import InputError, TooCostlyError, TooLargeError
from gridca.support.files.paths import PathLike, input_path, say_once
from gridca.support.files.records import errors_as_damage
from gridca.support.integers import low_bits
from gridca.support.shapes import format_shape

PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")  # both byte orders, and BigTIFF
WHITE = 255  # as a grey of 8 bits

# A picture may unpack to this much however small its file is, or to a multiple of the file's size.
_MAX_HIDDEN_BYTES = 35_000_000
_MAX_EXPANSION = 1000

# From the specifications of the formats.
_PNG_DEPTH_POSITION = 24  # of the byte with the bits per sample, which the colour type follows
_PNG_GREY = 0  # a colour type
_TIFF_WHITE_IS_ZERO = 0  # a photometric interpretation
_UPRIGHT = 1  # an orientation

CheckSize = Callable[[int], None]  # raises an error if pixels of so many bytes may not be read
_Meaning = Literal["greys", "places in its palette", "labels"]  # of the numbers, for a notice


class _Pixels(NamedTuple):
    values: Array
    has_samples: bool  # if so, they lie along the last axis
    colours: Array | None = None  # each pixel's RGBA samples, if the values are places in a palette


# Decoding a file.


def _require_upright(orientation: object) -> None:
    if orientation not in (None, _UPRIGHT):
        raise InputError(
            "it is marked as turned or mirrored, so north has two readings; save it upright"
        )


def _only_frame(picture: Any, check_size: CheckSize) -> _Pixels:
    """The pixels of a picture that imageio has opened with Pillow."""
    all_frames = picture.properties(index=...)
    check_size(math.prod(all_frames.shape) * all_frames.dtype.itemsize)
    if all_frames.shape[0] > 1:
        raise InputError("it has several frames; for three dimensions, give an uncompressed TIFF")

    metadata = picture.metadata(index=0, exclude_applied=False)
    _require_upright(metadata.get("Orientation"))
    if metadata["mode"] == "P":  # it has a palette
        places = picture.read(index=0, mode="P")
        colours = picture.read(index=0, mode="RGBA")
        return _Pixels(places, has_samples=False, colours=colours)
    values = picture.read(index=0)
    return _Pixels(values, has_samples=values.ndim == 3)


def _decode_with_pillow(file: IO[bytes], check_size: CheckSize) -> _Pixels:
    import imageio.v3 as imageio
    from PIL import Image

    file.seek(0)
    try:
        with imageio.imopen(file, "r", plugin="pillow") as picture:
            return _only_frame(picture, check_size)
    except OSError as error:
        if isinstance(error.__cause__, Image.DecompressionBombError):
            raise TooLargeError(
                "it has more pixels than Pillow reads; save it as TIFF or .npy"
            ) from None
        raise


def _decode_png(file: IO[bytes], check_size: CheckSize) -> _Pixels:
    file.seek(_PNG_DEPTH_POSITION)
    depth, colour_type = file.read(2)
    if depth == 16 and colour_type != _PNG_GREY:
        raise InputError(
            "it has 16-bit colours, of which Pillow reads only half; save it in grey, or as TIFF"
        )
    pixels = _decode_with_pillow(file, check_size)
    if colour_type == _PNG_GREY and depth in (2, 4):
        # Pillow has spread these few greys over 0 to 255.
        spacing = WHITE // low_bits(depth)
        return pixels._replace(values=pixels.values // spacing)
    return pixels


def _decode_tiff(file: IO[bytes], check_size: CheckSize) -> _Pixels:
    """The pixels, by tifffile if possible: Pillow lacks the unsigned 32 and 64 bits of IDs."""
    import imageio.v3 as imageio
    import tifffile

    # imageio does not tell which axis is which, or the size of a whole stack.
    file.seek(0)
    with tifffile.TiffFile(file) as tiff:
        if len(tiff.series) != 1:
            raise InputError(f"it holds {len(tiff.series)} pictures of different kinds; give one")
        series = tiff.series[0]
        page: Any = series.keyframe
        is_white_zero = page.photometric == _TIFF_WHITE_IS_ZERO
        check_size(series.nbytes)
        _require_upright(page.tags.valueof("Orientation"))
        is_decodable = page.compression in tifffile.TIFF.DECOMPRESSORS
        # tifffile takes a stack of three or four slices for the planes of a colour picture. Those
        # come first among the axes, so they stay slices here.
        has_samples = series.axes.endswith("S")

    if is_decodable:
        file.seek(0)
        return _Pixels(imageio.imread(file, plugin="tifffile", index=0), has_samples)
    # For some compressions, such as LZW, tifffile needs a further library.
    pixels = _decode_with_pillow(file, check_size)
    if is_white_zero:  # Pillow has inverted the stored numbers
        return pixels._replace(values=~pixels.values)
    return pixels


# From pixels to the values of nodes.


def _greys(samples: Array) -> Array | None:
    """The grey of each pixel, or None if some pixel has a hue or is transparent."""
    count = samples.shape[-1]  # grey, grey and alpha, RGB or RGBA
    if count > 4:
        return None
    if count in (2, 4):
        opaque = low_bits(8 if samples.itemsize == 1 else 16)
        if not (samples[..., -1] == opaque).all():
            return None
    if count >= 3 and not (samples[..., :3] == samples[..., :1]).all():
        return None
    return samples[..., 0]


def _is_black_and_white(values: Array) -> bool:
    """Whether the values are greys of 8 bits, of which some are white and all others black."""
    if values.dtype != np.uint8 or values.max() != WHITE:
        return False
    return bool(((values == 0) | (values == WHITE)).all())


def _palette_values(places: Array, colours: Array) -> tuple[Array, _Meaning]:
    greys = _greys(colours)
    if greys is None or np.array_equal(greys, places):
        return places, "places in its palette"
    if not _is_black_and_white(greys):
        raise InputError(
            "it is ambiguous whether its values are its greys or their places in its palette; "
            "save it in grey without a palette, or give the palette colours"
        )
    return greys, "greys"


def _node_values(pixels: _Pixels) -> tuple[Array, _Meaning]:
    """One number for each pixel, and what those numbers are."""
    if pixels.colours is not None:
        return _palette_values(pixels.values, pixels.colours)
    if not pixels.has_samples:
        return pixels.values, "greys"
    greys = _greys(pixels.values)
    if greys is None:
        raise InputError(
            "it has colours or transparency, and gridca does not guess which number a colour "
            "stands for; save it in grey or with a palette, with each node's number as its pixel"
        )
    return greys, "greys"


def _require_numbers(values: Array) -> None:
    is_numeric = values.dtype.kind in "biuf"  # boolean, signed, unsigned or floating
    if not is_numeric or values.ndim < 2 or values.size == 0:
        raise InputError(
            f"its pixels are no array of numbers, but {values.dtype} in the shape {values.shape}"
        )


def _say_how_it_is_read(path: PathLike, values: Array, meaning: _Meaning, is_png: bool) -> None:
    if values.dtype != bool:
        content = f"of {meaning} from {values.min()} to {values.max()}"
    elif is_png:
        content = "with 0 for black and 1 for white"
    else:  # in a TIFF file, either of the two may be white
        content = "of 0 and 1"
    shape = format_shape(values.shape)
    say_once(logging.INFO, f"{path} is read with north up, as a {shape} array {content}")


def read_picture(
    path: PathLike, channels: int, may_hold_255: bool, effort: float, check_room: CheckSize
) -> Array:
    """The picture as an array `[y, x]`, or a TIFF stack as `[z, y, x]`.

    If nodes have several `channels`, the array may have a last axis for them. Unless a node
    `may_hold_255`, a picture of only black and white gives False and True.
    """
    source = input_path(path)

    def check_size(nbytes: int) -> None:
        allowed_bytes = effort * max(_MAX_HIDDEN_BYTES, _MAX_EXPANSION * os.path.getsize(source))
        if nbytes > allowed_bytes:
            raise TooCostlyError(
                f"it unpacks to {format_bytes(nbytes)}, which is past the limit for its size; "
                "save it as .npy, or for `verify` allow more, as with --effort 10"
            )
        check_room(nbytes)

    with errors_as_damage(path), source.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Pillow warns of large pictures, but `check_size` decides
        is_png = file.read(len(PNG_SIGNATURE)) == PNG_SIGNATURE
        decode = _decode_png if is_png else _decode_tiff
        pixels = decode(file, check_size)

        shape = pixels.values.shape
        has_channel_axis = channels > 1 and len(shape) > 2 and shape[-1] == channels
        meaning: _Meaning = "labels"
        values = pixels.values
        if not has_channel_axis:
            values, meaning = _node_values(pixels)
        _require_numbers(values)

    y_axis = -3 if has_channel_axis else -2
    values = plain_array(np.flip(values, y_axis), "the picture")
    if not may_hold_255 and _is_black_and_white(values):
        values = values == WHITE
    _say_how_it_is_read(path, values, meaning, is_png)
    return values
