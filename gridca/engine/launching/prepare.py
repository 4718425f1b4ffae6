"""From a stencil to something that can be launched on a backend."""

import math
from collections.abc import Callable, Mapping

from gridca.engine.backends.base import Backend, Buffer, KernelBackend
from gridca.engine.launching.codegen import CompiledStencil
from gridca.engine.launching.interpreter import InterpretedStencil
from gridca.engine.passes.rolling import roll_up
from gridca.engine.tracing.stencils import Name, Stencil
from gridca.support.arrays import DType

Launch = Callable[[Mapping[Name, Buffer], Mapping[Name, Buffer]], int]


def prepare(
    stencil: Stencil, backend: Backend, shape: tuple[int, ...], dtypes: Mapping[str, DType]
) -> Launch:
    """It takes the arrays to read and to write, and returns what the stencil counts."""
    if not isinstance(backend, KernelBackend):
        return InterpretedStencil(stencil, shape)
    loops, rest = roll_up(stencil, unused="_" + max(dtypes, key=len, default=""))
    if not loops:
        return CompiledStencil(stencil, backend, shape, dtypes)
    scratch = {str(loop.stores[0].name): loop.stores[0].value.dtype for loop in loops}
    *first, last = (
        CompiledStencil(part, backend, shape, {**dtypes, **scratch}) for part in (*loops, rest)
    )
    nodes = math.prod(shape)

    def launch(inputs: Mapping[Name, Buffer], outputs: Mapping[Name, Buffer]) -> int:
        sizes = [nodes * dtype.itemsize for dtype in scratch.values()]
        backend.require("a rule with so many offsets", sum(sizes), max(sizes))
        results: dict[Name, Buffer] = {
            name: backend.empty(nodes, dtype) for name, dtype in scratch.items()
        }
        for loop in first:
            loop({**inputs, **results}, results)
        return last({**inputs, **results}, outputs)

    return launch
