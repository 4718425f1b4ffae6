"""`scale`: sweeps over sizes, seeds, kinds of ID, methods and backends."""

import contextlib
import itertools
import logging
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, cast

from gridca.algorithms.choosing import AlgorithmLike, Choice, choose, is_own
from gridca.algorithms.ids import KINDS
from gridca.algorithms.own.fingerprints import random_digest
from gridca.algorithms.own.functions import Function
from gridca.algorithms.own.python_files import split_name
from gridca.engine.backends.selection import select
from gridca.problems.loading import ProblemLike, load_problem
from gridca.problems.model import Problem
from gridca.running.experiments.measuring import run_one
from gridca.running.experiments.sweep_files import (
    COLUMNS,
    PLOT_FORMATS,
    Row,
    holding,
    key_of,
    save_plots,
)
from gridca.running.experiments.sweep_record import Record
from gridca.running.spreading import spread
from gridca.support.arrays import whole_number
from gridca.support.errors import InputError, TooLargeError, UnsuitedError
from gridca.support.files.paths import PathLike, local_path, writes
from gridca.support.geometry import ShapeLike
from gridca.support.pasted_lists import number_list, split_list
from gridca.support.processes.budget import Budget
from gridca.support.processes.interrupts import on_interrupt
from gridca.support.text import printable, printable_data

MAX_RUNS = 100_000


def _lower_case(text: str) -> list[str]:
    return split_list(text.lower())


def _is_one_function(text: str) -> bool:
    place = split_name(text)
    return (
        place is not None
        and place[1].isidentifier()
        and os.path.isfile(os.path.expanduser(place[0]))
    )


def _method_names(text: str) -> list[str]:
    """The name of a user's file keeps its case, and its spaces if there is such a file."""
    parts, items = [part.strip() for part in text.split(",")], split_list(text)
    if any(" " in part and _is_one_function(part) for part in parts):
        items = [
            item
            for part in parts
            for item in ([part] if _is_one_function(part) else split_list(part))
        ]
    return [item if is_own(item) else item.lower() for item in items]


def _listed(what: str, values: Any, split: Callable[[str], list[Any]] = _lower_case) -> list[Any]:
    given = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    parts = (split(item) if isinstance(item, str) else [item] for item in given)
    items = list(itertools.islice(itertools.chain.from_iterable(parts), MAX_RUNS + 1))
    if len(items) > MAX_RUNS:
        raise TooLargeError(f"a sweep is limited to {MAX_RUNS:,} runs")
    if not items:
        raise InputError(f"give at least one of the {what}")
    return list(dict.fromkeys(items))


def _numbers(what: str, values: Any, low: int) -> list[int]:
    return [
        whole_number(f"each of the {what}", item, low)
        for item in _listed(what, values, number_list)
    ]


def _words(what: str, values: Any, known: Sequence[str]) -> list[str]:
    items = _listed(what, values)
    if strays := [item for item in items if item not in known]:
        raise InputError(f"{strays[0]!r} is not one of the {what}: choose from {', '.join(known)}")
    return items


def _choices(
    methods: Any, algorithm: AlgorithmLike | None, options: dict[str, Any]
) -> dict[Choice, str]:
    """Each method, with the name by which it was asked for. A function as the algorithm is one more of them."""
    listed = [] if methods is None else _listed("methods", methods, _method_names)
    if is_own(algorithm):
        listed, algorithm = [*listed, algorithm], None
    choices = [
        (item, choose(item, None if is_own(item) else algorithm, **options))
        for item in listed or ["auto"]
    ]
    if algorithm is not None and all(is_own(item) for item, _ in choices):
        raise InputError("the option algorithm does not apply to any of these methods")
    return {choice: choice.name if callable(item) else printable(item) for item, choice in choices}


def _narrowed(
    choices: list[Choice], problems: list[Problem]
) -> dict[tuple[Choice, Problem], Choice]:
    """Each option goes to the methods that take it. A method, problem or option that would be of no use is refused."""
    suited = {}
    for choice, problem in itertools.product(choices, problems):
        with contextlib.suppress(UnsuitedError):
            suited[choice, problem] = choice.narrowed(problem)
    useful = {thing for pair in suited for thing in pair}
    taken = {option for choice in suited.values() for option in choice.options}
    for choice, problem in itertools.product(choices, problems):
        if not {choice, problem} <= useful or (
            (choice, problem) in suited and choice.options.keys() - taken
        ):
            choice.recipe_for(problem)  # which says why
    return suited


