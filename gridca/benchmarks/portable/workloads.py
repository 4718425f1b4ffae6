"""The runs and rules that both the benchmark's own process and its children use."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import gridca

# The offsets (dy, dx) of the eight nodes around a node.
MOORE_NEIGHBOURS = [(dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if (dy, dx) != (0, 0)]


def whole_run(
    n: int | tuple[int, ...], problem: str = "4-colouring", **options: Any
) -> "gridca.Result":
    """The result of a valid run, whose labels have been brought to the host."""
    result = gridca.run(problem, n, **options)
    # A result downloads its labels only when they are read, and that belongs to the timed work.
    if not isinstance(result, gridca.Result) or not result.valid or not result.labels.size:
        raise gridca.GridcaError(f"the run of {problem} at n = {n} is invalid")
    return result


def random_states(shape: tuple[int, ...], states: int) -> NDArray[np.uint8]:
    """An array of random numbers below `states`, which is the same at every call."""
    return np.random.default_rng(0).integers(states, size=shape, dtype=np.uint8)


def random_torus(shape: tuple[int, ...], states: int = 2, **device_options: Any) -> "gridca.Torus":
    """A torus with `random_states` in its field `state`."""
    torus = gridca.Torus(shape, **device_options)
    torus["state"] = random_states(shape, states)
    return torus


def life(node: "gridca.Node") -> dict[str, Any]:
    """A step of Conway's Game of Life."""
    live_neighbours = sum(node.state[offset] for offset in MOORE_NEIGHBOURS)
    has_three = live_neighbours == 3
    survives_with_two = (node.state == 1) & (live_neighbours == 2)
    return {"state": has_three | survives_with_two}


def parity_in_3d(node: "gridca.Node") -> dict[str, Any]:
    """A step in which each node takes the parity of its six neighbours."""
    offsets = [(-1, 0, 0), (1, 0, 0), (0, 0, -1), (0, 0, 1), (0, -1, 0), (0, 1, 0)]
    return {"state": sum(node.state[offset] for offset in offsets) & 1}
