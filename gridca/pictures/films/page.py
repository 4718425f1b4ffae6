"""An animation as one self-contained HTML page. Users' text reaches it only as JSON, and is shown as text."""

import base64
import contextlib
import json
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from gridca.pictures.frame import Frame, Key
from gridca.pictures.layout import Aside, Layout
from gridca.pictures.stills import Drawing, FrameDrawing, png_bytes, rasterise
from gridca.support.errors import TooLargeError
from gridca.support.files.writing import opened
from gridca.support.palettes import hex_code
from gridca.support.text import printable_data

MAX_BYTES = 300_000_000
_PLAYER_MARKS = {"dot": "anchor"}  # the marks that player.html knows by another name


def _script(kind: str, data: Any) -> bytes:
    text = json.dumps(printable_data(data), separators=(",", ":")).replace("<", "\\u003c")
    return f'<script type="application/json" class="{kind}">{text}</script>\n'.encode()


def _encoded(drawing: Drawing) -> str:
    return base64.b64encode(png_bytes(rasterise(drawing))).decode()


def _legend_entry(key: Key) -> tuple[str, str, str]:
    return _PLAYER_MARKS.get(key.mark, key.mark), hex_code(key.colour), key.text


def _geometry(layout: Layout, frame: Frame) -> dict[str, Any]:
    """Where the nodes are in the frame's image."""
    crop, (origins, scale) = frame.crop or layout.crop, layout.places(frame)
    ranges = [(nodes.start, len(nodes), nodes.step) for nodes in crop.ranges]
    return {
        "origins": origins,
        "scale": scale,
        "rows": frame.sides[1] // frame.stretch,
        "stretch": frame.stretch,
        "ranges": ranges,
    }


@contextlib.contextmanager
def page_writer(path: Path, layout: Layout, fps: float) -> Iterator[Callable[[int, Frame], None]]:
    head, tail = (
        Path(__file__)
        .with_name("player.html")
        .read_text(encoding="utf-8")
        .encode()
        .split(b"<!-- frames -->\n")
    )
    previous: dict[str, tuple[str, bytes]] = {}
    with opened(path) as file:

        def write(number: int, frame: Frame) -> None:
            state: dict[str, Any] = {}
            for name, values in frame.state.items():
                raw = values.dtype.str[1:], values.astype(values.dtype.newbyteorder("<")).tobytes()
                # Null stands for the field's values in the frame before.
                state[name] = (
                    None
                    if previous.get(name) == raw
                    else (raw[0], base64.b64encode(zlib.compress(raw[1])).decode())
                )
                previous[name] = raw
            data = {
                "round": number,
                "words": {
                    "title": frame.title,
                    "status": frame.caption,
                    "story": frame.story,
                    "note": frame.note,
                },
                "stage": frame.stage,
                "legend": [_legend_entry(key) for key in frame.legend],
                "image": _encoded(FrameDrawing(frame, layout)),
                "aside": _encoded(Aside(frame)) if layout.aside and frame.insets else None,
                "asideText": " ".join(inset.title for inset in frame.insets),
                "geometry": _geometry(layout, frame),
                "fields": {name: frame.words.get(name, name) for name in frame.state},
                "state": state,
                "names": {
                    name: {str(state): text for state, text in texts.items()}
                    for name, texts in frame.names.items()
                },
            }
            file.write(_script("frame", data))
            if file.tell() > MAX_BYTES:
                raise TooLargeError(
                    "the page is past the limit of 300 MB; keep every m-th round, or show a smaller region"
                )

        file.write(head + _script("film", {"fps": fps, "size": (layout.width, layout.height)}))
        yield write
        file.write(tail)
