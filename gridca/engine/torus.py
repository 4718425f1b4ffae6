"""The torus: named fields on a device, rules that update them, and the count of rounds."""

import contextlib
import math
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from gridca.engine.backends.base import KernelBackend
from gridca.engine.backends.selection import BackendLike, select
from gridca.engine.fields import Fields, Zeros, field_type
from gridca.engine.launching.prepare import Launch, prepare
from gridca.engine.logbook import Logbook, Stage, ending_in
from gridca.engine.repeating import repeat
from gridca.engine.scenes import Scene
from gridca.engine.steppers import Stepper, Steppers
from gridca.engine.subgrids import Subgrid, node_number
from gridca.engine.tracing import stencils as tracing
from gridca.engine.tracing.draws import Draws, Keys
from gridca.engine.tracing.ops import lookup
from gridca.engine.tracing.stencils import Condition, Node, Rule, Stencil
from gridca.engine.tracing.values import Number, Value, truth
from gridca.support.arrays import Array, DType, whole_number
from gridca.support.callers import is_users
from gridca.support.errors import InputError
from gridca.support.files.array_files import given_array
from gridca.support.files.paths import PathLike
from gridca.support.geometry import ShapeLike, format_shape, parse_shape

# Below these, fusing steps gains less than it takes to compile more kernels.
MANY_STEPS, MUCH_WORK = 8, 1 << 27


