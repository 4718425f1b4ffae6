"""The folder of a scale experiment, version 1. `results.json` is the record, and the rest is made from it."""

import csv
import io
import json
from pathlib import Path
from typing import Any

from gridca.support.errors import InputError
from gridca.support.files import read_text, write_text

FORMAT = "gridca-scale"
VERSION = 1
COLUMNS = (
    "problem", "d", "n", "seed", "ids", "asked_method", "asked_backend", "status", "reason", "valid", "method", "k",
    "rounds", "round_bound", "halting_rounds", "anchor_density", "seconds", "stage_seconds", "compile_seconds",
    "synthesis_seconds", "nodes_per_second", "peak_memory_bytes", "backend", "device", "versions", "problem_digest",
)  # fmt: skip
_KEY = ("problem_digest", "problem", "n", "seed", "ids", "asked_method", "asked_backend")

Row = dict[str, Any]


def key_of(row: Row) -> tuple[Any, ...]:
    return tuple(row[name] for name in _KEY)


def csv_cell(value: object) -> object:
    if isinstance(value, dict):
        return json.dumps(value)
    # A spreadsheet would run such text as a formula.
    return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")) else value


def load_rows(folder: Path) -> list[Row]:
    path = folder / "results.json"
    if not path.exists():
        if (folder / "results.csv").exists():
            raise InputError(f"{folder} has a results.csv but no results.json; choose another folder")
        return []
    try:
        data = json.loads(read_text(path, 1 << 30))
        kind, version, rows = data["format"], data["version"], data.get("rows")
        if (kind, version) == (FORMAT, VERSION):
            return [{name: row[name] for name in COLUMNS} for row in rows]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged or is not from `gridca scale`; choose another folder") from None
    raise InputError(f"{path} is {kind} of version {version}, but this gridca reads {FORMAT} of version {VERSION}")


def save_rows(folder: Path, rows: list[Row]) -> None:
    lines = ",\n".join(map(json.dumps, rows))
    write_text(folder / "results.json", f'{{"format": "{FORMAT}", "version": {VERSION}, "rows": [\n{lines}\n]}}\n')
    table = io.StringIO()
    csv.writer(table, lineterminator="\n").writerows([COLUMNS, *([csv_cell(row[c]) for c in COLUMNS] for row in rows)])
    write_text(folder / "results.csv", table.getvalue())
