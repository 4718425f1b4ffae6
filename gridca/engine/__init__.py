"""The torus, rules, and the counting of rounds."""

from gridca.engine.torus import Torus
from gridca.engine.tracing.stencils import Changes, Node, Rule
from gridca.engine.tracing.values import Number, Operand, Value, lift
from gridca.engine.workbench import Workbench

__all__ = ["Changes", "Node", "Number", "Operand", "Rule", "Torus", "Value", "Workbench", "lift"]
