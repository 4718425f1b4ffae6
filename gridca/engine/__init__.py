"""The engine: a torus, the rules that run on it, and the counting of rounds.

Read `torus.py` first. A rule is traced once into a stencil (`tracing/`), perhaps rewritten
(`passes/`), and then turned into a kernel or interpreted (`launching/`) on a device (`backends/`).

`parts.py` lists what a torus is built from. It is the one way in for gridca's own algorithms,
executors and pictures, and is no part of the public API. `outside.py` holds the operations that
they need and that no node could carry out, such as reading coordinates.
"""

from gridca.engine.options import RunOptions
from gridca.engine.torus import Torus, make_torus, parts_of
from gridca.engine.tracing.nodes import Node
from gridca.engine.tracing.stencils import Changes, Rule
from gridca.engine.tracing.values import Number, Operand, Value, lift

__all__ = [
    "Changes",
    "Node",
    "Number",
    "Operand",
    "Rule",
    "RunOptions",
    "Torus",
    "Value",
    "lift",
    "make_torus",
    "parts_of",
]
