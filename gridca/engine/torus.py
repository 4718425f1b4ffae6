"""The torus: named fields on a device, rules that update them, and the count of rounds."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from gridca.backends.base import Buffer, KernelBackend
from gridca.backends.selection import BackendLike, select
from gridca.engine import tracing
from gridca.engine.codegen import CompiledStencil
from gridca.engine.interpreter import InterpretedStencil
from gridca.engine.relay import split_into_rounds
from gridca.engine.sampling import sample
from gridca.engine.scenes import Scene
from gridca.engine.tracing import Name, Node, Rule, Stencil
from gridca.engine.values import truth
from gridca.support.arrays import Array, whole_number
from gridca.support.errors import InputError
from gridca.support.geometry import ShapeLike, format_shape, parse_shape

Launch = Callable[[Mapping[Name, Buffer], Mapping[Name, Buffer]], int]


@dataclass
class Stage:
    """The cost of one part of a run. Compiling and observing are not in `seconds`."""

    rounds: int = 0
    seconds: float = 0.0


class Torus:
    """An oriented torus whose nodes hold named integer fields and update them in synchronous rounds.

    `shape` is in array order, such as (rows, columns). With `stepwise`, every round is its own launch
    of a radius-1 kernel; the results and the count of rounds are the same either way.
    """

    def __init__(
        self,
        shape: ShapeLike,
        *,
        backend: BackendLike = "auto",
        device: int | str | None = None,
        stepwise: bool = False,
    ) -> None:
        self.shape = parse_shape("the shape", shape)
        self.stepwise = stepwise
        self.stages: dict[str, Stage] = {}
        self._backend = select(backend, device)
        self._buffers: dict[Name, Buffer] = {}
        self._spares: dict[Name, Buffer] = {}
        self._observers: list[Callable[[Torus], object]] = []
        self._rounds = 0
        self._stage = ""
        self._observed_seconds = 0.0
        self._scene: Scene | None = None
        self._rule_progress = 0

    def __repr__(self) -> str:
        return f"<Torus {format_shape(self.shape)} on {self._backend.device.id}, round {self.rounds}>"

    @property
    def rounds(self) -> int:
        """The LOCAL rounds so far. A rule costs the largest L1 offset that it reads."""
        return self._rounds

    @property
    def fields(self) -> dict[str, np.dtype[Any]]:
        return {name: buffer.dtype for name, buffer in self._buffers.items() if isinstance(name, str)}

    @property
    def current_stage(self) -> str:
        return self._stage

    def add(self, name: str, dtype: DTypeLike) -> None:
        """Declare a field of zeros."""
        self._buffers[name] = self._backend.zeros(self._room(name, np.dtype(dtype)), dtype)

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        """Set a field from an array of the torus's shape. The field takes the array's type."""
        array = np.asarray(values)
        if array.shape != self.shape:
            raise InputError(f"the array for {name!r} has shape {array.shape}, but the torus has {self.shape}")
        self._room(name, array.dtype)
        self._buffers[name] = self._backend.upload(array.astype(array.dtype.newbyteorder("="), copy=False))

    def __getitem__(self, name: str) -> Array:
        """A copy of a field on the host."""
        return self._backend.download(self._buffer(name)).reshape(self.shape)

    def __delitem__(self, name: str) -> None:
        self._buffer(name)
        del self._buffers[name]
        self._spares.pop(name, None)

    def __contains__(self, name: object) -> bool:
        return name in self._buffers

    def read(self, name: str, region: tuple[slice, ...]) -> Array:
        """`torus[name][region]`, cut out on the device."""
        return sample(self._backend, self._buffer(name), self.shape, region)

    def step(self, rule: Rule, times: int = 1, **parameters: Any) -> None:
        """Apply `rule(node, **parameters)`, which returns a dict of new field values, at all nodes at once."""
        whole_number("times", times, 0)
        stencil = self._trace(rule, parameters)
        parts, relays = split_into_rounds(stencil, self.fields) if self.stepwise else ([stencil], {})
        try:
            for relay, planes in relays.items():
                self._allocate(relay, self._buffers[relay[0]].dtype, planes)
            launches = {part: self._prepare(part) for part in dict.fromkeys(parts)}
            for _ in range(times):
                for done, part in enumerate(parts, 1):
                    self._rule_progress = done
                    self._launch(part, launches[part])
        finally:
            for relay in relays:
                self._buffers.pop(relay, None)
                self._spares.pop(relay, None)

    def count(self, condition: Rule, **parameters: Any) -> int:
        """At how many nodes `condition(node)` holds. This is the host looking on, and costs no round."""
        stencil = tracing.call(condition, self._node(), parameters, lambda result: Stencil((), truth(result)))
        return self._prepare(stencil)(self._buffers, {})

    def watch(self, observer: Callable[["Torus"], object]) -> None:
        """Call `observer(torus)` after every round from now on. This makes the torus stepwise."""
        self.stepwise = True
        self._observers.append(observer)

    @contextlib.contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Book the rounds and time of a block under `stages[name]`, and name it in animations."""
        backend, outer = self._backend, self._stage
        self._stage, rounds, started = name, self._rounds, self._clock()
        try:
            yield
            backend.finish()
        finally:
            self._stage = outer
        stage = self.stages.setdefault(name, Stage())
        stage.rounds += self._rounds - rounds
        stage.seconds += self._clock() - started

    def _clock(self) -> float:
        """A clock that stands still while kernels compile and observers look."""
        return time.perf_counter() - self._backend.compile_seconds - self._observed_seconds

    def _buffer(self, name: str) -> Buffer:
        if name not in self._buffers:
            raise InputError(tracing.no_such_field(name, self.fields))
        return self._buffers[name]

    def _room(self, name: Name, dtype: np.dtype[Any], planes: int = 1) -> int:
        if dtype.kind not in "biu":
            raise InputError(f"the field {name!r} must hold integers or booleans, not {dtype}")
        size = planes * math.prod(self.shape)
        what = f"a field on a {format_shape(self.shape)} torus"
        self._backend.require(what, size * dtype.itemsize, size * dtype.itemsize)
        return size

    def _allocate(self, name: Name, dtype: np.dtype[Any], planes: int = 1) -> None:
        self._buffers[name] = self._backend.empty(self._room(name, dtype, planes), dtype)

    def _node(self) -> Node:
        return Node(self.fields, ((0,) * len(self.shape),))

    def _trace(self, rule: Rule, parameters: Mapping[str, Any]) -> Stencil:
        return tracing.call(rule, self._node(), parameters, lambda result: tracing.stores_of(result, self.fields))

    def _prepare(self, stencil: Stencil) -> Launch:
        if isinstance(self._backend, KernelBackend):
            dtypes = {name: buffer.dtype for name, buffer in self._buffers.items()}
            return CompiledStencil(stencil, self._backend, self.shape, dtypes)
        return InterpretedStencil(stencil, self.shape)

    def _launch(self, stencil: Stencil, launch: Launch) -> None:
        outputs = {store.name: self._buffers[store.name] for store in stencil.stores}
        doubled = outputs.keys() & stencil.read_afar
        for name in doubled:
            dtype, spare = outputs[name].dtype, self._spares.pop(name, None)
            if spare is None or spare.dtype != dtype:
                spare = self._backend.empty(self._room(name, dtype, outputs[name].size // math.prod(self.shape)), dtype)
            outputs[name] = spare
        launch(self._buffers, outputs)
        self._spares.update({name: self._buffers[name] for name in doubled})
        self._buffers.update(outputs)
        self._rounds += stencil.radius
        for observer in self._observers if stencil.radius else ():
            self._backend.finish()
            started = self._clock()
            observer(self)
            self._observed_seconds += self._clock() - started
