"""Synthesise, run and verify distributed (LOCAL) algorithms on toroidal grids.

The names in `__all__` are the public interface. Each is imported when it is first used.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

if TYPE_CHECKING:
    from gridca import ops as ops
    from gridca.algorithms.own.functions import local_algorithm as local_algorithm
    from gridca.algorithms.paper.invariants import check_q_sum as check_q_sum
    from gridca.algorithms.subroutines import (
        anchor_rounds as anchor_rounds,
        find_anchors as find_anchors,
        flood as flood,
        voronoi_cells as voronoi_cells,
    )
    from gridca.algorithms.verifier import Verdict as Verdict
    from gridca.api.classifying import (
        catalogue as catalogue,
        classify as classify,
        problem_text as problem_text,
    )
    from gridca.api.constructions import (
        conflict_colouring as conflict_colouring,
        corners as corners,
        distance_colouring as distance_colouring,
        speed_up as speed_up,
        verify_corners as verify_corners,
    )
    from gridca.api.drawing import draw as draw
    from gridca.api.row_sums import invariants as invariants
    from gridca.api.running import anchors as anchors, run as run
    from gridca.api.synthesis import synth as synth, tiles as tiles
    from gridca.api.verifying import verify as verify
    from gridca.benchmarks.report import benchmark as benchmark
    from gridca.engine import Node as Node, Torus as Torus, Value as Value
    from gridca.engine.backends.selection import devices as devices
    from gridca.pictures.films.animation import animate as animate
    from gridca.pictures.view import View as View
    from gridca.problems.builder import define_problem as define_problem
    from gridca.problems.loading import load_problem as load_problem
    from gridca.problems.model import Problem as Problem
    from gridca.running.blocks.block_result import BlockResult as BlockResult
    from gridca.running.experiments.survey import survey as survey
    from gridca.running.experiments.sweep import scale as scale
    from gridca.running.result import Result as Result
    from gridca.support.errors import (
        BackendError as BackendError,
        GridcaError as GridcaError,
        InputError as InputError,
        NoAlgorithmError as NoAlgorithmError,
        NoSolutionError as NoSolutionError,
        TraceError as TraceError,
    )
    from gridca.support.geometry import neighbours as neighbours
    from gridca.theory.certificates import check as check
    from gridca.theory.classification import Classification as Classification
    from gridca.theory.synthesis.table import (
        Table,
        load_algorithm as load_algorithm,
    )

    Algorithm = Table

# The public names that each module holds.
_HOMES = {
    "algorithms.subroutines": ("anchor_rounds", "find_anchors", "flood", "voronoi_cells"),
    "algorithms.verifier": ("Verdict",),
    "api.classifying": ("catalogue", "classify", "problem_text"),
    "api.constructions": (
        "conflict_colouring",
        "corners",
        "distance_colouring",
        "speed_up",
        "verify_corners",
    ),
    "api.drawing": ("draw",),
    "api.row_sums": ("invariants",),
    "api.running": ("anchors", "run"),
    "api.synthesis": ("synth", "tiles"),
    "api.verifying": ("verify",),
    "engine.backends.selection": ("devices",),
    "benchmarks.report": ("benchmark",),
    "algorithms.paper.invariants": ("check_q_sum",),
    "engine": ("Node", "Torus", "Value"),
    "running.experiments.survey": ("survey",),
    "running.experiments.sweep": ("scale",),
    "algorithms.own.functions": ("local_algorithm",),
    "problems.builder": ("define_problem",),
    "problems.loading": ("load_problem",),
    "problems.model": ("Problem",),
    "pictures.films.animation": ("animate",),
    "pictures.view": ("View",),
    "running.blocks.block_result": ("BlockResult",),
    "running.result": ("Result",),
    "support.errors": (
        "NoSolutionError",
        "BackendError",
        "GridcaError",
        "InputError",
        "NoAlgorithmError",
        "TraceError",
    ),
    "support.geometry": ("neighbours",),
    "theory.synthesis.table": ("load_algorithm",),
    "theory.certificates": ("check",),
    "theory.classification": ("Classification",),
}

__all__ = sorted(["Algorithm", "ops", *(name for names in _HOMES.values() for name in names)])


def __getattr__(name: str) -> Any:
    if name == "ops":
        return importlib.import_module("gridca.ops")
    if name == "Algorithm":  # the public name of a table, which is only one kind of algorithm
        return importlib.import_module("gridca.theory.synthesis.table").Table
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"gridca.{module}"), name)
    raise AttributeError(f"module 'gridca' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
