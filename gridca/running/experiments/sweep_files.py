"""The folder of a scale experiment, version 2. `results.json` is the record, and the rest is made from it."""

import contextlib
import itertools
import json
from pathlib import Path
from typing import Any

from gridca.algorithms.settings import read_option
from gridca.running.experiments.folders import claimed, write_table
from gridca.support.files.paths import own_files
from gridca.support.files.reading import read_text
from gridca.support.files.records import (
    blaming,
    check_format,
    check_unchanged,
    checksum,
    stored_checksums,
)
from gridca.support.files.strict_json import Json, Readers, object_of, or_null, parse_json
from gridca.support.files.writing import write_text
from gridca.support.geometry import MAX_DIMENSION
from gridca.support.text import printable_data

FORMAT = "gridca-scale"
VERSION = 2
PLOT_FORMATS = ("png", "pdf", "svg")
_COLUMNS_1 = (
    "problem", "d", "n", "seed", "ids", "asked_method", "asked_backend", "status", "reason", "valid", "method", "k",
    "rounds", "round_bound", "halting_rounds", "anchor_density", "seconds", "stage_seconds", "compile_seconds",
    "synthesis_seconds", "nodes_per_second", "peak_memory_bytes", "backend", "device", "versions", "problem_digest",
)  # fmt: skip
_ADDED_IN_2 = (
    "asked_options",
    "algorithm",
    "algorithm_digest",
    "window",
    "norm",
    "greedy_steps",
    "randomised",
)
COLUMNS = _COLUMNS_1 + _ADDED_IN_2
_RECORD, _TABLE, _PLOTS = "results.json", "results.csv", ("rounds", "throughput")
_KEY = (
    "problem_digest",
    "problem",
    "n",
    "seed",
    "ids",
    "asked_method",
    "asked_backend",
    "algorithm_digest",
)
_NO_RUN = ("skipped", "no-solution")


def _figure(value: Json) -> int:
    """A count that a plot can show."""
    return value.integer(0, (1 << 63) - 1)


_OF_ANY_ROW: Readers = {
    **dict.fromkeys(
        ("problem", "problem_digest", "ids", "asked_method", "asked_backend"), Json.text
    ),
    **dict.fromkeys(("backend", "device"), Json.text),
    **dict.fromkeys(("reason", "algorithm", "algorithm_digest"), or_null(Json.text)),
    "d": lambda d: d.integer(1, MAX_DIMENSION),
    "n": Json.natural,
    "seed": Json.natural,
    "status": lambda status: status.word(("verified", "invalid", *_NO_RUN)),
    "versions": object_of(Json.text),
    "asked_options": object_of(read_option),
}
_OF_A_RUN: Readers = {
    **dict.fromkeys(("rounds", "nodes_per_second", "peak_memory_bytes"), _figure),
    **dict.fromkeys(("seconds", "compile_seconds", "synthesis_seconds"), Json.measure),
    **dict.fromkeys(("valid", "randomised"), Json.boolean),
    **dict.fromkeys(("k", "greedy_steps"), or_null(Json.count)),
    **dict.fromkeys(("window", "norm"), or_null(Json.text)),
    "method": Json.text,
    "round_bound": or_null(lambda bound: bound.integer(0, (1 << 64) - 1)),
    "anchor_density": or_null(Json.measure),
    "halting_rounds": object_of(lambda nodes: nodes.integer(1)),
    "stage_seconds": object_of(Json.measure),
}

Row = dict[str, Any]


def key_of(row: Row) -> tuple[Any, ...]:
    return (*(row[name] for name in _KEY), json.dumps(row["asked_options"], sort_keys=True))


def _from_version_1(row: Json) -> Json:
    """It had no options and no randomness. The window, norm and greedy steps that it used were not recorded."""
    randomised = None if row["valid"].raw is None else False
    return Json(
        dict.fromkeys(_ADDED_IN_2) | row.raw | {"asked_options": {}, "randomised": randomised}
    )


def _is_consistent(row: Row) -> bool:
    halting = row["halting_rounds"]
    return (
        row["status"] == ("verified" if row["valid"] else "invalid")
        and sum(halting.values()) == row["n"] ** row["d"] < 1 << 63
        and all(number.isdecimal() and int(number) <= row["rounds"] for number in halting)
        and (row["round_bound"] is None or row["rounds"] <= row["round_bound"])
    )


def read_row(data: Json) -> Row:
    """A stored row of the current version, with every column typed."""
    row = data.record(_OF_ANY_ROW)
    if row["status"] in _NO_RUN:
        row |= data.record(dict.fromkeys(_OF_A_RUN, Json.null))
    else:
        row |= data.record(_OF_A_RUN)
        if not _is_consistent(row):
            subject = f"{row['problem'][:40]} at n = {row['n']}"
            raise ValueError(f"the figures of its row for {subject} contradict each other")
    return printable_data({name: row[name] for name in COLUMNS})


def holding(folder: Path, formats: list[str]) -> contextlib.AbstractContextManager[None]:
    plots = [folder / f"{name}.{kind}" for name in _PLOTS for kind in formats]
    return claimed(folder / _RECORD, folder / _TABLE, [COLUMNS, _COLUMNS_1], plots)


def load_rows(folder: Path) -> list[Row]:
    with blaming(path := folder / _RECORD), own_files():
        if not path.exists():
            if (folder / _TABLE).exists():
                raise ValueError(f"it is missing beside {_TABLE}; choose another folder")
            return []
        data = parse_json(read_text(path, 1 << 30))
        version = check_format(
            data, FORMAT, [1, VERSION], "from `gridca scale`; choose another folder"
        )
        rows = data["rows"].items()
        check_unchanged(rows, stored_checksums(data), "a row")
        return [read_row(_from_version_1(row) if version == 1 else row) for row in rows]


def save_rows(folder: Path, rows: list[Row]) -> None:
    head = f'"format": "{FORMAT}", "version": {VERSION}, "checksums": {json.dumps(list(map(checksum, rows)))}'
    lines = ",\n".join(map(json.dumps, rows))
    write_text(folder / _RECORD, f'{{{head}, "rows": [\n{lines}\n]}}\n')
    cells = (
        [json.dumps(row[c]) if isinstance(row[c], dict) else row[c] for c in COLUMNS]
        for row in rows
    )
    write_table(folder / _TABLE, COLUMNS, cells)


def save_plots(folder: Path, rows: list[Row], formats: list[str]) -> None:
    from gridca.pictures.plots import plot

    pictures = (
        plot(rows, "rounds", "LOCAL rounds", bound="round_bound"),
        plot(rows, "nodes_per_second", "nodes a second", ["backend"]),
    )
    for (name, picture), kind in itertools.product(zip(_PLOTS, pictures, strict=True), formats):
        picture.save(folder / f"{name}.{kind}")
