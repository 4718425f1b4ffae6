"""Checks written from the definitions. They import nothing from gridca."""

import itertools

import numpy as np


def at(array, offset):
    """The value at `offset` from each node."""
    return np.roll(array, [-step for step in offset], range(len(offset)))


def distance(offset, norm):
    return (sum if norm == "l1" else max)(map(abs, offset))


def ball(d, k, norm="l1"):
    return [o for o in itertools.product(range(-k, k + 1), repeat=d) if 0 < distance(o, norm) <= k]


def is_mis(chosen, k=1, norm="l1"):
    chosen = chosen.astype(bool)
    near = np.any([at(chosen, offset) for offset in ball(chosen.ndim, k, norm)], axis=0)
    return bool((chosen != near).all())


def is_colouring(labels, colours):
    return labels.max() < colours and all(
        (labels != np.roll(labels, 1, axis)).all() for axis in range(labels.ndim)
    )


def incident(labels):
    """The labels of each node's edges: forward and backward in x, then in y, and so on."""
    d = labels.shape[-1]
    return np.stack(
        [e for a in range(d) for e in (labels[..., a], np.roll(labels[..., a], 1, d - 1 - a))]
    )


def is_edge_colouring(labels, colours):
    return labels.max() < colours and bool(np.diff(np.sort(incident(labels), axis=0), axis=0).all())


def in_degrees(labels):
    edges = incident(labels).astype(int)
    return (1 - edges[0::2]).sum(axis=0) + edges[1::2].sum(axis=0)


def is_maximal_matching(labels):
    degrees = incident(labels).sum(axis=0)
    return degrees.max() <= 1 and all(
        (degrees + np.roll(degrees, 1, a)).all() for a in range(degrees.ndim)
    )


def is_minimal_dominating_set(labels):
    steps = ball(labels.ndim, 1)
    dominators = labels.astype(int) + sum(at(labels, step).astype(int) for step in steps)
    needed = (dominators == 1) | np.any([at(dominators, step) == 1 for step in steps], axis=0)
    return bool(dominators.all() and needed[labels == 1].all())


def solves(name, labels):
    if name.startswith("orientation:"):
        return labels.max() <= 1 and bool(
            np.isin(in_degrees(labels), [int(x) for x in name[12:].split(",") if x]).all()
        )
    if name.endswith("-colouring"):
        colours = int(name.split("-")[-2])
        return (is_edge_colouring if name.startswith("edge") else is_colouring)(labels, colours)
    if name.startswith("cycle:"):
        runs = name[6:].split(",")
        text = "".join(map(str, labels)) * (len(runs[0]) + 1)
        return all(text[i : i + len(runs[0])] in runs for i in range(len(labels)))
    if name.startswith("binary:"):
        offsets = {"X": (0, 0), "N": (1, 0), "E": (0, 1), "S": (-1, 0), "W": (0, -1)}
        allowed = [
            sum(1 << "XNESW".index(c) for c in item.strip("-")) for item in name[7:].split(",")
        ]
        return bool(
            np.isin(
                sum(at(labels, o).astype(int) << i for i, o in enumerate(offsets.values())), allowed
            ).all()
        )
    checks = {
        "mis": is_mis,
        "maximal-matching": is_maximal_matching,
        "perfect-matching": lambda labels: (incident(labels).sum(axis=0) == 1).all(),
        "minimal-dominating-set": is_minimal_dominating_set,
    }
    return labels.max() <= 1 and bool(checks[name](labels))


def sequential_mis(keys, k, norm="l1"):
    """Visit the nodes by rising key, and take each that has no chosen node nearby."""
    chosen, blocked = np.zeros(keys.shape, bool), np.zeros(keys.shape, bool)
    offsets = np.array(ball(keys.ndim, k, norm))
    for index in np.argsort(keys, axis=None, kind="stable"):
        node = np.unravel_index(index, keys.shape)
        if not blocked[node]:
            chosen[node] = True
            blocked[tuple(((offsets + node) % keys.shape).T)] = True
    return chosen


def refutes(clauses, proof):
    """Whether each step of a proof follows by unit propagation, up to the empty clause."""
    holding = {}

    def keep(clause):
        for literal in clause:
            holding.setdefault(literal, []).append(clause)
        if len(clause) == 1:
            units.append(clause[0])

    def conflicts(assumed):
        true, queue = set(), [*assumed, *units]
        for literal in queue:
            if -literal in true:
                return True
            if literal not in true:
                true.add(literal)
                for clause in holding.get(-literal, ()):
                    left = [other for other in clause if -other not in true]
                    if not left:
                        return True
                    if len(left) == 1:
                        queue.append(left[0])
        return False

    units = []
    for clause in clauses:
        keep(list(set(clause)))
    for step in proof:
        if not conflicts([-literal for literal in step]):
            return False
        if not step:
            return True
        keep(step)
    return False
