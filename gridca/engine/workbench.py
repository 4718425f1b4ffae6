"""What is no part of a LOCAL algorithm: making its input, looking on, and standing in for rules with tuned kernels."""

import contextlib
from collections.abc import Callable, Iterator

from gridca.engine.fields import Formula
from gridca.engine.subgrids import in_core, position
from gridca.engine.torus import Torus
from gridca.engine.tracing import stencils as tracing
from gridca.engine.tracing.stencils import Node, Rule
from gridca.engine.tracing.values import Number, Operand, Value, truth
from gridca.support.arrays import DType


class Workbench:
    """`fields.sides` is the shape of the arrays, which on a `subgrid` is not that of the torus."""

    def __init__(self, torus: Torus) -> None:
        self.torus, self.fields, self.subgrid, self.log = (
            torus,
            torus._fields,
            torus._subgrid,
            torus._log,
        )
        self.backend = self.fields.backend

    @property
    def has_drawn(self) -> bool:
        return self.torus._keys.used > 0

    @property
    def is_watched(self) -> bool:
        return bool(self.torus._observers)

    @contextlib.contextmanager
    def watched(
        self, observer: Callable[[Torus], object], every_round: bool = True
    ) -> Iterator[None]:
        """Without `every_round`, a fused torus stays fused, and the observer comes after each rule."""
        stepwise = self.torus.stepwise
        self.torus.watch(observer)
        self.torus.stepwise = stepwise or every_round
        try:
            yield
        finally:
            self.torus._observers.remove(observer)
            self.torus.stepwise = stepwise

    @contextlib.contextmanager
    def one_scene(self) -> Iterator[None]:
        """The scene stays as it is, whatever the steps of the block would show."""
        held, self.log.holds_scene = self.log.holds_scene, True
        try:
            yield
        finally:
            self.log.holds_scene = held

    @contextlib.contextmanager
    def booking_the_rest(self) -> Iterator[None]:
        """Give a stage to the rounds and time of the block that are in none of its own."""
        torus, staged, stages = self.torus, self.log.staged, len(self.torus.stages)
        rounds, seconds = torus.rounds - staged.rounds, torus._clock() - staged.seconds
        yield
        self.backend.finish()
        name = "other" if len(torus.stages) > stages else "algorithm"
        torus._book(
            name, torus.rounds - staged.rounds - rounds, torus._clock() - staged.seconds - seconds
        )

    def define(
        self, name: str, dtype: DType, formula: Callable[..., Value], **parameters: Number
    ) -> None:
        """Give a field the value of `formula(coordinates)`. Its array is made only if something reads it."""
        numbers = {key: tracing.parameter(number) for key, number in parameters.items()}
        self.fields.entries[name] = Formula(
            formula(position(self.torus.shape, self.subgrid), **numbers), dtype
        )

    def fill(self, formula: Rule, **parameters: Number) -> None:
        """Set fields from `formula(coordinates)`."""
        self._apply(formula, position(self.torus.shape, self.subgrid), parameters)

    def inspect(self, rule: Rule, **parameters: Number) -> None:
        """Apply a rule as an onlooker, such as the verifier: in one launch, and at no cost in rounds."""
        self._apply(rule, self.torus._node(), parameters)

    def _apply(self, rule: Rule, argument: object, parameters: dict[str, Number]) -> None:
        stencil = tracing.call(
            rule, argument, parameters, lambda result: tracing.stores_of(result, self.torus.fields)
        )
        self.fields.run(stencil, self.torus._prepare(stencil))

    def count_in_core(self, condition: Callable[[Node], Operand]) -> int:
        return self.torus.count(lambda node: in_core(self.subgrid) & truth(condition(node)))

    def radius(self, rule: Rule) -> int:
        return self.torus._trace(rule, {}).radius

    def charge(self, rounds: int) -> None:
        """Count rounds that a tuned kernel covered, or in which no node's state could change."""
        assert not self.torus.stepwise, "a stepwise run launches every round"
        self.log.rounds += rounds