class Torus:
    """An oriented torus whose nodes hold named integer fields and update them in synchronous rounds.

    `shape` is in array order, such as (rows, columns). With `stepwise`, every round is its own launch
    of a radius-1 kernel; the results and the count of rounds are the same either way. `seed` fixes the draws
    of `ops.random`.
    """

    def __init__(
        self,
        shape: ShapeLike,
        *,
        backend: BackendLike = "auto",
        device: int | str | None = None,
        stepwise: bool = False,
        seed: int = 0,
    ) -> None:
        self.shape = parse_shape("the shape", shape)
        self.stepwise = stepwise
        self.stages: dict[str, Stage] = {}
        self._backend = select(backend, device)
        self._fields = Fields(self._backend, self.shape)
        self._subgrid: Subgrid | None = None
        self._observers: list[Callable[[Torus], object]] = []
        self._log = Logbook()
        self._steppers = Steppers()
        self._keys = Keys(whole_number("the seed", seed, 0))
        self._numbers: Array | None = None  # in an audit, the node whose draws each node has

    def __repr__(self) -> str:
        return (
            f"<Torus {format_shape(self.shape)} on {self._backend.device.id}, round {self.rounds}>"
        )

    @property
    def rounds(self) -> int:
        """The LOCAL rounds so far. A rule costs the largest L1 offset that it reads."""
        return self._log.rounds

    @property
    def fields(self) -> dict[str, DType]:
        return self._fields.dtypes

    @property
    def current_stage(self) -> str:
        return self._log.stage

    def add(self, name: str, dtype: DTypeLike) -> None:
        """Declare a field of zeros."""
        self._fields.room(kind := field_type(name, np.dtype(dtype)))
        self._fields.entries[name] = Zeros(kind)

    def __setitem__(self, name: str, values: ArrayLike | PathLike) -> None:
        """Set a field from an array of the torus's shape, or from its file. The field takes the array's type."""
        array = given_array(values, name, f"the array for {name!r}")
        if array.shape not in (self.shape, self._fields.sides):
            raise InputError(
                f"the array for {name!r} has shape {array.shape}, but the torus has {self.shape}"
            )
        if self._subgrid is not None and array.shape != self._subgrid.shape:
            array = self._subgrid.cut_from(array)
        self._fields.room(kind := field_type(name, array.dtype))
        self._note_host(array)
        self._fields.entries[name] = self._backend.upload(array.astype(kind, copy=False))

    def __getitem__(self, name: str) -> Array:
        """A copy of a field on the host."""
        self._note_host()
        return self._backend.download(self._fields.buffer(name)).reshape(self._fields.sides)

    def __delitem__(self, name: str) -> None:
        self._fields.remove(name)

    def __contains__(self, name: object) -> bool:
        return name in self._fields.entries

    def rename(self, old: str, new: str) -> None:
        """Give a field another name, in place of any field that has it."""
        self._fields.entries[new] = self._fields.remove(old)

    def discard(self, *names: str) -> None:
        """Drop those of the fields that exist."""
        for name in self._fields.entries.keys() & names:
            self._fields.remove(name)

    def read(self, name: str, region: tuple[slice, ...]) -> Array:
        """`torus[name][region]`, cut out on the device."""
        self._note_host()
        return self._fields.read(name, region)

    def step(self, rule: Rule, times: int = 1, **parameters: Number) -> None:
        """Apply `rule(node, **parameters)`, which returns a dict of new field values, at all nodes at once."""
        whole_number("times", times, 0)
        setting = self.stepwise, id(self._numbers), *self.fields.items()
        stepper = self._steppers.find(
            rule, parameters, setting, lambda: self._stepper(self._trace(rule, parameters))
        )
        self._apply(stepper, self._keys, times)

    def repeat(self, *rules: Rule, until: str | Condition, limit: int = 1000) -> dict[int, int]:
        """Apply the rules in turn until every node has halted. Returns how many nodes halted in each round.

        A node halts as soon as the field or condition `until` holds for it. From then on it keeps its state, which
        its neighbours can still read. It is an error if `limit` repetitions are not enough.
        """
        if (
            not rules
            or not all(map(callable, rules))
            or not (isinstance(until, str) or callable(until))
        ):
            raise InputError(
                "give `repeat` one or more rules, and a field's name or a condition for `until`"
            )
        condition = (lambda node: node[until]) if isinstance(until, str) else until
        started = self.rounds
        halting = repeat(self, rules, condition, whole_number("the limit", limit, 0, 1 << 48))
        self._log.waits.append((self.rounds - started, max(halting, default=0)))
        self._log.halting = self.rounds, dict(halting)
        return ending_in(started + max(halting, default=0), halting)

    def count(self, condition: Condition, **parameters: Number) -> int:
        """At how many nodes `condition(node)` holds. This is the host looking on, and costs no round."""
        self._note_host()
        stencil = tracing.call(
            condition, self._node(), parameters, lambda result: Stencil((), truth(result))
        )
        return self._fields.run(stencil, self._prepare(stencil))

    def watch(self, observer: Callable[["Torus"], object]) -> None:
        """Call `observer(torus)` after every round from now on. This makes the torus stepwise."""
        self.stepwise = True
        self._observers.append(observer)

    def show(
        self,
        field: str | None,
        caption: str | Callable[[int], str] = "",
        legend: str = "",
        style: str = "values",
        **look: Any,
    ) -> None:
        """Say what an animation shows from now on. With None, it is the field that changes most."""
        if not self._log.holds_scene:
            self._log.scene = (
                None
                if field is None
                else Scene(field, caption, legend, style, since=self.rounds, **look)
            )

    def _repr_png_(self) -> bytes | None:
        import gridca  # pictures are built on the engine, so they come by their public name

        return gridca.draw(self)._repr_png_() if self.fields else None

    @contextlib.contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Book the rounds and time of a block under `stages[name]`, and name it in animations."""
        log, outer, rounds, started = self._log, self._log.stage, self.rounds, self._clock()
        log.stage = name
        try:
            yield
            self._backend.finish()
        finally:
            log.stage = outer
        if name != outer:
            self._book(name, self.rounds - rounds, self._clock() - started)

    def _book(self, name: str, rounds: int, seconds: float) -> None:
        own = self.stages.setdefault(name, Stage())
        for stage in [own] if self._log.stage else [own, self._log.staged]:
            stage.rounds += rounds
            stage.seconds += seconds

    def _note_host(self, given: Array | None = None) -> None:
        """An array that is the same everywhere tells the nodes nothing."""
        if not self._log.used_host and is_users(sys._getframe(2)):
            self._log.used_host = given is None or bool(given.min() != given.max())

    def _only(self, subgrid: Subgrid | None) -> Self:
        """Hold just this subgrid of a new torus. `shape` stays the whole one's, as every node knows n."""
        self._subgrid, self._fields.sides = (
            subgrid,
            self.shape if subgrid is None else subgrid.shape,
        )
        return self

    def _clock(self) -> float:
        """A clock that stands still while kernels compile and observers look."""
        return time.perf_counter() - self._backend.compile_seconds - self._log.observed_seconds

    def _node(self) -> Node:
        return Node(self.fields, ((0,) * len(self.shape),))

    def _trace(self, rule: Rule, parameters: Mapping[str, Number]) -> Stencil:
        with Draws(self._node_number) as draws:
            stencil = tracing.call(
                rule,
                self._node(),
                parameters,
                lambda result: tracing.stores_of(result, self.fields),
            )
        return replace(stencil, key=draws.key) if draws.calls else stencil

    def _node_number(self) -> Value:
        number = node_number(self.shape, self._subgrid)
        return number if self._numbers is None else lookup(self._numbers, number)

    def _prepare(self, stencil: Stencil) -> Launch:
        return prepare(stencil, self._backend, self._fields.sides, self.fields)

    def _stepper(self, stencil: Stencil) -> Stepper:
        return Stepper(stencil, self._fields, self.stepwise)

    def _apply(self, stepper: Stepper, keys: Keys, times: int) -> None:
        stencil, relays = stepper.stencil, stepper.relays
        if times >= MANY_STEPS and self._may_fuse_steps(stencil, times):
            from gridca.engine.passes.many_steps import take_steps

            for taken in take_steps(self._fields, stencil, times):
                self._log.rounds += taken * stencil.radius
                times -= taken
        try:
            for relay, planes in relays.items():
                self._fields.entries[relay] = self._fields.empty(self.fields[relay[0]], planes)
            for _ in range(times):
                if stencil.key is not None:
                    stencil.key.detail = keys.take()
                for done, (part, launch) in enumerate(stepper.launches, 1):
                    self._log.rounds_of_rule = done
                    self._launch(part, launch)
        finally:
            for relay in relays:
                if relay in self._fields.entries:
                    self._fields.remove(relay)

    def _may_fuse_steps(self, stencil: Stencil, times: int) -> bool:
        if (
            self.stepwise
            or self._observers
            or stencil.key is not None
            or not isinstance(self._backend, KernelBackend)
        ):
            return False
        return times * math.prod(self._fields.sides) >= MUCH_WORK

    def _launch(self, stencil: Stencil, launch: Launch) -> None:
        self._fields.run(stencil, launch)
        self._log.rounds += stencil.radius
        for observer in self._observers if stencil.radius else ():
            self._backend.finish()
            started = self._clock()
            observer(self)
            self._log.observed_seconds += self._clock() - started
