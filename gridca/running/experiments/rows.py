"""The *row* that a sweep has for each run, and how a stored one is checked.

A row's keys are its *columns*, which docs/reference/sweeps.md explains. They say what was asked for
(the *combination*), where it ran, and what was measured (the *figures*).
"""

import json
from collections.abc import Hashable, Mapping
from typing import Literal, TypeAlias, TypedDict, cast, get_args

from gridca.algorithms.settings import Options, read_option
from gridca.support.files.strict_json import Json, Readers, object_of, or_null
from gridca.support.integers import low_bits
from gridca.support.shapes import MAX_DIMENSION
from gridca.support.text import printable_data

Status: TypeAlias = Literal["verified", "invalid", "skipped", "no-solution"]
_STATUSES_WITHOUT_RUN = ("skipped", "no-solution")


class Combination(TypedDict):
    """What one run of a sweep is asked to be."""

    problem: str
    problem_digest: str
    d: int
    n: int
    seed: int
    ids: str
    asked_method: str
    asked_backend: str
    asked_options: Options
    algorithm: str | None  # the name of the user's function, table or patchwork
    algorithm_digest: str | None


class Platform(TypedDict):
    """Where a run took place."""

    backend: str
    device: str
    versions: dict[str, str]  # of gridca, Python and the libraries


class Figures(TypedDict):
    """What was measured. All of these are None in a row for which nothing ran."""

    valid: bool | None
    method: str | None
    k: int | None
    window: str | None
    norm: str | None
    greedy_steps: int | None
    randomised: bool | None
    rounds: int | None
    round_bound: int | None
    halting_rounds: dict[str, int] | None
    anchor_density: float | None
    seconds: float | None
    stage_seconds: dict[str, float] | None
    compile_seconds: float | None
    synthesis_seconds: float | None
    nodes_per_second: int | None
    peak_memory_bytes: int | None


class Row(Combination, Platform, Figures):
    """All the columns of one run."""

    status: Status
    reason: str | None  # why nothing ran, or a note on the run


# The order of the columns in the files. Version 2 added some at the end.
COLUMNS_OF_VERSION_1 = (
    "problem",
    "d",
    "n",
    "seed",
    "ids",
    "asked_method",
    "asked_backend",
    "status",
    "reason",
    "valid",
    "method",
    "k",
    "rounds",
    "round_bound",
    "halting_rounds",
    "anchor_density",
    "seconds",
    "stage_seconds",
    "compile_seconds",
    "synthesis_seconds",
    "nodes_per_second",
    "peak_memory_bytes",
    "backend",
    "device",
    "versions",
    "problem_digest",
)
_COLUMNS_ADDED_IN_VERSION_2 = (
    "asked_options",
    "algorithm",
    "algorithm_digest",
    "window",
    "norm",
    "greedy_steps",
    "randomised",
)
COLUMNS = COLUMNS_OF_VERSION_1 + _COLUMNS_ADDED_IN_VERSION_2

RowKey: TypeAlias = Hashable


def key_of(combination: Combination) -> RowKey:
    """A value that is the same for two rows just if one can stand in for the other."""
    return (
        combination["problem_digest"],
        combination["problem"],
        combination["n"],
        combination["seed"],
        combination["ids"],
        combination["asked_method"],
        combination["asked_backend"],
        combination["algorithm_digest"],
        json.dumps(combination["asked_options"], sort_keys=True),
    )


def make_row(values: Mapping[str, object]) -> Row:
    """The row with these values in the order of the columns, and None for any that is not given."""
    return cast(Row, {column: values.get(column) for column in COLUMNS})


# Reading a stored row.

_MAX_PLOTTED = low_bits(63)  # the largest count that a plot can show


def _plotted_count(value: Json) -> int:
    return value.integer(0, _MAX_PLOTTED)


_READERS_OF_ANY_ROW: Readers = {
    "problem": Json.text,
    "problem_digest": Json.text,
    "ids": Json.text,
    "asked_method": Json.text,
    "asked_backend": Json.text,
    "backend": Json.text,
    "device": Json.text,
    "reason": or_null(Json.text),
    "algorithm": or_null(Json.text),
    "algorithm_digest": or_null(Json.text),
    "d": lambda d: d.integer(1, MAX_DIMENSION),
    "n": Json.natural,
    "seed": Json.natural,
    "status": lambda status: status.word(get_args(Status)),
    "versions": object_of(Json.text),
    "asked_options": object_of(read_option),
}
_READERS_OF_FIGURES: Readers = {
    "rounds": _plotted_count,
    "nodes_per_second": _plotted_count,
    "peak_memory_bytes": _plotted_count,
    "seconds": Json.measure,
    "compile_seconds": Json.measure,
    "synthesis_seconds": Json.measure,
    "valid": Json.boolean,
    "randomised": Json.boolean,
    "k": or_null(Json.count),
    "greedy_steps": or_null(Json.count),
    "window": or_null(Json.text),
    "norm": or_null(Json.text),
    "method": Json.text,
    "round_bound": or_null(lambda bound: bound.integer(0, low_bits(64))),
    "anchor_density": or_null(Json.measure),
    "halting_rounds": object_of(lambda nodes: nodes.integer(1)),
    "stage_seconds": object_of(Json.measure),
}
_READERS_OF_NO_FIGURES: Readers = dict.fromkeys(_READERS_OF_FIGURES, Json.null)


def read_row(data: Json) -> Row:
    """A stored row of the current version. It raises a ValueError if the row is damaged."""
    values = data.record(_READERS_OF_ANY_ROW)
    has_run = values["status"] not in _STATUSES_WITHOUT_RUN
    values |= data.record(_READERS_OF_FIGURES if has_run else _READERS_OF_NO_FIGURES)
    row = make_row(values)
    if has_run and not _figures_agree(row):
        subject = f"{row['problem']:.40} at n = {row['n']}"
        raise ValueError(f"the figures of its row for {subject} contradict each other")
    return printable_data(row)


def read_row_of_version_1(data: Json) -> Row:
    """A stored row of version 1, brought up to date.

    That version had no options and no randomness. It did not record the window, the norm and the
    greedy steps that it used, so those stay None.
    """
    has_run = data["valid"].raw is not None
    values = dict.fromkeys(_COLUMNS_ADDED_IN_VERSION_2) | data.raw
    values["asked_options"] = {}
    values["randomised"] = False if has_run else None
    return read_row(Json(values))


def _figures_agree(row: Row) -> bool:
    """Whether one run could have given all the figures of this row."""
    rounds = row["rounds"]
    halting = row["halting_rounds"]
    assert rounds is not None and halting is not None

    if row["status"] != ("verified" if row["valid"] else "invalid"):
        return False
    nodes = row["n"] ** row["d"]
    if nodes > _MAX_PLOTTED or sum(halting.values()) != nodes:
        return False
    if not all(number.isdecimal() and int(number) <= rounds for number in halting):
        return False
    return row["round_bound"] is None or rounds <= row["round_bound"]
