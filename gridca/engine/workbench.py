"""Temporary: the old names for the parts of a torus. New code uses `parts_of(torus)`."""

from collections.abc import Sequence

from gridca.engine.parts import Parts
from gridca.engine.rounds import Wait
from gridca.engine.scenes import Scene
from gridca.engine.torus import Torus, parts_of


class _Waits:
    def __init__(self, waits: list[Wait]) -> None:
        self._waits = waits

    def append(self, wait: tuple[int, int]) -> None:
        self._waits.append(Wait(*wait))


class _Log:
    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self.waits = _Waits(parts.rounds.waits)
        self.lengths = parts.rounds.wait_lengths
        self.goes_on = parts.rounds.goes_on
        self.core_rounds = parts.rounds.core_rounds
        self.final_halting = parts.rounds.final_halting
        self.undecided_before = parts.observers.undecided_before
        self.staged = parts.timer.total

    @property
    def rounds_of_rule(self) -> int:
        return self._parts.observers.rounds_of_rule

    @property
    def used_host(self) -> bool:
        return self._parts.outside.used_host

    @property
    def scene(self) -> Scene | None:
        return self._parts.observers.scene

    @scene.setter
    def scene(self, scene: Scene | None) -> None:
        self._parts.observers.scene = scene

    @property
    def scrambles(self) -> bool:
        return self._parts.options.scramble

    @scrambles.setter
    def scrambles(self, scramble: bool) -> None:
        object.__setattr__(self._parts.options, "scramble", scramble)

    @property
    def undecided(self) -> dict[int, int]:
        return self._parts.observers.undecided

    @undecided.setter
    def undecided(self, undecided: dict[int, int]) -> None:
        self._parts.observers.undecided = undecided

    @property
    def script(self) -> Sequence[int] | None:
        return self._parts.rounds.script or None

    @script.setter
    def script(self, script: Sequence[int]) -> None:
        self._parts.rounds.script = script


class Workbench:
    def __init__(self, torus: Torus) -> None:
        parts = parts_of(torus)
        self._parts = parts
        self.torus = torus
        self.fields = parts.fields
        self.backend = parts.backend
        self.subgrid = parts.options.subgrid
        self.log = _Log(parts)
        self.watched = parts.observers.watching
        self.one_scene = parts.observers.one_scene
        self.booking_the_rest = parts.timer.booking_the_rest
        self.define = parts.outside.define
        self.fill = parts.outside.fill
        self.inspect = parts.outside.inspect
        self.count_in_core = parts.outside.count_in_core
        self.charge = parts.outside.charge
        self.radius = parts.tracer.radius

    @property
    def has_drawn(self) -> bool:
        return self._parts.keys.has_drawn

    @property
    def is_watched(self) -> bool:
        return self._parts.observers.is_watched
