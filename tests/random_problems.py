"""Seeded problems with wide, slanted and mixed rules, up to the stated limits."""

import numpy as np

from gridca.problems.model import MAX_OFFSET, NODE, Cell, Constraint, Problem, output_channels


def _cells(rng, d, channels, count):
    reach = rng.choice([1, 1, 2, 3, 5, 8, 16, MAX_OFFSET])
    slant = rng.integers(-2, 3, d)
    cells = {Cell((0,) * d, int(rng.choice(channels)))}
    for _ in range(count - 1):
        offset = (
            slant * rng.integers(-reach, reach + 1)
            if rng.random() < 0.4
            else rng.integers(-reach, reach + 1, d)
        )
        offset *= rng.random(d) < (0.8 if d < 4 else 2 / d)
        cells.add(
            Cell(
                tuple(np.clip(offset, -MAX_OFFSET, MAX_OFFSET).tolist()), int(rng.choice(channels))
            )
        )
    return tuple(sorted(cells, key=lambda cell: rng.random()))


def _table(rng, shape):
    labels = np.indices(shape, sparse=True)
    kind = rng.integers(4)
    if kind == 0:
        allowed = rng.random(shape) < rng.choice([0.5, 0.8, 0.95])
    elif kind == 1:
        allowed = sum(labels) % rng.integers(2, 5) != 0
    elif kind == 2:
        allowed = (sum(labels) + labels[0]) % max(shape) == 1
    else:
        allowed = np.ones(shape, bool)
    return np.broadcast_to(allowed, shape).copy()


def wide_problem(seed):
    """Its first rule allows no constant, so that the searches have work to do."""
    rng = np.random.default_rng(seed)
    d = int(rng.choice([1, 2, 2, 2, 2, 2, 2, 3, 3, 4, 16]))
    nodes, edges = (int(rng.choice([1, 2, 2, 2, 3, 3, 4, 5, 7, 40, 300])) for _ in range(2))
    nodes, edges = [(nodes, 0), (nodes, 0), (0, edges), (nodes, edges)][rng.integers(4)]
    channels = [NODE] * d * bool(nodes) + list(range(d)) * bool(edges)
    rules = []
    for number in range(rng.integers(1, 5)):
        most = max(2, int(14 / np.log2(max(nodes, edges, 2))))
        cells = _cells(rng, d, channels, rng.integers(2, min(most, rng.choice([2, 3, 5, 14])) + 1))
        if not number:
            cells = tuple(dict.fromkeys(Cell(cell.offset, cells[0].channel) for cell in cells))
        allowed = _table(rng, tuple(nodes if cell.channel == NODE else edges for cell in cells))
        if not number and len(cells) > 1:
            allowed[(np.arange(len(allowed)),) * allowed.ndim] = False
        rules.append(Constraint(f"rule {number}", cells, allowed))
    return Problem(
        f"wide {seed}",
        d,
        output_channels(d, tuple(map(str, range(nodes))), tuple(map(str, range(edges)))),
        tuple(rules),
    )
