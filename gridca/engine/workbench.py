"""The part of the engine that only gridca's own algorithms and pictures use."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from gridca.backends.base import Buffer
from gridca.engine import tracing
from gridca.engine.ops import minimum
from gridca.engine.scenes import Scene
from gridca.engine.torus import Torus
from gridca.engine.tracing import Rule
from gridca.engine.values import Value


class Workbench:
    """What gridca's own algorithms may do to a torus beyond the public interface."""

    def __init__(self, torus: Torus) -> None:
        self.torus, self.backend = torus, torus._backend

    @property
    def scene(self) -> Scene | None:
        return self.torus._scene

    @property
    def is_watched(self) -> bool:
        return bool(self.torus._observers)

    def show(self, scene: Scene | None) -> None:
        self.torus._scene = scene

    @property
    def rule_progress(self) -> int:
        """The rounds done of the current rule."""
        return self.torus._rule_progress

    @contextlib.contextmanager
    def watched(self, observer: Callable[[Torus], object], every_round: bool = True) -> Iterator[None]:
        """Without `every_round`, a fused torus stays fused, and the observer comes after each rule."""
        stepwise = self.torus.stepwise
        self.torus.watch(observer)
        self.torus.stepwise = stepwise or every_round
        try:
            yield
        finally:
            self.torus._observers.remove(observer)
            self.torus.stepwise = stepwise

    def buffer(self, name: str) -> Buffer:
        return self.torus._buffer(name)

    def declare(self, name: str, dtype: DTypeLike) -> None:
        """Add a field that will be written before it is read."""
        if self.is_watched:  # an onlooker may read it sooner
            self.torus.add(name, dtype)
        else:
            self.torus._allocate(name, np.dtype(dtype))

    def rename(self, old: str, new: str) -> None:
        self.torus._buffers[new] = self.buffer(old)
        del self.torus[old]

    def discard(self, *names: str) -> None:
        for name in names:
            if name in self.torus:
                del self.torus[name]

    def fill(self, formula: Rule, **parameters: Any) -> None:
        """Set fields from `formula(coordinates)`, as for making an input. Rules see no coordinates."""
        torus = self.torus
        high = (1 << (32 if max(torus.shape) < 1 << 32 else 64)) - 1
        coordinates = [Value("coordinate", (), 0, high, axis) for axis in range(len(torus.shape))]
        stencil = tracing.call(formula, coordinates, parameters, lambda result: tracing.stores_of(result, torus.fields))
        torus._launch(stencil, torus._prepare(stencil))

    def mark_region(self, name: str, region: tuple[slice, ...]) -> None:
        """Set a boolean field to whether each node is in the region. For onlookers only."""
        kind = np.uint32 if max(self.torus.shape) < 1 << 32 else np.uint64
        ends = {f"{end}{a}": kind(getattr(part, end)) for a, part in enumerate(region) for end in ("start", "stop")}

        def inside(coordinates: list[Value], **ends: Any) -> dict[str, Any]:
            return {name: minimum((ends[f"start{a}"] <= x) & (x < ends[f"stop{a}"]) for a, x in enumerate(coordinates))}

        self.declare(name, bool)
        self.fill(inside, **ends)

    def inspect(self, rule: Rule, **parameters: Any) -> None:
        """Apply a rule as an onlooker, such as the verifier: in one launch, and at no cost in rounds."""
        torus = self.torus
        saved = torus._rounds, torus._observers
        torus._observers = []
        try:
            stencil = torus._trace(rule, parameters)
            torus._launch(stencil, torus._prepare(stencil))
        finally:
            torus._rounds, torus._observers = saved

    def radius(self, rule: Rule) -> int:
        return self.torus._trace(rule, {}).radius

    def charge(self, rounds: int) -> None:
        """Count rounds that a tuned kernel covered, or in which no node's state could change."""
        assert not self.torus.stepwise, "a stepwise run launches every round"
        self.torus._rounds += rounds
