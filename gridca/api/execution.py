"""Carrying out a method: the checks before, the run, and the files after."""

import math
from dataclasses import dataclass

from gridca.algorithms.ids import Ids
from gridca.algorithms.methods import Method
from gridca.api.result import Result
from gridca.api.saved_runs import check_out
from gridca.backends.base import free_host_memory
from gridca.engine.torus import Torus, Workbench
from gridca.problems.model import Problem
from gridca.render.view import View, resolve
from gridca.support.arrays import format_bytes
from gridca.support.errors import InputError, TooLargeError
from gridca.support.files import PathLike
from gridca.support.geometry import format_shape


@dataclass(frozen=True)
class Outputs:
    out: PathLike | None
    image: PathLike | None
    view: View

    def check(self, ids: Ids, problem: Problem | None) -> None:
        """Refuse now whatever could not be written at the end."""
        if self.image is not None:
            from gridca.render.picture import check_image

            check_image(self.image, resolve(self.view, ids.shape, bool(problem and problem.edge_labels)))
        if self.out is not None:
            check_out(self.out)
            needed = math.prod(ids.shape) * (2 * ids.dtype.itemsize + 2 + 2 * len(problem.sizes if problem else [1]))
            if needed > (free := free_host_memory()):
                raise TooLargeError(
                    f"saving this run needs about {format_bytes(needed)} of memory, but {format_bytes(free)} are free"
                )

    def write(self, result: Result) -> None:
        if self.out is not None:
            result.save(self.out)
        if self.image is not None:
            result.draw(self.view).save(self.image)


def require_memory(torus: Torus, ids: Ids, bytes_per_node: float) -> None:
    nodes = math.prod(torus.shape)
    what = f"a {format_shape(torus.shape)} torus"
    if nodes >= 1 << 63:
        raise TooLargeError(f"{what} will not fit in any memory")
    Workbench(torus).backend.require(what, nodes * bytes_per_node, nodes * ids.dtype.itemsize)


def execute(torus: Torus, ids: Ids, method: Method, outputs: Outputs, synthesis_seconds: float = 0.0) -> Result:
    least = method.least_shape(len(torus.shape))
    if any(side < needed for side, needed in zip(torus.shape, least, strict=True)):
        raise InputError(
            f"a {format_shape(torus.shape)} torus is too small for this algorithm, which needs at least "
            f"{format_shape(least)}"
        )
    require_memory(torus, ids, method.bytes_per_node(torus, ids))
    backend = Workbench(torus).backend
    compiled = backend.compile_seconds
    with torus.stage("ids"):
        ids.place(torus)
    method.execute(torus, ids)
    with torus.stage("verify"):
        verdict = method.verify(torus)
    result = Result(torus, ids, method, verdict, backend.compile_seconds - compiled)
    result.synthesis_seconds = synthesis_seconds
    assert result.rounds <= result.round_bound
    outputs.write(result)
    return result