def _warn_of_no_reuse(name: str, unread: str) -> None:
    message = (
        "gridca cannot tell later whether %s has changed, as it uses %s; so each sweep runs it anew"
    )
    logging.getLogger("gridca").warning(message, name, unread)


def _measured(
    jobs: list[tuple[Problem, Choice, Row, Budget]], scheduler: str | None
) -> Iterator[tuple[Any, Row]]:
    """Each job's key and its row. An algorithm that reads a file gets a digest that no later sweep will match."""
    replaced: dict[str, str] = {}
    for row, files in spread(run_one, jobs, scheduler):
        digest = row["algorithm_digest"]
        if files and digest not in replaced:
            replaced[digest] = random_digest()
            _warn_of_no_reuse(row["algorithm"], f"the file {files[0]}")
        yield key_of(row), printable_data(row | {"algorithm_digest": replaced.get(digest, digest)})


@writes()
def scale(
    problems: ProblemLike | Sequence[ProblemLike],
    sizes: str | Iterable[int],
    out: PathLike,
    *,
    d: int | None = None,
    seeds: str | int | Iterable[int] = 0,
    ids: str | Iterable[str] = "random",
    methods: str | Function | Iterable[str | Function] | None = None,
    backends: str | Iterable[str] = "auto",
    algorithm: AlgorithmLike | None = None,
    k: int | None = None,
    window: ShapeLike | None = None,
    norm: str | None = None,
    greedy_steps: int | None = None,
    ell: int | None = None,
    spacing: int | None = None,
    step_limit: int | None = None,
    plots: str | Iterable[str] = "png",
    scheduler: str | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> list[Row]:
    """Run and verify every combination that the folder `out` lacks, and return the rows of this sweep.

    `methods` may include your own functions. `plots` are the formats to write besides PNG: pdf or svg.
    `progress` is called with the number of rows done and their total.
    """
    many = isinstance(problems, Sequence) and not isinstance(problems, str)
    options = {"k": k, "window": window, "norm": norm, "greedy_steps": greedy_steps}
    choices = _choices(
        methods, algorithm, options | {"ell": ell, "spacing": spacing, "step_limit": step_limit}
    )
    d = next((choice.dimension for choice in choices if choice.dimension), None) if d is None else d
    loaded = [load_problem(problem, d) for problem in cast(Any, problems if many else [problems])]
    axes: dict[str, list[Any]] = {
        "n": _numbers("sizes", sizes, 1),
        "seed": _numbers("seeds", seeds, 0),
        "ids": _words("kinds of ID", ids, KINDS),
    }
    backend_names = _listed("backends", backends)
    if (
        len(loaded) * len(choices) * len(backend_names) * math.prod(map(len, axes.values()))
        > MAX_RUNS
    ):
        raise TooLargeError(f"a sweep is limited to {MAX_RUNS:,} runs")
    for name in backend_names if scheduler is None else ():
        select(name)
    wanted, narrowed = {}, _narrowed(list(choices), loaded)
    combinations = itertools.product(*axes.values())
    for values, whole, backend, problem in itertools.product(
        combinations, choices, backend_names, loaded
    ):
        choice = narrowed.get((whole, problem)) or whole.with_only(())
        row = dict.fromkeys(COLUMNS) | dict(zip(axes, values, strict=True))
        row |= {"problem": problem.name, "d": problem.d, "problem_digest": problem.digest[:16]}
        row |= {"asked_method": choices[whole], "asked_backend": backend}
        row |= {"algorithm": choice.source, "algorithm_digest": choice.digest}
        row["asked_options"] = {
            name: value for name, value in choice.options.items() if name != "algorithm"
        }
        wanted[key_of(row)] = problem, choice, row
    folder, budget = local_path(out), Budget(time_limit, memory_limit)
    formats = list(dict.fromkeys(["png", *_words("formats of plots", plots, PLOT_FORMATS)]))
    for choice in choices:
        if choice.unread is not None:
            _warn_of_no_reuse(choice.name, choice.unread)
    with holding(folder, formats):
        record = Record(folder)
        found = {key: record.rows[key] for key in wanted if key in record.rows}
        missing = [(*job, budget) for key, job in wanted.items() if key not in found]
        report = progress or (lambda done, total: None)
        with record.kept_whole():
            report(len(found), len(wanted))
            for key, row in _measured(missing, scheduler):
                record.add(row)
                found[key] = row
                report(len(found), len(wanted))
        with on_interrupt(lambda: record.account):
            save_plots(folder, list(record.rows.values()), formats)
    return [found[key] for key in wanted]
