"""The options that an executor fixes when it makes a torus."""

from dataclasses import dataclass

from gridca.engine.subgrids import Subgrid
from gridca.support.arrays import Array


@dataclass(frozen=True, eq=False)
class RunOptions:
    """How one torus is run, beyond the public arguments of `Torus`. Give it to `make_torus`."""

    # The only part of the torus that is held in memory, or None for all of it. The torus's `shape`
    # is still that of the whole, because every node knows n.
    subgrid: Subgrid | None = None

    # Whether S_k orders the nodes by a scramble of their IDs, and not by the IDs themselves.
    scramble: bool = True

    # For each node in array order, the number of the node whose random draws it gets. The audit
    # uses this to move the draws along with the IDs. With None, each node has its own.
    node_numbers: Array | None = None

    # The length of each wait in an earlier run of the whole torus, which a light cone follows.
    # `gridca.engine.rounds` defines these terms.
    script: tuple[int, ...] = ()
