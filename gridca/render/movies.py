"""Writing the frames of an animation as they come."""

import contextlib
import logging
import re
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gridca.render.frame import Frame
from gridca.render.page import page_writer
from gridca.render.painter import Layout
from gridca.render.picture import FrameDrawing, rasterise
from gridca.support.arrays import Array
from gridca.support.errors import InputError, TooLargeError
from gridca.support.extras import require_extra
from gridca.support.files import PathLike, check_writable, replacing

FORMATS = (".gif", ".webp", ".mp4", ".html", ".png")
MAX_HELD_PIXELS = 400_000_000
_LAST_FRAME_MS = 2500

Write = Callable[[int, Frame], None]  # takes the round and its frame


def check_animation(path: PathLike) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"cannot write {path}: an animation's name must end in one of {', '.join(FORMATS)}")
    if suffix == ".mp4":
        require_extra("imageio_ffmpeg", "video")
    check_writable(path)


def _pixels(frame: Frame, layout: Layout) -> Array:
    return np.asarray(rasterise(FrameDrawing(frame, layout)))


def _within_palette(pixels: Array) -> Array:
    """Keep the 255 commonest colours exactly, so that GIF's own quantising cannot shift a label's colour."""
    packed = pixels @ np.array([1 << 16, 1 << 8, 1], np.int32)
    codes, counts = np.unique(packed, return_counts=True)
    colours = codes[:, None] >> np.array([16, 8, 0]) & 255
    kept = colours[np.argsort(-counts, kind="stable")[:255]]
    nearest = kept[np.abs(colours[:, None] - kept).sum(axis=2).argmin(axis=1)]
    return nearest.astype(np.uint8)[np.searchsorted(codes, packed)]


@contextlib.contextmanager
def _held_writer(path: Path, layout: Layout, fps: float) -> Iterator[Write]:
    """GIF and WebP, whose encoders want all frames at once."""
    import imageio.v3 as imageio

    held: list[Array] = []
    suffix, most = path.suffix.lower(), MAX_HELD_PIXELS // (layout.width * layout.height)

    def write(_: int, frame: Frame) -> None:
        if len(held) >= most:
            raise TooLargeError(
                f"{suffix} is limited to {most} frames of this size, as they are all held in memory; keep every "
                "m-th round, choose a smaller region or scale, or write .mp4 or numbered .png files"
            )
        pixels = _pixels(frame, layout)
        held.append(_within_palette(pixels) if suffix == ".gif" else pixels)

    yield write
    durations = [round(1000 / fps)] * (len(held) - 1) + [_LAST_FRAME_MS]
    options = {"duration": durations if len(held) > 1 else _LAST_FRAME_MS, "loop": 0, "lossless": True}
    file: Any
    with replacing(path) as scratch, imageio.imopen(scratch, "w", plugin="pillow", extension=suffix) as file:
        while held:
            file.write(held.pop(0), is_batch=False, **(options if not held else {}))


@contextlib.contextmanager
def _video_writer(path: Path, layout: Layout, fps: float) -> Iterator[Write]:
    import imageio.v2 as imageio

    options: dict[str, Any] = {"format": "FFMPEG", "fps": fps, "macro_block_size": 2, "quality": None}
    options["output_params"] = ["-crf", "14", "-tune", "animation"]
    even = (0, layout.height % 2), (0, layout.width % 2), (0, 0)
    with replacing(path) as scratch, imageio.get_writer(scratch, **options) as video:
        yield lambda _, frame: video.append_data(np.pad(_pixels(frame, layout), even, "edge"))  # type: ignore[attr-defined]


def numbered_name(path: Path, number: int) -> Path:
    name, replaced = re.subn(r"%0?(\d?)d", lambda match: str(number).zfill(int(match[1] or 0)), path.name, count=1)
    return path.with_name(name if replaced else f"{path.stem}-{number:04d}{path.suffix}")


@contextlib.contextmanager
def _numbered_writer(path: Path, layout: Layout, fps: float) -> Iterator[Write]:
    try:
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=path.parent) as folder:
            scratch = Path(folder, path.name)
            yield lambda number, frame: rasterise(FrameDrawing(frame, layout)).save(numbered_name(scratch, number))
            written = {file.replace(path.with_name(file.name)) for file in sorted(Path(folder).iterdir())}
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    form = re.sub(r"\d+", "0", numbered_name(path, 0).name)
    if any(re.sub(r"\d+", "0", file.name) == form and file not in written for file in path.parent.iterdir()):
        logging.getLogger("gridca").warning("%s also holds numbered frames from another run", path.parent)


def open_writer(path: Path, layout: Layout, fps: float) -> contextlib.AbstractContextManager[Write]:
    writers = {".mp4": _video_writer, ".png": _numbered_writer, ".html": page_writer}
    return writers.get(path.suffix.lower(), _held_writer)(path, layout, fps)
