"""The files in the folder of a sweep. docs/reference/sweeps.md describes their format.

`results.json` is the *record*, from which a later sweep takes its rows. `results.csv` and the plots
are made from those rows.
"""

import contextlib
import json
from collections.abc import Mapping
from pathlib import Path

from gridca.running.experiments.folders import claimed, write_table
from gridca.running.experiments.rows import (
    COLUMNS,
    COLUMNS_OF_VERSION_1,
    Row,
    read_row,
    read_row_of_version_1,
)
from gridca.support.files.paths import own_files
from gridca.support.files.reading import read_text
from gridca.support.files.records import (
    check_format,
    check_unchanged,
    checksum,
    errors_as_damage,
    stored_checksums,
)
from gridca.support.files.strict_json import parse_json
from gridca.support.files.writing import write_text

FORMAT = "gridca-scale"
VERSION = 2
PLOT_FORMATS = ("png", "pdf", "svg")

_RECORD = "results.json"
_CSV_FILE = "results.csv"
_ROUNDS_PLOT = "rounds"
_THROUGHPUT_PLOT = "throughput"

_MAX_RECORD_BYTES = 1 << 30


def claimed_for_sweep(folder: Path, formats: list[str]) -> contextlib.AbstractContextManager[None]:
    """A context that locks the folder, unless a sweep would overwrite someone else's file in it."""
    plots = []
    for name in (_ROUNDS_PLOT, _THROUGHPUT_PLOT):
        plots += [folder / f"{name}.{suffix}" for suffix in formats]
    return claimed(folder / _RECORD, folder / _CSV_FILE, [COLUMNS, COLUMNS_OF_VERSION_1], plots)


def load_rows(folder: Path) -> list[Row]:
    """The rows of the folder's record, in the current version. A new folder has none."""
    path = folder / _RECORD
    with errors_as_damage(path), own_files():
        if not path.exists():
            if (folder / _CSV_FILE).exists():
                raise ValueError(f"it is missing beside {_CSV_FILE}; choose another folder")
            return []
        data = parse_json(read_text(path, _MAX_RECORD_BYTES))
        version = check_format(
            data, FORMAT, [1, VERSION], "from `gridca scale`; choose another folder"
        )
        rows = data["rows"].items()
        check_unchanged(rows, stored_checksums(data), "a row")
        read = read_row_of_version_1 if version == 1 else read_row
        return [read(row) for row in rows]


def save_rows(folder: Path, rows: list[Row]) -> None:
    """Write the record, and then the CSV file."""
    write_text(folder / _RECORD, _record_text(rows))
    write_table(folder / _CSV_FILE, COLUMNS, map(_csv_entries, rows))


def _record_text(rows: list[Row]) -> str:
    """One JSON object, in which each row has a line of its own."""
    checksums = json.dumps([checksum(row) for row in rows])
    head = f'"format": "{FORMAT}", "version": {VERSION}, "checksums": {checksums}'
    lines = ",\n".join(json.dumps(row) for row in rows)
    return "{" + head + ', "rows": [\n' + lines + "\n]}\n"


def _csv_entries(row: Mapping[str, object]) -> list[object]:
    """The row's values in the order of the columns, with each dict as JSON text."""
    values = [row[column] for column in COLUMNS]
    return [json.dumps(value) if isinstance(value, dict) else value for value in values]


def save_plots(folder: Path, rows: list[Row], formats: list[str]) -> None:
    """Plot the rounds and the throughput against n, in each of the formats."""
    from gridca.pictures.plots import plot

    pictures = {
        _ROUNDS_PLOT: plot(rows, "rounds", "LOCAL rounds", bound="round_bound"),
        _THROUGHPUT_PLOT: plot(rows, "nodes_per_second", "nodes a second", ["backend"]),
    }
    for name, picture in pictures.items():
        for suffix in formats:
            picture.save(folder / f"{name}.{suffix}")
