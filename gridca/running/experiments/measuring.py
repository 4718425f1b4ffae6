"""One row of a sweep: a run that warms up and notes the halting rounds, and then a timed one."""

import importlib
import math
import platform

from gridca import __version__
from gridca.algorithms.choosing import Choice
from gridca.algorithms.method import Task
from gridca.algorithms.own.file_reads import noting_reads
from gridca.engine.backends.selection import select
from gridca.problems.model import Problem
from gridca.running.blocks.block_work import device_lock
from gridca.running.experiments.sweep_files import Row
from gridca.running.halting import halting_rounds
from gridca.running.job import make_job
from gridca.running.one_device import execute
from gridca.running.result import HOST_NOTE, halting_data
from gridca.support.errors import NoSolutionError, TooLargeError, TooSmallError, UnsuitedError
from gridca.support.processes.budget import Budget


def _versions(backend: str) -> dict[str, str]:
    libraries = ["numpy", *select(backend).libraries]
    found = {name: importlib.import_module(name).__version__ for name in libraries}
    return {"gridca": __version__, "python": platform.python_version(), **found}


def _measure(problem: Problem, choice: Choice, row: Row, budget: Budget) -> Row:
    choice.recipe_for(problem)  # to say first if it does not solve the problem
    job = make_job(
        row["n"], d=problem.d, ids=row["ids"], seed=row["seed"], backend=row["asked_backend"]
    )
    backend, nodes = select(job.backend), math.prod(job.ids.shape)
    started = backend.compile_seconds
    method, planning = choice.plan(Task(problem, job.ids.shape, budget))
    halting = halting_rounds(job, method)  # which also warms up the timed run
    backend.reset_peak()
    result = execute(job, method)
    summary = result.summary()
    used = summary if "k" in summary else summary.get("constants", {})
    return {
        "status": "verified" if result.valid else "invalid",
        "reason": summary["reason"] if summary["reason"] == HOST_NOTE else None,
        **{
            name: summary[name]
            for name in ("valid", "method", "rounds", "round_bound", "randomised")
        },
        **{
            name: used.get(name, summary.get(name))
            for name in ("k", "window", "norm", "greedy_steps")
        },
        "halting_rounds": halting_data(halting or result.halting_rounds or {result.rounds: nodes}),
        "anchor_density": None if result.anchor_count is None else result.anchor_count / nodes,
        "seconds": round(result.seconds, 6),
        "stage_seconds": {name: round(stage.seconds, 6) for name, stage in result.stages.items()},
        "compile_seconds": round(backend.compile_seconds - started, 6),
        "synthesis_seconds": round(planning, 6),
        "nodes_per_second": round(nodes / result.seconds),
        "peak_memory_bytes": backend.peak_bytes,
    }


def _run_or_skip(problem: Problem, choice: Choice, row: Row, budget: Budget) -> Row:
    device = select(row["asked_backend"]).device
    row = row | {
        "backend": device.backend,
        "device": device.name,
        "versions": _versions(row["asked_backend"]),
    }
    try:
        with device_lock:
            return row | _measure(problem, choice, row, budget)
    except (TooLargeError, TooSmallError, UnsuitedError) as error:
        return row | {"status": "skipped", "reason": error.message}
    except MemoryError:
        return row | {"status": "skipped", "reason": "out of memory"}
    except NoSolutionError as error:
        return row | {"status": "no-solution", "reason": error.message}


def run_one(problem: Problem, choice: Choice, row: Row, budget: Budget) -> tuple[Row, list[str]]:
    """The row with its figures, and the names of the files that a user's algorithm read."""
    with noting_reads(choice.function_digest is not None) as files:
        return _run_or_skip(problem, choice, row, budget), files
