"""Finding out in which round each node's output is fixed."""

import numpy as np

from gridca.algorithms.anchors import decision_rounds
from gridca.algorithms.method import Method
from gridca.running.job import Job, prepare


def halting_rounds(job: Job, method: Method) -> dict[int, int] | None:
    """Run and verify once. For a method that looks up a window after S_k, returns the nodes that halt in each round."""
    torus = job.torus()
    prepare(torus, method, job.ids)
    if method.window is not None:
        torus.add(
            decision_rounds.FIELD, np.uint16 if (method.round_bound or 0) < 1 << 16 else np.uint32
        )
    method.run(torus)
    method.judge(torus)
    return None if method.window is None else decision_rounds.distribution(torus, method.window)
