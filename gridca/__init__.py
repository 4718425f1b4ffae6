"""Synthesise, run and verify distributed (LOCAL) algorithms on toroidal grids.

The names in `__all__` are the public interface. Each is imported when it is first used.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from gridca import ops
    from gridca.algorithms.verifier import Verdict
    from gridca.api.blockwise import BlockResult
    from gridca.api.classifying import catalogue, classify, problem_text
    from gridca.api.constructions import conflict_colouring, corners, distance_colouring, speed_up, verify_corners
    from gridca.api.drawing import draw
    from gridca.api.result import Result
    from gridca.api.row_sums import invariants
    from gridca.api.running import anchors, run
    from gridca.api.scaling import scale
    from gridca.api.surveying import survey
    from gridca.api.synthesis import synth, tiles
    from gridca.api.verifying import verify
    from gridca.backends.selection import devices
    from gridca.constructions.invariants import check_q_sum
    from gridca.engine.torus import Torus
    from gridca.problems.builder import define_problem
    from gridca.problems.loading import load_problem
    from gridca.problems.model import Problem
    from gridca.render.animation import animate
    from gridca.render.view import View
    from gridca.support.errors import (
        BackendError,
        GridcaError,
        InputError,
        NoAlgorithmError,
        NoSolutionError,
        TraceError,
    )
    from gridca.synthesis.algorithm import Algorithm, load_algorithm
    from gridca.theory.certificates import check
    from gridca.theory.classification import Classification

_HOMES = {
    "api.surveying": ("survey",),
    "api.blockwise": ("BlockResult",),
    "constructions.invariants": ("check_q_sum",),
    "api.row_sums": ("invariants",),
    "api.constructions": ("conflict_colouring", "corners", "distance_colouring", "speed_up", "verify_corners"),
    "render.animation": ("animate",),
    "api.scaling": ("scale",),
    "api.drawing": ("draw",),
    "theory.classification": ("Classification",),
    "theory.certificates": ("check",),
    "api.classifying": ("catalogue", "classify", "problem_text"),
    "algorithms.verifier": ("Verdict",),
    "api.result": ("Result",),
    "api.running": ("anchors", "run"),
    "api.synthesis": ("synth", "tiles"),
    "api.verifying": ("verify",),
    "backends.selection": ("devices",),
    "engine.torus": ("Torus",),
    "problems.builder": ("define_problem",),
    "problems.loading": ("load_problem",),
    "problems.model": ("Problem",),
    "render.view": ("View",),
    "support.errors": (
        "NoSolutionError",
        "BackendError",
        "GridcaError",
        "InputError",
        "NoAlgorithmError",
        "TraceError",
    ),
    "synthesis.algorithm": ("Algorithm", "load_algorithm"),
}

__all__ = [
    "Algorithm",
    "BackendError",
    "BlockResult",
    "Classification",
    "GridcaError",
    "InputError",
    "NoAlgorithmError",
    "NoSolutionError",
    "Problem",
    "Result",
    "Torus",
    "TraceError",
    "Verdict",
    "View",
    "anchors",
    "animate",
    "catalogue",
    "check",
    "check_q_sum",
    "classify",
    "conflict_colouring",
    "corners",
    "define_problem",
    "devices",
    "distance_colouring",
    "draw",
    "invariants",
    "load_algorithm",
    "load_problem",
    "ops",
    "problem_text",
    "run",
    "scale",
    "speed_up",
    "survey",
    "synth",
    "tiles",
    "verify",
    "verify_corners",
]


def __getattr__(name: str) -> Any:
    if name == "ops":
        return importlib.import_module("gridca.ops")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"gridca.{module}"), name)
    raise AttributeError(f"module 'gridca' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
