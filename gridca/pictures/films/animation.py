"""Recording a torus round by round."""

import base64
import contextlib
import html
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from gridca.engine import Torus, Workbench
from gridca.engine.scenes import Colours, Names, Scene
from gridca.pictures import scales
from gridca.pictures.fields import chosen_field
from gridca.pictures.films import diagrams
from gridca.pictures.films.film import Film
from gridca.pictures.films.frame_maker import FrameMaker
from gridca.pictures.films.movies import Write, check_animation, open_writer
from gridca.pictures.films.numbered_frames import numbered_name
from gridca.pictures.frame import Frame, Key
from gridca.pictures.layout import Layout
from gridca.pictures.outcome import longest_legend
from gridca.pictures.presentation import Presentation
from gridca.pictures.view import Crop, View, resolve
from gridca.support.files.paths import PathLike, local_path
from gridca.support.files.writing import write_bytes

DEFAULT_FPS = 4.0
_DIAGRAM_PIXELS, _ROW_PIXELS = 720, 10


class Animation:
    """A written animation: its `path`, and the `rounds` that have a frame. It shows itself in Jupyter."""

    def __init__(self, path: PathLike | None) -> None:
        self._folder = tempfile.TemporaryDirectory() if path is None else None
        self.path = (
            Path(self._folder.name, "animation.html") if self._folder else local_path(path or "")
        )
        self.rounds: list[int] = []
        self._height = self._last_number = 0

    @property
    def _is_page(self) -> bool:
        return self.path.suffix.lower() == ".html"

    @contextlib.contextmanager
    def _writing(self, layout: Layout, view: View) -> Iterator[Write]:
        self._height = layout.height
        with open_writer(self.path, layout, view.fps or DEFAULT_FPS) as write:

            def counted(number: int, frame: Frame) -> None:
                self._last_number = (
                    len(self.rounds) if view.consecutive and not self._is_page else number
                )
                self.rounds.append(number)
                write(self._last_number, frame)

            yield counted

    def __getstate__(self) -> dict[str, Any]:
        """A temporary folder ends with its process, so its page travels instead."""
        return vars(self) | {"_folder": self._folder and self.path.read_bytes()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if (page := state["_folder"]) is not None:
            self._folder = tempfile.TemporaryDirectory()
            self.path = Path(self._folder.name, self.path.name)
            write_bytes(self.path, page)

    def _repr_html_(self) -> str:
        kind = self.path.suffix.lower()[1:]
        if kind == "html":
            page = html.escape(self.path.read_text(encoding="utf-8"))
            style = f"width:100%;height:{max(self._height, 440) + 290}px;border:0"
            return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'
        shown = (
            numbered_name(self.path, self._last_number, self._last_number)
            if kind == "png"
            else self.path
        )
        data = base64.b64encode(shown.read_bytes()).decode()
        if kind == "mp4":
            return f'<video controls src="data:video/mp4;base64,{data}"></video>'
        return f'<img alt="An animation" src="data:image/{kind};base64,{data}">'


class Recorder:
    """Holds back the newest frame, so that the verified output can take the place of the last round's."""

    def __init__(
        self, torus: Torus, maker: FrameMaker, opening: Frame, crop: Crop, every: int, write: Write
    ) -> None:
        self._torus = torus
        self._maker = maker
        self._every = every
        self._write = write
        self.crop, self._final = crop, False
        self._held = torus.rounds, opening

    def finish(self, frame: Frame) -> None:
        self._hold(self._torus.rounds, frame)
        self._final = True

    def _hold(self, number: int, frame: Frame) -> None:
        if self._held[0] != number:
            self._write(*self._held)
        self._held = number, frame

    def observe(self, torus: Torus) -> None:
        if torus.rounds - self._held[0] >= self._every:
            self._hold(torus.rounds, self._maker.frame())

    def close(self) -> None:
        if self._held[0] != self._torus.rounds or not self._final:
            self._hold(self._torus.rounds, self._maker.frame())
        self._write(*self._held)


class _SparseRecorder(Recorder):
    """For a run of thousands of rounds. It keeps the end of each scene too, and no frame like the one before."""

    _spare: tuple[Scene | None, int, Frame] | None = None

    def _offer(self, number: int, frame: Frame) -> None:
        if not frame.looks_like(self._held[1]):
            self._hold(number, frame)

    def _end_scene(self) -> None:
        if self._spare is not None and self._spare[1] < self._torus.rounds:
            self._offer(*self._spare[1:])

    def observe(self, torus: Torus) -> None:
        scene, frame = Workbench(torus).log.scene, self._maker.frame()
        if self._spare is not None and self._spare[0] is not scene:
            self._end_scene()
        if (
            self._spare is None
            or self._spare[0] is not scene
            or not frame.looks_like(self._spare[2])
        ):
            self._spare = scene, torus.rounds, frame
        if torus.rounds - self._held[0] >= self._every:
            self._offer(*self._spare[1:])

    def finish(self, frame: Frame) -> None:
        self._end_scene()
        super().finish(frame)


@contextlib.contextmanager
def recording(
    torus: Torus,
    animation: Animation,
    view: View,
    presentation: Presentation,
    edges: bool = False,
    users_scene: Scene | None = None,
    spacing: int | None = None,
) -> Iterator[Recorder]:
    """Record the rounds of the body of a `with`, and write the animation.

    `users_scene` is what a user asked to see of their own torus. With `spacing`, frames are about
    so many rounds apart, and a fused torus stays fused.
    """
    check_animation(animation.path)
    landmarks = presentation.landmarks if scales.is_free(view) else None
    if landmarks is None:
        crop = resolve(view, torus.shape, edges, moving=True, whole=users_scene is not None)
    else:
        crop, edges = scales.overview_crop(torus.shape, landmarks.span), False
    film = Film(torus, view, presentation, users_scene)
    maker = FrameMaker(film, crop, zooms=landmarks is not None)
    opening, scene = maker.frame(), Workbench(torus).log.scene or users_scene
    has_insets = users_scene is None or (scene is not None and scene.style == "bits")
    aside = has_insets and len(torus.shape) <= 2 and not view.bare

    def writing(
        rows: int | None, legends: Sequence[Sequence[Key]]
    ) -> contextlib.AbstractContextManager[Write]:
        bare = view.bare or animation._is_page  # the page has its words as text
        lines = 1 if rows else 2 if presentation.is_built_in else 3
        told = (
            1
            if users_scene is not None
            else 2
            if crop.sides[2] * crop.scale >= 540 and aside
            else 3
        )
        return animation._writing(
            Layout(crop, legends, edges, bare, rows, lines, told, aside), view
        )

    with contextlib.ExitStack() as stack:
        rows: list[tuple[int, Frame]] = []
        if (
            len(torus.shape) == 1
        ):  # a diagram's height is known only at the end, and its rows are small
            write: Write = lambda *row: rows.append(row)  # noqa: E731
        else:
            write = stack.enter_context(
                writing(None, [longest_legend(presentation.problem), opening.legend])
            )
        if spacing is not None and view.every == 1:
            recorder: Recorder = _SparseRecorder(torus, maker, opening, crop, spacing, write)
        else:
            recorder = Recorder(torus, maker, opening, crop, view.every, write)
        with Workbench(torus).watched(recorder.observe, spacing is None):
            yield recorder
        recorder.close()
        if rows:
            height = min(len(rows), max(8, _DIAGRAM_PIXELS // crop.scale))
            stretch = (
                1
                if view.bare
                else max(1, min(_ROW_PIXELS, _DIAGRAM_PIXELS // height) // crop.scale)
            )
            shown = [
                [frame for _, frame in rows[max(0, end - height) : end]]
                for end in range(1, len(rows) + 1)
            ]
            write = stack.enter_context(
                writing(height * stretch, list({diagrams.legend_of(frames)[0] for frames in shown}))
            )
            for (number, _), frames in zip(rows, shown, strict=True):
                write(number, diagrams.stacked(frames, height, stretch))


@contextlib.contextmanager
def animate(
    torus: Torus,
    path: PathLike | None = None,
    *,
    field: str | None = None,
    title: str = "",
    names: Names | None = None,
    colours: Colours | None = None,
    view: View | None = None,
) -> Iterator[Animation]:
    """Record the rounds of a `with` block, showing `field` (the first by default) until `torus.show` says otherwise.

    The format follows the extension. Without a path, the animation is a player for Jupyter. `names` and `colours`
    are as in `draw`.
    """
    scene = Scene(chosen_field(torus, field), names=names, colours=colours)
    animation = Animation(path)
    presentation = Presentation(title or scene.field)
    with recording(torus, animation, view or View(), presentation, users_scene=scene):
        yield animation
