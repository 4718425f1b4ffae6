"""Booking the rounds and the time of a run under the names of its stages.

A *stage* is a named part of a run, such as "ids" or "verify". Stages may be nested.
"""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass

from gridca.engine.backends.base import Backend
from gridca.engine.rounds import RoundCounter


@dataclass
class Stage:
    """The cost of one part of a run. Compiling and observing are not in `seconds`."""

    rounds: int = 0
    seconds: float = 0.0


class StageTimer:
    """The stages of one torus, and the clock that times them."""

    def __init__(self, backend: Backend, rounds: RoundCounter) -> None:
        self._backend = backend
        self._rounds = rounds
        self._paused_seconds = 0.0
        self.stages: dict[str, Stage] = {}
        self.current = ""  # the name of the innermost open stage, if there is one
        self.total = Stage()  # the sum of the outermost stages

    def clock(self) -> float:
        """Seconds on a clock that stands still while kernels compile, and during `paused`."""
        return time.perf_counter() - self._backend.compile_seconds - self._paused_seconds

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """Keep the time of the body out of every stage."""
        self._backend.finish()  # earlier launches still belong to the stage
        started = self.clock()
        yield
        self._paused_seconds += self.clock() - started

    @contextlib.contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Book the rounds and time of the body under this name."""
        outer = self.current
        first_round = self._rounds.total
        started = self.clock()
        self.current = name
        try:
            yield
            self._backend.finish()
        finally:
            self.current = outer
        # A stage directly inside one of the same name would be booked twice.
        if name != outer:
            self._book(name, self._rounds.total - first_round, self.clock() - started)

    @contextlib.contextmanager
    def booking_the_rest(self) -> Iterator[None]:
        """Give a stage to those rounds and seconds of the body that are in none of its own.

        That stage is "other" if the body opened new stages, and "algorithm" if not.
        """
        stages_before = len(self.stages)
        before = self._unbooked()
        yield
        self._backend.finish()
        after = self._unbooked()
        name = "other" if len(self.stages) > stages_before else "algorithm"
        self._book(name, after.rounds - before.rounds, after.seconds - before.seconds)

    def _unbooked(self) -> Stage:
        """The readings of the round counter and the clock, less all that has been booked."""
        return Stage(self._rounds.total - self.total.rounds, self.clock() - self.total.seconds)

    def _book(self, name: str, rounds: int, seconds: float) -> None:
        stage = self.stages.setdefault(name, Stage())
        stage.rounds += rounds
        stage.seconds += seconds
        is_outermost = not self.current
        if is_outermost:
            self.total.rounds += rounds
            self.total.seconds += seconds
