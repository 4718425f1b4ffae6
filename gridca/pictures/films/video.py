"""MP4 through FFmpeg. It writes the file itself, so its work is examined before the file takes its place.

The program is the one that imageio's plugin brings. It is run directly, because that plugin ignores FFmpeg's exit
status and messages, so a full disk would leave a broken video and no cause.
"""

import contextlib
import signal
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path

from gridca.support.arrays import Array
from gridca.support.errors import BackendError
from gridca.support.extras import require_extra
from gridca.support.files.writing import replacing
from gridca.support.processes import child


def find_encoder() -> str:
    library = require_extra("imageio_ffmpeg", "video")
    try:
        return str(library.get_ffmpeg_exe())
    except RuntimeError as error:
        raise BackendError(f"MP4 needs FFmpeg: {error}") from None


def _is_whole(video: Path) -> bool:
    """An MP4 file is a row of boxes that each start with their length, and its index comes last."""
    size, start, kind = video.stat().st_size, 0, b""
    with video.open("rb") as file:
        while start < size:
            file.seek(start)
            head = file.read(16)
            length, kind = int.from_bytes(head[:4]), head[4:8]
            if (length := int.from_bytes(head[8:]) if length == 1 else length) < 8:
                return False
            start += length
    return start == size and kind == b"moov"


def _finish(encoder: subprocess.Popen[bytes], video: Path) -> None:
    complaints = encoder.communicate()[1].decode(errors="replace").strip().splitlines()
    if encoder.returncode < 0:
        raise OSError(f"FFmpeg was stopped: {signal.strsignal(-encoder.returncode)}")
    if encoder.returncode or not _is_whole(video):
        raise OSError(
            f"FFmpeg failed: {complaints[0][-200:] if complaints else 'it left the video incomplete'}"
        )


@contextlib.contextmanager
def encoding(path: Path, width: int, height: int, fps: float) -> Iterator[Callable[[Array], None]]:
    """Yield a function that takes a frame's RGB pixels. Both sides must be even."""
    source = f"-f rawvideo -pix_fmt rgb24 -s {width}x{height} -r {fps:.2f} -i -"
    result = "-an -vcodec libx264 -pix_fmt yuv420p -crf 14 -tune animation -f mp4"
    with replacing(path) as scratch:
        command = [
            find_encoder(),
            *f"-y -v error -xerror {source} {result}".split(),
            f"file:{scratch}",
        ]
        with child.running(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as encoder:

            def write(pixels: Array) -> None:
                assert encoder.stdin is not None
                try:
                    encoder.stdin.write(pixels.tobytes())
                except OSError:
                    _finish(encoder, scratch)  # which knows the cause
                    raise

            yield write
            _finish(encoder, scratch)
