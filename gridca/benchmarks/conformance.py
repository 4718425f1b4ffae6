"""Whether the device gives NumPy's labels and rounds, bit for bit, with every kernel."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import gridca
from gridca import ops
from gridca.benchmarks.bench import Bench, Figure
from gridca.benchmarks.portable.measurements import life
from gridca.engine.torus import MUCH_WORK


def _run(problem: str, n: Any, **options: Any) -> list[Any]:
    result = gridca.run(problem, n, **options)
    arrays = [] if "block" in options else [result.labels, result.anchors]
    return [result.valid, result.rounds, result.anchor_count, *arrays]


def _cells(k: int, n: Any, **options: Any) -> list[Any]:
    result = gridca.anchors(k, n, voronoi=True, **options)
    return [result.valid, result.rounds, result.anchors, *vars(result.voronoi).values()]


def _broken(**place: Any) -> list[Any]:
    labels = np.indices((300, 518)).sum(axis=0) % 2
    labels[299, 517] ^= 1
    verdict = gridca.verify("2-colouring", labels, **place)
    return [verdict.violations == 4, verdict.positions]


def _rule(rule: Any, shape: tuple[int, ...], states: int, times: int, **place: Any) -> list[Any]:
    torus = gridca.Torus(shape, **place)
    torus["state"] = np.random.default_rng(0).integers(states, size=shape, dtype=np.uint8)
    torus.step(rule, times)
    return [
        True,
        torus.rounds,
        torus["state"],
        torus.read("state", (slice(1, None, 3),) * len(shape)),
    ]


def _arithmetic(node: gridca.Node) -> dict[str, Any]:
    a, b = node.state[1, -1] - 100, node.state[0, 2] - 7
    return {
        "state": (a * b << 40) // b
        + a % b
        + ops.popcount(a)
        + (a >> (b & 7))
        + ops.lookup([3, 1, 4], b)
        & 255
    }


def _large_states(node: gridca.Node) -> dict[str, Any]:
    return {"state": node.state[1, 0] * node.state[0, -1] * 77 % 251 + 1}


def _wide(node: gridca.Node) -> dict[str, Any]:
    return {"state": sum(node.state[dy, dx] for dy in range(-6, 7) for dx in range(-6, 7)) & 255}


_MANY = MUCH_WORK // (1000 * 1031) + 1
# Each gives a list that begins with whether its result is valid.
CHECKS: dict[str, Callable[..., list[Any]]] = {
    "4-colouring on an odd torus": partial(_run, "4-colouring", (301, 517)),
    "4-colouring on the smallest torus": partial(_run, "4-colouring", (7, 7)),
    "a torus whose keys are compared in several bands": partial(_run, "mis", (4200, 4099)),
    "more rows than one side of a launch": partial(_run, "mis", (70_001, 5)),
    "edge labels from 64-bit IDs": partial(_run, "edge-5-colouring", (64, 97), id_bits=64),
    "adversarial IDs, with colour reduction": partial(
        _run, "5-colouring", (40, 130), ids="adversarial"
    ),
    "one launch for each round": partial(_run, "5-colouring", (33, 47), stepwise=True),
    "a run in blocks": partial(_run, "4-colouring", (200, 300), block=(90, 130)),
    "a patchwork": partial(_run, "orientation:2", (200, 211), method="patchwork"),
    "random draws": partial(_run, "mis", (64, 97), method="luby", seed=5),
    "Voronoi cells in 3-D": partial(_cells, 2, (9, 12, 35)),
    "the verifier rejects a broken labelling": _broken,
    "the arithmetic of rules": partial(_rule, _arithmetic, (65, 131), 256, 3),
    "many steps of a rule on bits": partial(_rule, life, (1000, 1031), 2, _MANY),
    "many steps of a rule on bytes": partial(_rule, _large_states, (1000, 1031), 251, _MANY),
    "a rule with 169 offsets": partial(_rule, _wide, (65, 131), 256, 2),
}


def figures(bench: Bench) -> Iterator[Figure]:
    if bench.device.backend == "numpy":
        yield Figure(
            "conformance", detail="NumPy is what the other backends are held to", kind="skipped"
        )
        return
    for name, check in CHECKS.items():
        try:
            found = check(**bench.place)
        except gridca.GridcaError as error:
            yield Figure(name, detail=error.message, kind="failed")
            continue
        if not all(
            np.array_equal(*pair) for pair in zip(found, check(backend="numpy"), strict=True)
        ):
            yield Figure(name, detail="the result is not NumPy's", kind="failed")
        else:
            yield (
                Figure(name, kind="passed")
                if found[0]
                else Figure(name, detail="it is invalid", kind="failed")
            )
