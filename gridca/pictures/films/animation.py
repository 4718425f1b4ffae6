"""Recording a torus round by round."""

import base64
import contextlib
import html
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridca.engine import Torus, Workbench
from gridca.engine.scenes import Colours, Names, Scene
from gridca.pictures import overviews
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
_DIAGRAM_PIXELS = 720  # the height that a cycle's diagram aims for
_ROW_PIXELS = 10  # a round's row is stretched to at most this height
_WIDE_PIXELS = 540  # over a picture this wide with insets, an explanation takes two lines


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
        self.crop = crop
        self._final = False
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


@dataclass(frozen=True)
class _Space:
    """What the layout of a film must leave room for, besides the legends."""

    crop: Crop
    edges: bool
    bare: bool
    insets: bool
    explanation_lines: int

    def layout(
        self, legends: Sequence[Sequence[Key]], legend_lines: int, rows: int | None = None
    ) -> Layout:
        return Layout(
            self.crop,
            legends,
            self.edges,
            self.bare,
            rows=rows,
            least_lines=legend_lines,
            explanation=self.explanation_lines,
            aside=self.insets,
        )


def _space_for(film: Film, animation: Animation, crop: Crop, edges: bool) -> _Space:
    is_run = film.users_scene is None
    scene = Workbench(film.torus).log.scene or film.users_scene
    wants_insets = is_run or (scene is not None and scene.style == "bits")
    has_insets = wants_insets and len(film.torus.shape) <= 2 and not film.view.bare
    if not is_run:
        explanation_lines = 1
    elif has_insets and crop.sides[2] * crop.scale >= _WIDE_PIXELS:
        explanation_lines = 2
    else:
        explanation_lines = 3
    bare = film.view.bare or animation._is_page  # the page has its words as text
    return _Space(crop, edges, bare, has_insets, explanation_lines)


def _write_diagram(
    animation: Animation, view: View, space: _Space, rows: list[tuple[int, Frame]]
) -> None:
    """Write a cycle's film, in which each frame stacks the latest of these rounds' rows."""
    scale = space.crop.scale
    height = min(len(rows), max(8, _DIAGRAM_PIXELS // scale))
    row_pixels = min(_ROW_PIXELS, _DIAGRAM_PIXELS // height)
    stretch = 1 if view.bare else max(1, row_pixels // scale)
    frames = [frame for _, frame in rows]
    stacks = [frames[max(0, end - height) : end] for end in range(1, len(rows) + 1)]
    legends = list({diagrams.legend_of(stack)[0] for stack in stacks})
    layout = space.layout(legends, legend_lines=1, rows=height * stretch)
    with animation._writing(layout, view) as write:
        for (number, _), stack in zip(rows, stacks, strict=True):
            write(number, diagrams.stacked(stack, height, stretch))


@contextlib.contextmanager
def _frame_writer(
    film: Film, animation: Animation, space: _Space, opening: Frame
) -> Iterator[Write]:
    """A function that takes the film's frames, each with its round."""
    if len(film.torus.shape) == 1:
        # A diagram's height is known only at the end, and its rows are small enough to keep.
        rows: list[tuple[int, Frame]] = []
        yield lambda number, frame: rows.append((number, frame))
        _write_diagram(animation, film.view, space, rows)
        return
    legends = [longest_legend(film.presentation.problem), opening.legend]
    legend_lines = 2 if film.presentation.is_built_in else 3
    with animation._writing(space.layout(legends, legend_lines), film.view) as write:
        yield write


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
    landmarks = presentation.landmarks if overviews.is_free(view) else None
    if landmarks is None:
        crop = resolve(view, torus.shape, edges, moving=True, whole=users_scene is not None)
    else:
        crop = overviews.overview_crop(torus.shape, landmarks.span)
        edges = False  # an overview is too fine to show them
    film = Film(torus, view, presentation, users_scene)
    maker = FrameMaker(film, crop, zooms=landmarks is not None)
    opening = maker.frame()
    space = _space_for(film, animation, crop, edges)
    with _frame_writer(film, animation, space, opening) as write:
        if spacing is not None and view.every == 1:
            recorder: Recorder = _SparseRecorder(torus, maker, opening, crop, spacing, write)
        else:
            recorder = Recorder(torus, maker, opening, crop, view.every, write)
        with Workbench(torus).watched(recorder.observe, spacing is None):
            yield recorder
        recorder.close()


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
    """Record the rounds of the body of a `with`.

    The film shows `field`, by default the first, until `torus.show` says otherwise. The format
    follows the extension. Without a path, the animation is a player for Jupyter. `names` and
    `colours` are as in `draw`.

    Example:
        >>> import gridca
        >>> torus = gridca.Torus((2, 2), backend="numpy")
        >>> torus["x"] = [[0, 1], [2, 3]]
        >>> with gridca.animate(torus) as animation:
        ...     torus.step(lambda node: {"x": node.x[0, 1]}, 2)
        >>> animation.rounds
        [0, 1, 2]
    """
    scene = Scene(chosen_field(torus, field), names=names, colours=colours)
    animation = Animation(path)
    presentation = Presentation(title or scene.field)
    with recording(torus, animation, view or View(), presentation, users_scene=scene):
        yield animation
