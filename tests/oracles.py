"""Checks that are written straight from the definitions, and import nothing from gridca.

A labelling of nodes is an array with one axis for each dimension, x last. A labelling of edges has
one more axis at the end, whose entry a labels the edge from a node to the next one in x (a = 0), in
y (a = 1) and so on. In an orientation, the label 1 points towards the larger coordinate.
"""

import itertools
from collections import defaultdict

import numpy as np

# The nodes that a `binary:` problem reads, as offsets (dy, dx).
_STAR = {"X": (0, 0), "N": (1, 0), "E": (0, 1), "S": (-1, 0), "W": (0, -1)}


def at(array, offset):
    """The value at `offset` from each node."""
    return np.roll(array, [-step for step in offset], range(len(offset)))


def distance(offset, norm):
    """The length of an offset in the norm "l1" or "linf"."""
    steps = [abs(step) for step in offset]
    return sum(steps) if norm == "l1" else max(steps)


def ball(d, k, norm="l1"):
    """The offsets of the other nodes within distance k of a node."""
    box = itertools.product(range(-k, k + 1), repeat=d)
    return [offset for offset in box if 0 < distance(offset, norm) <= k]


def is_mis(chosen, k=1, norm="l1"):
    """Whether the chosen nodes are a maximal independent set of the k-th power of the torus."""
    chosen = chosen.astype(bool)
    near_chosen = np.any([at(chosen, offset) for offset in ball(chosen.ndim, k, norm)], axis=0)
    # Independence says that no node is both, and maximality that no node is neither.
    return bool((chosen != near_chosen).all())


def is_colouring(labels, colours):
    """Whether adjacent nodes have different labels, all of them below `colours`."""
    if labels.max() >= colours:
        return False
    return all((labels != np.roll(labels, 1, axis)).all() for axis in range(labels.ndim))


def incident(labels):
    """The labels of each node's edges: forward and backward in x, then in y, and so on."""
    d = labels.shape[-1]
    edges = []
    for direction in range(d):
        forward = labels[..., direction]
        # A node's backward edge is the forward edge of the node before it.
        backward = np.roll(forward, 1, axis=d - 1 - direction)
        edges += [forward, backward]
    return np.stack(edges)


def is_edge_colouring(labels, colours):
    """Whether the edges of each node have different labels, all of them below `colours`."""
    if labels.max() >= colours:
        return False
    in_order = np.sort(incident(labels), axis=0)
    return bool((in_order[1:] != in_order[:-1]).all())


def in_degrees(labels):
    """The number of edges of an orientation that point to each node."""
    edges = incident(labels).astype(int)
    forward = edges[0::2]
    backward = edges[1::2]
    return (1 - forward).sum(axis=0) + backward.sum(axis=0)


def is_maximal_matching(labels):
    """Whether the edges with the label 1 share no node, and every edge touches one of them."""
    degrees = incident(labels).sum(axis=0)
    if degrees.max() > 1:
        return False
    matched = degrees == 1
    return all((matched | np.roll(matched, 1, axis)).all() for axis in range(matched.ndim))


def _is_perfect_matching(labels):
    return (incident(labels).sum(axis=0) == 1).all()


def is_minimal_dominating_set(labels):
    """Whether each node is in the set or next to it, and the set has no member to spare."""
    closed_ball = [(0,) * labels.ndim, *ball(labels.ndim, 1)]
    dominators = sum(at(labels, offset).astype(int) for offset in closed_ball)
    # A member is needed if it is the only dominator of some node, perhaps of itself.
    is_needed = np.any([at(dominators, offset) == 1 for offset in closed_ball], axis=0)
    return bool(dominators.all() and is_needed[labels == 1].all())


def _is_orientation(labels, listed_degrees):
    """Whether each in-degree is among those listed, as in "1,3,4"."""
    if labels.max() > 1:
        return False
    allowed = [int(degree) for degree in listed_degrees.split(",") if degree]
    return bool(np.isin(in_degrees(labels), allowed).all())


def _has_only_runs(labels, listed_runs):
    """Whether each run of labels around a cycle is among those listed, as in "001,010,100"."""
    runs = listed_runs.split(",")
    width = len(runs[0])
    # A run may go around a short cycle several times.
    text = "".join(map(str, labels)) * (width + 1)
    return all(text[start : start + width] in runs for start in range(len(labels)))


def _has_only_stars(labels, listed_stars):
    """Whether the ones around each node form a set that is listed, as in "X,NS,-"."""
    # A set of the five nodes is written as a number, with one bit for each of them.
    weights = {letter: 2**position for position, letter in enumerate(_STAR)}
    allowed = []
    for letters in listed_stars.split(","):
        allowed.append(sum(weights[letter] for letter in letters.strip("-")))
    seen = sum(weights[letter] * at(labels, offset).astype(int) for letter, offset in _STAR.items())
    return bool(np.isin(seen, allowed).all())


def solves(name, labels):
    """Whether the labels solve the problem that has this name in gridca's catalogue."""
    family, _, parameters = name.partition(":")
    if family == "orientation":
        return _is_orientation(labels, parameters)
    if family == "cycle":
        return _has_only_runs(labels, parameters)
    if family == "binary":
        return _has_only_stars(labels, parameters)
    if name.endswith("-colouring"):
        colours = int(name.split("-")[-2])
        if name.startswith("edge"):
            return is_edge_colouring(labels, colours)
        return is_colouring(labels, colours)
    checks = {
        "mis": is_mis,
        "maximal-matching": is_maximal_matching,
        "perfect-matching": _is_perfect_matching,
        "minimal-dominating-set": is_minimal_dominating_set,
    }
    return labels.max() <= 1 and bool(checks[name](labels))


def sequential_mis(keys, k, norm="l1"):
    """The nodes chosen by visiting them in order of key, and taking each with none chosen near."""
    chosen = np.zeros(keys.shape, bool)
    blocked = np.zeros(keys.shape, bool)
    offsets = np.array(ball(keys.ndim, k, norm))
    for index in np.argsort(keys, axis=None, kind="stable"):
        node = np.unravel_index(index, keys.shape)
        if not blocked[node]:
            chosen[node] = True
            neighbours = (offsets + node) % keys.shape
            blocked[tuple(neighbours.T)] = True
    return chosen


class _Clauses:
    """A growing set of clauses. A clause is a list of literals, and -v is the negation of v."""

    def __init__(self):
        self._holding = defaultdict(list)  # the clauses in which each literal occurs
        self._units = []

    def add(self, clause):
        for literal in clause:
            self._holding[literal].append(clause)
        if len(clause) == 1:
            self._units.append(clause[0])

    def contradict(self, assumed):
        """Whether unit propagation from the assumed literals ends in a conflict."""
        true = set()
        queue = [*assumed, *self._units]
        for literal in queue:  # The queue grows as the loop runs.
            if -literal in true:
                return True
            if literal in true:
                continue
            true.add(literal)
            for clause in self._holding[-literal]:
                not_false = [other for other in clause if -other not in true]
                if not not_false:
                    return True
                if len(not_false) == 1:
                    queue.append(not_false[0])
        return False


def refutes(clauses, proof):
    """Whether each step of a proof follows by unit propagation, up to the empty clause."""
    known = _Clauses()
    for clause in clauses:
        known.add(list(set(clause)))
    for step in proof:
        if not known.contradict([-literal for literal in step]):
            return False
        if not step:
            return True
        known.add(step)
    return False
