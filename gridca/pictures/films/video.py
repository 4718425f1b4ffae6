"""An animation as MP4, through FFmpeg.

FFmpeg writes a scratch file itself, which is examined before it takes its place. The program is
the one that imageio's plugin brings. It is run directly, because that plugin ignores FFmpeg's exit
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

# An MP4 file is a row of *boxes*. A box starts with a header: its length in 4 bytes, and its kind
# in 4 more. If the length reads 1, then the true length follows in another 8 bytes.
_HEADER_BYTES = 8
_LONG_HEADER_BYTES = 16
_LENGTH_FOLLOWS = 1
_INDEX_KIND = b"moov"

_MOST_COMPLAINT_CHARACTERS = 200


def find_encoder() -> str:
    """The path of FFmpeg. Raises an error if the extra `video` or the program is missing."""
    library = require_extra("imageio_ffmpeg", "video")
    try:
        return str(library.get_ffmpeg_exe())
    except RuntimeError as error:
        raise BackendError(f"MP4 needs FFmpeg: {error}") from None


def _is_whole(video: Path) -> bool:
    """Whether the file is exactly a row of boxes that ends with the index, as a whole one does."""
    size = video.stat().st_size
    start = 0
    kind = b""
    with video.open("rb") as file:
        while start < size:
            file.seek(start)
            header = file.read(_LONG_HEADER_BYTES)
            length = int.from_bytes(header[:4])
            kind = header[4:_HEADER_BYTES]
            if length == _LENGTH_FOLLOWS:
                length = int.from_bytes(header[_HEADER_BYTES:])
            if length < _HEADER_BYTES:
                return False
            start += length
    return start == size and kind == _INDEX_KIND


def _finish(encoder: subprocess.Popen[bytes], video: Path) -> None:
    """Wait for FFmpeg to end, and raise OSError with the cause unless the video is whole."""
    _, errors = encoder.communicate()
    if encoder.returncode < 0:
        raise OSError(f"FFmpeg was stopped: {signal.strsignal(-encoder.returncode)}")
    if encoder.returncode == 0 and _is_whole(video):
        return
    complaints = errors.decode(errors="replace").strip().splitlines()
    if not complaints:
        raise OSError("FFmpeg failed: it left the video incomplete")
    raise OSError(f"FFmpeg failed: {complaints[0][-_MOST_COMPLAINT_CHARACTERS:]}")


def _command(video: Path, width: int, height: int, fps: float) -> list[str]:
    """The command that encodes raw RGB frames from standard input as H.264."""
    general_options = "-y -v error -xerror"
    input_options = f"-f rawvideo -pix_fmt rgb24 -s {width}x{height} -r {fps:.2f} -i -"
    output_options = "-an -vcodec libx264 -pix_fmt yuv420p -crf 14 -tune animation -f mp4"
    options = f"{general_options} {input_options} {output_options}".split()
    # Without "file:", FFmpeg could read a path with a colon as a protocol.
    return [find_encoder(), *options, f"file:{video}"]


@contextlib.contextmanager
def encoding(path: Path, width: int, height: int, fps: float) -> Iterator[Callable[[Array], None]]:
    """Yield a function that takes a frame's RGB pixels. Both sides must be even."""
    with replacing(path) as scratch:
        command = _command(scratch, width, height, fps)
        with child.running(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as encoder:

            def write(pixels: Array) -> None:
                assert encoder.stdin is not None
                try:
                    encoder.stdin.write(pixels.tobytes())
                except OSError:
                    # A broken pipe says little, but FFmpeg's own message names the cause.
                    _finish(encoder, scratch)
                    raise

            yield write
            _finish(encoder, scratch)
