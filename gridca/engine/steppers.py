"""A rule that is ready to launch, and a torus's memory of such rules."""

from collections.abc import Callable, Hashable, Mapping

from gridca.engine.fields import Fields
from gridca.engine.launching.prepare import prepare
from gridca.engine.passes.relay import split_into_rounds
from gridca.engine.tracing.snapshots import snapshot
from gridca.engine.tracing.stencils import Rule, Stencil, parameter
from gridca.engine.tracing.values import Number
from gridca.support.errors import TraceError

_REMEMBERED = 32


class Stepper:
    """`launches` make one step: a single one, or with `stepwise` one for each round."""

    def __init__(self, stencil: Stencil, fields: Fields, stepwise: bool) -> None:
        self.stencil, dtypes = stencil, fields.dtypes
        parts, self.relays = split_into_rounds(stencil, dtypes) if stepwise else ([stencil], {})
        prepared = {
            part: prepare(part, fields.backend, fields.sides, dtypes)
            for part in dict.fromkeys(parts)
        }
        self.launches = [(part, prepared[part]) for part in parts]


class Steppers:
    """Tracing and writing the source take far longer than a step on a small torus."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Stepper] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Steppers, ()

    def find(
        self,
        rule: Rule,
        parameters: Mapping[str, Number],
        setting: Hashable,
        make: Callable[[], Stepper],
    ) -> Stepper:
        """`setting` is whatever else `make` depends on."""
        try:
            numbers = {name: parameter(number) for name, number in parameters.items()}
        except TraceError:
            return make()  # which says so with the rule's name
        if (before := snapshot(rule)) is None:
            return make()
        key = (
            before,
            setting,
            *((name, number.low, number.high) for name, number in numbers.items()),
        )
        if (stepper := self._known.get(key)) is not None:
            for name, number in numbers.items():
                stepper.stencil.numbers[name].detail = number.detail
            return stepper
        stepper = make()
        if (
            snapshot(rule) == before
        ):  # or else the rule changes something as it runs, and must run every time
            if len(self._known) >= _REMEMBERED:
                del self._known[next(iter(self._known))]
            self._known[key] = stepper
        return stepper
