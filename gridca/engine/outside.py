"""What lies outside the LOCAL model.

A rule sees no coordinates, and pays a round for each step of distance that it reads. Three kinds of
work cannot keep to that, and each has its operations here:

- making the input, such as the IDs, from the nodes' coordinates;
- looking on, as the verifier does, which costs no rounds;
- standing in for rules with a tuned kernel, which must then be charged the rounds of those rules.

A node's output must not depend on coordinates or on looking on, except where a test shows that
rules alone give the same output in the same rounds.

These are not the only ways round the model. `Torus.count`, `Torus.read` and `torus[name]` also look
on, and a tuned kernel takes its arrays straight from `Fields`.
"""

from collections.abc import Callable

from gridca.engine.fields import ComputedField, Fields
from gridca.engine.options import RunOptions
from gridca.engine.rounds import RoundCounter
from gridca.engine.subgrids import in_core, position
from gridca.engine.tracer import Tracer
from gridca.engine.tracing.calls import trace_changes
from gridca.engine.tracing.nodes import Node
from gridca.engine.tracing.stencils import Rule
from gridca.engine.tracing.values import Number, Operand, Value, parameter, truth
from gridca.support.arrays import DType


class Outside:
    """The operations on one torus that no node could carry out."""

    def __init__(
        self,
        shape: tuple[int, ...],
        options: RunOptions,
        fields: Fields,
        tracer: Tracer,
        rounds: RoundCounter,
    ) -> None:
        self._shape = shape
        self._options = options
        self._fields = fields
        self._tracer = tracer
        self._rounds = rounds
        # Whether the user's own code has counted, read or set a field from the host. If it has,
        # its algorithm may not be a LOCAL one.
        self.used_host = False

    # Making the input.

    def define(
        self, name: str, dtype: DType, formula: Callable[..., Value], **parameters: Number
    ) -> None:
        """Give a field the value `formula(coordinates, **parameters)`.

        The field's array is made only if something reads it.
        """
        traced = {key: parameter(number) for key, number in parameters.items()}
        value = formula(self._coordinates(), **traced)
        self._fields.entries[name] = ComputedField(value, dtype)

    def fill(self, formula: Rule, **parameters: Number) -> None:
        """Set the fields in the dict that `formula(coordinates, **parameters)` returns."""
        stencil = trace_changes(formula, self._coordinates(), parameters, self._fields.dtypes)
        self._fields.run_once(stencil)

    def _coordinates(self) -> list[Value]:
        return position(self._shape, self._options.subgrid)

    # Looking on.

    def inspect(self, rule: Rule, **parameters: Number) -> None:
        """Apply a rule as an onlooker: in one launch, unobserved, and at no cost in rounds."""
        stencil = trace_changes(rule, self._tracer.node(), parameters, self._fields.dtypes)
        self._fields.run_once(stencil)

    def count_in_core(self, condition: Callable[[Node], Operand]) -> int:
        """At how many nodes the condition holds, leaving out the halo of a subgrid."""
        subgrid = self._options.subgrid
        stencil = self._tracer.condition(lambda node: in_core(subgrid) & truth(condition(node)), {})
        return self._fields.run_once(stencil)

    # Standing in for rules.

    def charge(self, rounds: int) -> None:
        """Count rounds that a tuned kernel covered, or in which no node's state could change."""
        assert not self._rounds.stepwise, "a stepwise run launches every round"
        self._rounds.total += rounds
