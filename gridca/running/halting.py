"""Finding out in which round each node *halts*, which means that its output is fixed.

A method with a `window` runs S_k and then looks at the anchors in a window around each node. So a
node halts once it has heard how S_k decided each node of its window. S_k notes the rounds of its
decisions only if the torus has a field for them, which costs time and memory.
"""

from typing import TypeAlias

import numpy as np

from gridca.algorithms.anchors import decision_rounds
from gridca.algorithms.method import Method
from gridca.running.job import Job, prepare

# The number of nodes that halt in each round.
Halting: TypeAlias = dict[int, int]


def run_noting_halting(job: Job, method: Method) -> Halting | None:
    """The halting rounds in a new run, or None if the method has no window.

    Any method is run and verified, since a sweep also calls this to compile its kernels.
    """
    torus = job.torus()
    prepare(torus, method, job.ids)
    if method.window is not None:
        fits_16_bits = (method.round_bound or 0) <= np.iinfo(np.uint16).max
        torus.add(decision_rounds.FIELD, np.uint16 if fits_16_bits else np.uint32)
    method.run(torus)
    method.judge(torus)
    if method.window is None:
        return None
    return decision_rounds.distribution(torus, method.window)


def halting_as_json(halting: Halting | None) -> dict[str, int] | None:
    """The same counts with the rounds as text, as the keys of a JSON object must be."""
    if halting is None:
        return None
    return {str(round_number): nodes for round_number, nodes in halting.items()}
