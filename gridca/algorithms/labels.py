"""A labelling on the device is one field for each channel; on the host it is one array."""

import numpy as np

from gridca.engine import Torus
from gridca.problems.model import Problem
from gridca.support.arrays import Array
from gridca.support.errors import InputError


def declare_labels(torus: Torus, problem: Problem) -> None:
    for name in problem.label_fields:
        torus.add(name, problem.label_dtype)


def require_labels(torus: Torus, problem: Problem) -> None:
    if missing := [name for name in problem.label_fields if name not in torus]:
        left = ", ".join(map(repr, torus.fields)) or "none"
        raise InputError(
            f"the algorithm must leave its output in the field {missing[0]!r}, but the fields are {left}"
        )


def fetch_labels(torus: Torus, problem: Problem) -> Array:
    channels = [torus[name] for name in problem.label_fields]
    return np.stack(channels, axis=-1) if problem.has_edges else channels[0]


def place_labels(torus: Torus, problem: Problem, labels: Array) -> None:
    """Upload integer labels. Any label that the problem lacks becomes the first number past its labels."""
    channels = np.moveaxis(labels, -1, 0) if problem.has_edges else labels[None]
    for name, size, values in zip(problem.label_fields, problem.sizes, channels, strict=True):
        narrow = values.astype(problem.label_dtype)
        narrow[(values < 0) | (values >= size)] = size
        torus[name] = narrow
