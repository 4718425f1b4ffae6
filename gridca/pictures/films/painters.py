"""The frame for one round, from the state of the torus and the scene that its algorithm has set."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gridca.algorithms.verifier import judge, problem_checks
from gridca.engine import Torus, Workbench
from gridca.engine.scenes import Scene, Squares, State
from gridca.pictures import frame as frames, insets, scales
from gridca.pictures.field_words import field_words
from gridca.pictures.frame import Frame, Inset, Key
from gridca.pictures.outcome import id_numbers, key_numbers, problem_frame
from gridca.pictures.states import States
from gridca.pictures.subject import Subject
from gridca.pictures.view import Crop, View
from gridca.support import palettes
from gridca.support.arrays import Array
from gridca.support.text import counted
from gridca.support.windows import as_window

_RAMP_STEPS = 32
_BITS_SCALE = 36  # pixels that a node needs for its bits


@functools.cache
def _ramp(hue: int) -> Array:
    return palettes.ramp(np.arange(_RAMP_STEPS + 1) / _RAMP_STEPS, hue)


def _ramp_frame(values: Array, top: int, name: str, hue: int, minima: bool) -> Frame:
    shares = np.clip(values.astype(np.float32) / max(top, 1), 0, 1)
    shares = np.cbrt(shares) if minima else shares  # the root spreads out the small values
    dark, light = map(tuple, _ramp(hue)[[0, -1]].tolist())
    legend = Key("cell", dark, f"low {name}"), Key("cell", light, f"high {name}")
    return Frame(
        _ramp(hue).take(np.rint(shares * _RAMP_STEPS).astype(np.intp), axis=0), legend=legend
    )


@functools.lru_cache(maxsize=1)
def _some_windows(crop: Crop, window: tuple[int, ...]) -> tuple[Array, Array]:
    """Which nodes are in the windows of a few spread-out ones, and how far each is from its middle."""
    offsets = []
    for nodes, side in zip((range(1), *crop.ranges)[-2:], (1, *window)[-2:], strict=True):
        spacing = max(side + 3, len(nodes) * nodes.step // 3) if len(nodes) > 1 else 1
        offsets.append(
            (np.array(nodes) - nodes[len(nodes) // 2] + spacing // 2) % spacing - spacing // 2
        )
    y, x = np.ix_(*offsets)
    plane = [(0, *cell)[-2:] for cell in as_window(window).offsets() if not any(cell[:-2])]
    return np.any([(y == dy) & (x == dx) for dy, dx in plane], axis=0), abs(y) + abs(x)


def _window_frame(crop: Crop, window: tuple[int, ...], reach: int) -> Frame:
    """Every node gathers its window; this marks how far a few of them have got."""
    inside, distance = _some_windows(crop, window)
    colours = [palettes.BLANK, palettes.tint(palettes.SKY, 0.3), palettes.SKY, palettes.VERMILION]
    levels = np.broadcast_to(inside * (1 + (distance <= reach) + (distance == 0)), crop.sides)
    texts = {3: "a node, as an example", 2: "it has heard from here", 1: "the rest of its window"}
    return Frame(
        frames.paint_cells(levels, colours),
        legend=tuple(Key("cell", colours[i], texts[i]) for i in texts),
    )


def _mask(source: str | Callable[[State], Array] | None, state: State) -> Array | None:
    if callable(source):
        return source(state)
    return state[source] != 0 if source is not None and source in state else None


class Story:
    """With `roams`, the crop is an overview, and each scene is shown at the scale that suits it."""

    def __init__(
        self,
        torus: Torus,
        crop: Crop,
        view: View,
        subject: Subject,
        first: Scene | None,
        roams: bool,
    ) -> None:
        self._torus, self._overview, self._view, self._subject = torus, crop, view, subject
        self._log, self._first, self._roams = Workbench(torus).log, first, roams
        self._words = field_words(subject.is_built_in)
        self._tops: dict[object, int] = {}
        self._hues = {"scrambled ID": 0} if subject.is_scrambled else {}
        self._states: dict[tuple[str, ...], States] = {}
        self._id_numbers: tuple[Array, str] | None = None
        self._before: dict[str, Array] = {}
        self._last: tuple[int, Array | None] = (
            0,
            None,
        )  # the round of the frame before, and what it showed
        self._shown = ""

        self._scene: Scene | None = None
        self._crop, self._whereabouts = crop, list[Inset]()
        self._at_rest: Frame | None = None
        self._keys: Array | None = None
        self._contest: insets.Contest | None = None
        self._squares: tuple[set[scales.Square], set[scales.Square]] = (
            set(),
            set(),
        )  # all, and the newest

    def _read(self, name: str, crop: Crop) -> Array:
        slices = crop.slices
        if (subgrid := Workbench(self._torus).subgrid) is not None:  # the crop's light cone
            slices = tuple(
                slice(c.start, c.stop, r.step)
                for c, r in zip(subgrid.core, crop.ranges, strict=True)
            )
        return self._torus.read(name, slices).reshape(crop.sides)

    def _enter(self, scene: Scene | None) -> None:
        self._scene, self._crop, self._whereabouts = scene, self._overview, []
        if (
            not self._roams
            or scene is None
            or scene.span is None
            or scene.span >= max(self._overview.sides)
        ):
            return
        marks = self._read(str(scene.marks), self._overview)[0] != 0
        self._crop = scales.busiest(marks, self._overview, scene.span)
        self._whereabouts = [
            insets.overview(
                marks, f"each {scene.marked}", scales.box_of(self._crop, self._overview)
            )
        ]

    def _latest(self, state: dict[str, Array]) -> str:
        """The field that changed most since the frame before, for an algorithm that sets no scene."""
        changes = {
            name: int((values != self._before.get(name, 0)).sum()) for name, values in state.items()
        }
        if max(changes.values()) or self._shown not in state:
            self._shown = max(changes, key=changes.__getitem__)
        return self._shown

    def _fallback(self, scene: Scene | None, state: dict[str, Array]) -> Scene:
        if self._first is not None and self._first.field in state:
            return replace(self._first, caption=scene.words(self._torus.rounds) if scene else "")
        name = self._latest(state)
        return Scene(
            name,
            scene.words(self._torus.rounds) if scene else f"The field {name} has changed most.",
        )

    def _states_for(self, scene: Scene) -> States:
        usual = (
            self._first if self._first is not None and self._first.field == scene.field else scene
        )
        names = usual.names if scene.names is None else scene.names
        colours = usual.colours if scene.colours is None else scene.colours
        if (key := (scene.field, scene.legend, repr(names), repr(colours))) not in self._states:
            self._states[key] = States(names, colours, scene.top)
        return self._states[key]

    def _top(self, scene: Scene, values: Array) -> int:
        """The largest value so far in this stage, so that the ramp stays put."""
        key = self._torus.current_stage, values.dtype
        self._tops[key] = max(self._tops.get(key, 0), int(values.max(initial=0)))
        return scene.top or self._tops[key]

    def _base(self, scene: Scene, state: State, shown: Array | None) -> Frame:
        values, name = state[scene.field], scene.legend or scene.field
        if scene.window is not None:
            return _window_frame(self._crop, scene.window, self._log.rounds_of_rule)
        if scene.labels is not None and self._subject.problem is not None:
            frame = problem_frame(self._subject.problem, scene.labels(state))
            return replace(
                frame, regions=values if scene.style == "regions" and frame.edges is None else None
            )
        if scene.style == "regions":
            return frames.voronoi_frame(values, shown, name)
        if scene.style == "plain":
            legend = (Key("cell", palettes.BLANK, scene.legend),) if scene.legend else ()
            return Frame(np.full((*values.shape, 3), palettes.BLANK, np.uint8), legend=legend)
        if scene.style == "ramp" and scene.colours is None:
            known, hue = (
                state[scene.scaled_by or scene.field],
                self._hues.setdefault(name, len(self._hues)),
            )
            return _ramp_frame(
                values,
                self._top(scene, known if shown is None else known[shown]),
                name,
                hue,
                scene.field == "least",
            )
        states = self._states_for(scene)
        return replace(states.frame(values, name), names={scene.field: states.names})

    def _marked(self, frame: Frame, scene: Scene, state: State, shown: Array | None) -> Frame:
        legend, lit, marks = (
            list(frame.legend),
            _mask(scene.highlight, state),
            _mask(scene.marks, state),
        )
        if lit is not None and frame.cells is not None:
            colour = palettes.VERMILION if callable(scene.highlight) else palettes.SKY
            frames.paint_over(frame.cells, lit, colour)
            legend.append(Key("cell", colour, scene.highlighted))
        if shown is not None and frame.cells is not None:
            frames.paint_over(frame.cells, ~shown, palettes.BLANK)
            legend.append(Key("cell", palettes.BLANK, scene.blank or f"{scene.only} is 0"))
        if marks is None or self._view.anchors is False:
            return replace(frame, legend=tuple(legend))
        return replace(
            frame, anchors=marks, legend=(*legend, frames.ANCHOR_KEY._replace(text=scene.marked))
        )

    def _with_clashes(self, frame: Frame) -> Frame:
        assert self._subject.problem is not None
        judge(self._torus, problem_checks(self._subject.problem), 0)
        clashes = self._read("violation", self._crop) if "violation" in self._torus else None
        self._torus.discard("violation")
        return replace(
            frame,
            violations=clashes,
            legend=(*frame.legend, frames.VIOLATION_KEY._replace(text="clash")),
        )

    def _with_squares(self, frame: Frame, field: str, squares: Squares) -> Frame:
        if (found := scales.squares_near(self._torus, field, squares, self._crop)) != self._squares[
            0
        ]:
            self._squares = found, found - self._squares[0]
        return scales.with_squares(frame, self._crop, squares, *self._squares)

    def _follow_keys(self, scene: Scene, state: State) -> None:
        """A decided node's key is overwritten, so the one that it had is kept here."""
        keys, rivals = state["key"], state["undecided"] | (self._before.get("undecided", False))
        known = self._keys is not None and self._keys.dtype == keys.dtype and "key" in self._before
        self._keys = np.where(state["undecided"], keys, self._keys) if known else keys  # type: ignore[arg-type]
        if scene.field == "least" and self._last[0] <= scene.since and self._view.every == 1:
            self._contest = (
                insets.Contest(self._crop, self._keys, rivals, str(scene.keys))
                if rivals.any()
                else None
            )

    def _numbers(self, scene: Scene, state: State) -> tuple[Array, str] | None:
        """What is printed on the nodes, and what it means."""
        values = state[scene.field]
        if scene.style == "bits" and (self._view.show_ids or self._crop.scale >= _BITS_SCALE):
            return np.vectorize(np.binary_repr)(
                values, max(1, int(values.max()).bit_length())
            ), "the same in binary"
        if not self._view.show_ids:
            return None
        if self._id_numbers is None and "id" in state:
            self._id_numbers = id_numbers(state["id"], self._subject.is_scrambled)
        if scene.keys == "colour":
            return np.where(state["undecided"], state["key"].astype(str), ""), "colour"
        if scene.keys == "scrambled ID" and self._keys is not None and self._view.every == 1:
            return key_numbers(self._keys)
        if self._id_numbers is None or (scene.style == "values" and self._subject.is_built_in):
            return (values + np.uint8(0)).astype(str), scene.legend or scene.field
        return self._id_numbers

    def _insets(
        self, frame: Frame, scene: Scene, state: State, shown: Array | None
    ) -> tuple[Inset, ...]:
        crop, values, (round_before, before) = self._crop, state[scene.field], self._last
        if len(crop.shape) > 2 or any(nodes.step > 1 for nodes in crop.ranges):
            return ()
        if scene.window is not None and self._subject.table is not None:
            return insets.lookup(
                self._subject.table, state["anchor"], crop, self._log.rounds_of_rule
            )
        if scene.style == "bits" and before is not None:
            return insets.bits(before, values, crop, round_before)
        if scene.keys not in (None, "colour") or (
            scene.keys and self._torus.current_stage == "colour-classes"
        ):
            return (
                ()
                if self._contest is None or self._view.show_ids
                else (self._contest.inset(frame),)
            )
        if scene.style != "plain":
            if (
                state[name := str(scene.numbers) if scene.numbers in state else scene.field].dtype
                == bool
            ):
                return ()
            return (insets.numbered(frame, crop, state[name], self._words.get(name, name), shown),)
        if crop.scale >= 8 or not frame.boxes:
            return ()
        return insets.close_up(frame, crop)

    def _picture(self, scene: Scene, state: State) -> Frame:
        shown = _mask(scene.only, state)
        frame = self._marked(self._base(scene, state, shown), scene, state, shown)
        if scene.keys is not None:
            self._follow_keys(scene, state)
        if scene.clashes:
            frame = self._with_clashes(frame)
        if scene.squares is not None and len(self._crop.shape) == 2:
            frame = self._with_squares(frame, scene.field, scene.squares)
        if scene.rivals is not None and len(self._crop.shape) == 2:
            frame = scales.with_rivals(frame, self._crop, scene.rivals)
        if (numbers := self._numbers(scene, state)) is not None:
            frame = frames.with_numbers(frame, *numbers)
        words, names = dict(self._words), frame.names
        if scene.keys is not None:
            words |= {"key": scene.keys, "least": f"smallest {scene.keys} heard"}
            names = {
                name: {int(np.iinfo(state["key"].dtype).max): "none"} for name in ("key", "least")
            }
        elif scene.legend and not self._subject.is_built_in:
            words.setdefault(scene.field, scene.legend)
        return replace(
            frame,
            insets=(*self._insets(frame, scene, state, shown), *self._whereabouts),
            crop=self._crop,
            bold=scene.style == "plain",
            words=words,
            names=names,
            title=self._subject.title,
            note=self._crop.describe(self._subject.ground),
        )

    def frame(self, scene: Scene | None = None) -> Frame:
        """The torus as it is now, in this scene or else in the one that its algorithm has set."""
        torus, scene, fields = self._torus, scene or self._log.scene, list(self._torus.fields)
        if scene is not self._scene:
            self._enter(scene)
        if (
            self._roams
            and scene is not None
            and scene.labels is None
            and scene.fields <= set(fields)
        ):
            # A page would be huge with all the fields of an overview.
            fields = [name for name in fields if name in scene.fields or name == scene.marks]
        state = {name: self._read(name, self._crop) for name in fields}
        if scene is None or not scene.fields <= state.keys():
            scene = self._fallback(scene, state)
        if (
            scene.keys is None
            or state["undecided"].any()
            or np.any(self._before.get("undecided", True))
        ):
            self._at_rest, picture, story = (
                None,
                self._picture(scene, state),
                scene.words(torus.rounds),
            )
        else:
            self._at_rest = picture = self._at_rest or replace(
                self._picture(scene, state), insets=()
            )
            left = counted(self._log.undecided_before(torus.rounds), "node")
            story = f"Every node shown has decided. Elsewhere on the torus, {left} began this round undecided."
        self._before, self._last = state, (torus.rounds, state[scene.field])
        caption = " · ".join(filter(None, [f"round {torus.rounds}", torus.current_stage]))
        return replace(
            picture, state=state, stage=torus.current_stage, caption=caption, story=story
        )
