"""An animation as numbered PNG files.

Each file is *signed*: its metadata names gridca. A later run replaces only signed files, so that
it cannot destroy a picture of the user's that happens to have the name of a frame.
"""

import contextlib
import io
import itertools
import logging
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, PngImagePlugin

from gridca.support import palettes
from gridca.support.arrays import Array
from gridca.support.errors import FileError
from gridca.support.files.paths import output_path
from gridca.support.files.writing import reporting_write_errors, writing_together
from gridca.support.text import counted

_SIGNATURE_KEYWORD = "Software"
_SIGNATURE = "gridca"
_USUAL_DIGITS = 4

_logger = logging.getLogger("gridca")


class _NameForm(NamedTuple):
    """The name of a frame's file, apart from the number in it."""

    before: str
    least_digits: int  # 0 for a plain `%d`
    after: str


def _name_form(path: Path) -> _NameForm:
    """The form that a name such as `%03d.png` gives, or else that of `f-0000.png` for `f.png`."""
    placeholder = re.search(r"%0?(\d?)d", path.name)
    if placeholder is None:
        return _NameForm(f"{path.stem}-", _USUAL_DIGITS, path.suffix)
    before = path.name[: placeholder.start()]
    after = path.name[placeholder.end() :]
    return _NameForm(before, int(placeholder[1] or 0), after)


def numbered_name(path: Path, number: int, last: int) -> Path:
    """The path of the frame with this number, in a film that ends with the number `last`.

    All names have as many digits as the last needs, so that they sort in order. Only a plain `%d`
    gets no zeros.
    """
    before, digits, after = _name_form(path)
    if digits > 0:
        digits = max(digits, len(str(last)))
    return path.with_name(before + str(number).zfill(digits) + after)


def _frames_beside(path: Path) -> list[Path]:
    """The files whose names a frame of this animation could have."""
    with reporting_write_errors(path):
        names = sorted(os.listdir(path.parent))
    before, digits, after = _name_form(path)
    number_pattern = f"[0-9]{{{max(1, digits)},}}"
    pattern = re.compile(re.escape(before) + number_pattern + re.escape(after))
    return [path.with_name(name) for name in names if pattern.fullmatch(name)]


def _is_signed(file: Path) -> bool:
    """Whether the file has the signature. One that cannot be read as a PNG has none."""
    with contextlib.suppress(Exception), Image.open(file, formats=["PNG"]) as image:
        return image.info.get(_SIGNATURE_KEYWORD) == _SIGNATURE
    return False


def _looks_like_an_old_frame(file: Path) -> bool:
    """Whether a release before 0.3.0, which signed nothing, may have written the file."""
    with contextlib.suppress(Exception), Image.open(file, formats=["PNG"]) as image:
        if image.mode == "RGB" and not image.info:
            return _has_the_looks_of_a_frame(np.asarray(image))
    return False


def _has_the_looks_of_a_frame(pixels: Array) -> bool:
    """Whether an image has a white margin, both exact greys of gridca's words, and some colour."""
    top_and_left = (pixels[0], pixels[:, 0])
    has_margin = all((line == palettes.WHITE).all() for line in top_and_left)
    word_greys = (palettes.INK, palettes.MUTED)
    has_words = all((pixels == grey).all(axis=2).any() for grey in word_greys)
    has_colour = bool((pixels[..., 0] != pixels[..., 2]).any())
    return has_margin and has_words and has_colour


def check_frame_names(path: Path) -> list[Path]:
    """The unsigned files with the names of frames, all of which look like an earlier release's.

    Raises FileError if any other unsigned file has such a name.
    """
    unsigned = [file for file in _frames_beside(path) if not _is_signed(output_path(file))]
    for file in unsigned:
        if not _looks_like_an_old_frame(file):
            raise FileError(
                f"cannot write {file}: it lacks gridca's signature; move it, or choose another name"
            )
    return unsigned


def _set_aside(old_frames: list[Path]) -> None:
    """Move the files to a new folder. Their looks prove nothing, so they must not be replaced."""
    for number in itertools.count(1):
        folder = old_frames[0].parent / f"earlier-frames-{number}"
        if not os.path.lexists(folder):
            break
    folder.mkdir()
    for file in old_frames:
        file.rename(folder / file.name)
    _logger.warning("%s moved to %s", counted(len(old_frames), "unsigned frame"), folder)


def _signed_png(pixels: Array) -> bytes:
    import imageio.v3 as imageio

    metadata = PngImagePlugin.PngInfo()
    metadata.add_text(_SIGNATURE_KEYWORD, _SIGNATURE)
    stream = io.BytesIO()
    imageio.imwrite(stream, pixels, plugin="pillow", extension=".png", pnginfo=metadata)
    return stream.getvalue()


@contextlib.contextmanager
def numbered_files(path: Path) -> Iterator[Callable[[int, Array], None]]:
    """Yield a function that takes a frame's number and its RGB pixels.

    The files appear together at the end, when the number of digits in their names is known.
    """
    numbers: list[int] = []

    def name_of(number: int) -> Path:
        return numbered_name(path, number, last=numbers[-1])

    with writing_together(path, name_of) as write_file:

        def write(number: int, pixels: Array) -> None:
            numbers.append(number)
            write_file(number, _signed_png(pixels))

        yield write
        old_frames = check_frame_names(path)
        if old_frames:
            _set_aside(old_frames)
    strays = set(_frames_beside(path)) - set(map(name_of, numbers))
    if strays:
        _logger.warning("%s also holds numbered frames from another run", path.parent)
