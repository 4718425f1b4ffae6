"""Writing the frames of an animation as they come."""

import contextlib
import io
import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from gridca.engine.backends.base import free_host_memory
from gridca.pictures.films.numbered_frames import numbered_files, unsigned_frames
from gridca.pictures.films.page import page_writer
from gridca.pictures.films.video import encoding, find_encoder
from gridca.pictures.frame import Frame
from gridca.pictures.layout import Layout
from gridca.pictures.stills import FrameDrawing, rasterise
from gridca.support.arrays import Array
from gridca.support.errors import InputError, TooLargeError
from gridca.support.files.paths import PathLike, local_path
from gridca.support.files.writing import check_writable, write_bytes

FORMATS = (".gif", ".webp", ".mp4", ".html", ".png")
MAX_HELD_PIXELS = 1_000_000_000
_LAST_FRAME_MS = 2500
_TIME_UNITS = {".gif": 10, ".webp": 1}  # in milliseconds
_FLAT_RUN = 6  # pixels

Write = Callable[[int, Frame], None]  # takes the round and its frame


def check_animation(path: PathLike) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(
            f"cannot write {path}: an animation's name must end in one of {', '.join(FORMATS)}"
        )
    if suffix == ".mp4":
        find_encoder()
    check_writable(path)
    if suffix == ".png":
        unsigned_frames(local_path(path))  # which refuses to go near a file of the user's


def _image(frame: Frame, layout: Layout) -> Image.Image:
    return rasterise(FrameDrawing(frame, layout))


class _Held(NamedTuple):
    pixels: Array  # RGB, or places in the palette
    palette: bytes | None = None


def _within_palette(image: Image.Image) -> _Held:
    """Keep 255 colours exactly, as GIF's own quantising is slow and could shift a label's colour."""
    packed = np.asarray(image.convert("RGBX")).view("<u4").reshape(-1)
    starts = np.r_[0, np.flatnonzero(packed[1:] != packed[:-1]) + 1]
    lengths = np.diff(starts, append=len(packed))
    codes, runs = np.unique(packed[starts], return_inverse=True)
    colours = codes[:, None].astype(int) >> np.array([0, 8, 16]) & 255
    # Colours that fill an area come before the many shades of the letters' edges.
    kept = colours[
        np.lexsort((-np.bincount(runs, lengths), -np.bincount(runs, lengths >= _FLAT_RUN)))[:255]
    ]
    nearest = np.abs(colours[:, None] - kept).sum(axis=2).argmin(axis=1).astype(np.uint8)
    return _Held(
        nearest[runs].repeat(lengths).reshape(image.height, image.width),
        kept.astype(np.uint8).tobytes(),
    )


def _durations(frames: int, fps: float, unit: int) -> list[int]:
    """The milliseconds of each frame, in whole units. Each starts at the nearest time, so the rate is kept."""
    starts = [unit * round(number * 1000 / fps / unit) for number in range(frames)]
    return [later - earlier for earlier, later in itertools.pairwise(starts)] + [_LAST_FRAME_MS]


def _encoded(held: list[_Held], suffix: str, fps: float) -> bytes:
    """The whole file. It is made in memory, as an encoder in C may miss a short write. `held` is emptied."""
    import imageio.v3 as imageio

    durations = _durations(len(held), fps, _TIME_UNITS[suffix])
    options = {
        "duration": durations if len(held) > 1 else _LAST_FRAME_MS,
        "loop": 0,
        "lossless": True,
    }
    stream = io.BytesIO()
    movie: Any
    with imageio.imopen(stream, "w", plugin="pillow", extension=suffix) as movie:
        while held:
            pixels, palette = held.pop(0)
            movie.write(pixels, is_batch=False, **options)
            # imageio's options take one palette for the whole film, and its 256 colours would not all be exact.
            if palette is not None:
                movie.images_to_write[-1].putpalette(palette)
    return stream.getvalue()


@contextlib.contextmanager
def _held_writer(path: Path, layout: Layout, fps: float) -> Iterator[Write]:
    """GIF and WebP, whose encoders want all frames at once."""
    held: list[_Held] = []
    suffix = path.suffix.lower()
    pixels = min(MAX_HELD_PIXELS, free_host_memory() // (3 if suffix == ".gif" else 5))
    most = pixels // (layout.width * layout.height)

    def write(_: int, frame: Frame) -> None:
        if len(held) >= most:
            raise TooLargeError(
                f"{suffix} is limited to {most} frames of this size, as they are all held in memory; keep every "
                "m-th round, choose a smaller region or scale, or write .mp4 or numbered .png files"
            )
        image = _image(frame, layout)
        held.append(_within_palette(image) if suffix == ".gif" else _Held(np.asarray(image)))

    yield write
    write_bytes(path, _encoded(held, suffix, fps))


@contextlib.contextmanager
def _video_writer(path: Path, layout: Layout, fps: float) -> Iterator[Write]:
    even = (0, layout.height % 2), (0, layout.width % 2), (0, 0)
    with encoding(
        path, layout.width + layout.width % 2, layout.height + layout.height % 2, fps
    ) as write:
        yield lambda _, frame: write(np.pad(np.asarray(_image(frame, layout)), even, "edge"))


@contextlib.contextmanager
def _numbered_writer(path: Path, layout: Layout, fps: float) -> Iterator[Write]:
    with numbered_files(path) as write:
        yield lambda number, frame: write(number, np.asarray(_image(frame, layout)))


def open_writer(path: Path, layout: Layout, fps: float) -> contextlib.AbstractContextManager[Write]:
    writers = {".mp4": _video_writer, ".png": _numbered_writer, ".html": page_writer}
    return writers.get(path.suffix.lower(), _held_writer)(path, layout, fps)
