"""Breaking the symmetry between colours, which otherwise makes a solver refute every renaming in turn."""

import numpy as np

from gridca.theory.synthesis.encoding import Formula, Scopes

_TRIES = 200


def fix_clique(formula: Formula, scopes: Scopes) -> None:
    """If the problem only asks labels to differ, give outputs that must all differ the first colours."""
    from scipy import sparse

    problem, tiles = formula.problem, len(formula.literals[0])
    different = ~np.eye(colours := problem.sizes[0], dtype=bool)
    if not problem.constraints or not all(
        np.array_equal(c.allowed, different) for c in problem.constraints
    ):
        return
    if len(set(problem.sizes)) > 1:
        return
    ends = [
        scopes(c) + [tiles * problem.channel_index(cell) for cell in c.cells]
        for c in problem.constraints
    ]
    pairs, count = (
        np.concatenate([*ends, *(pair[:, ::-1] for pair in ends)]),
        tiles * len(problem.sizes),
    )
    adjacent = sparse.csr_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(count, count))
    degrees, random = np.diff(adjacent.indptr), np.random.default_rng(0)
    best: list[int] = []
    for start in np.argsort(-degrees, kind="stable")[:_TRIES]:
        clique, candidates = [], np.array([start])
        while len(candidates):
            clique.append(
                node := candidates[(degrees[candidates] * random.random(len(candidates))).argmax()]
            )
            around = adjacent.indices[adjacent.indptr[node] : adjacent.indptr[node + 1]]
            candidates = np.setdiff1d(
                np.intersect1d(candidates, around) if len(clique) > 1 else around, [node]
            )
        best = max(best, clique, key=len)
    fixed = [
        [formula.literals[node // tiles][node % tiles, colour]]
        for colour, node in enumerate(best[:colours])
    ]
    formula.blocks.append(np.array(fixed))
