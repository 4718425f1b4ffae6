"""An animation as numbered PNG files. Each is signed, so that a later run replaces none but gridca's own."""

import contextlib
import io
import itertools
import logging
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from PIL import Image, PngImagePlugin

from gridca.support import palettes
from gridca.support.arrays import Array
from gridca.support.errors import FileError
from gridca.support.files.paths import output_path
from gridca.support.files.writing import reporting, writing_together
from gridca.support.text import counted

_SIGNATURE = "Software", "gridca"


def _name_parts(path: Path) -> tuple[str, int, str]:
    """What comes before a frame's number, its least digits, and what comes after."""
    if place := re.search(r"%0?(\d?)d", path.name):
        return path.name[: place.start()], int(place[1] or 0), path.name[place.end() :]
    return f"{path.stem}-", 4, path.suffix


def numbered_name(path: Path, number: int, last: int) -> Path:
    """All names have as many digits as the last needs, so that they sort in order. A plain `%d` is left as it is."""
    before, digits, after = _name_parts(path)
    digits = digits and max(digits, len(str(last)))
    return path.with_name(before + str(number).zfill(digits) + after)


def _frames_beside(path: Path) -> list[Path]:
    """The files whose names a frame of this animation could have."""
    with reporting(path):
        names = sorted(os.listdir(path.parent))
    before, digits, after = _name_parts(path)
    form = re.compile(f"{re.escape(before)}[0-9]{{{max(1, digits)},}}{re.escape(after)}")
    return [path.with_name(name) for name in names if form.fullmatch(name)]


def _is_signed(frame: Path) -> bool:
    with contextlib.suppress(Exception), Image.open(frame, formats=["PNG"]) as image:
        return image.info.get(_SIGNATURE[0]) == _SIGNATURE[1]
    return False


def _looks_like_an_old_frame(frame: Path) -> bool:
    """Releases before 0.3.0 signed nothing. Their frames have a white margin, and words in two exact greys."""
    with contextlib.suppress(Exception), Image.open(frame, formats=["PNG"]) as image:
        if image.mode == "RGB" and not image.info:
            pixels = np.asarray(image)
            has_margin = (pixels[0] == palettes.WHITE).all() and (
                pixels[:, 0] == palettes.WHITE
            ).all()
            has_words = all(
                (pixels == colour).all(axis=2).any() for colour in (palettes.INK, palettes.MUTED)
            )
            return bool(has_margin and has_words and (pixels[..., 0] != pixels[..., 2]).any())
    return False


def unsigned_frames(path: Path) -> list[Path]:
    """Those beside `path` that an earlier release may have written. Raises FileError for any other unsigned one."""
    unsigned = [frame for frame in _frames_beside(path) if not _is_signed(output_path(frame))]
    for frame in unsigned:
        if not _looks_like_an_old_frame(frame):
            raise FileError(
                f"cannot write {frame}: it lacks gridca's signature; move it, or choose another name"
            )
    return unsigned


def _set_aside(frames: list[Path]) -> None:
    """Their looks prove nothing, so they are kept."""
    folders = (frames[0].parent / f"earlier-frames-{number}" for number in itertools.count(1))
    folder = next(folder for folder in folders if not os.path.lexists(folder))
    folder.mkdir()
    for frame in frames:
        frame.rename(folder / frame.name)
    logging.getLogger("gridca").warning(
        "%s moved to %s", counted(len(frames), "unsigned frame"), folder
    )


def _signed_png(pixels: Array) -> bytes:
    import imageio.v3 as imageio

    signature = PngImagePlugin.PngInfo()
    signature.add_text(*_SIGNATURE)
    stream = io.BytesIO()
    imageio.imwrite(stream, pixels, plugin="pillow", extension=".png", pnginfo=signature)
    return stream.getvalue()


@contextlib.contextmanager
def numbered_files(path: Path) -> Iterator[Callable[[int, Array], None]]:
    """Yield a function that takes a frame's number and its RGB pixels. The files appear together at the end."""
    numbers: list[int] = []
    with writing_together(path, lambda number: numbered_name(path, number, numbers[-1])) as keep:

        def write(number: int, pixels: Array) -> None:
            numbers.append(number)
            keep(number, _signed_png(pixels))

        yield write
        if unsigned := unsigned_frames(path):
            _set_aside(unsigned)
    if set(_frames_beside(path)) - {numbered_name(path, number, numbers[-1]) for number in numbers}:
        logging.getLogger("gridca").warning(
            "%s also holds numbered frames from another run", path.parent
        )
