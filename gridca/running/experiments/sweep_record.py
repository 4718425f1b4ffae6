"""The rows of a sweep as they come, kept safe at a cost in proportion to their number.

Rewriting `results.json` after each row would take time in the square of the rows. So each new row is added to a
journal at once, and the record is rewritten only now and then.
"""

import contextlib
import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gridca.running.experiments.sweep_files import (
    FORMAT,
    VERSION,
    Row,
    key_of,
    load_rows,
    read_row,
    save_rows,
)
from gridca.support.errors import FileError
from gridca.support.files.records import check_format, checksum
from gridca.support.files.strict_json import parse_json
from gridca.support.files.writing import appending, reporting
from gridca.support.processes.interrupts import on_interrupt
from gridca.support.text import counted

JOURNAL = ".rows.jsonl"
_UNSAVED_SHARE = 1 / 8  # the record is rewritten once it lacks this share of the rows,
_SECONDS_A_ROW = 0.002  # or once this long has passed for each row that it has, which is far more than that takes


def _line(row: Row) -> str:
    return json.dumps({"format": FORMAT, "version": VERSION, "checksum": checksum(row), "row": row})


def _journal_rows(path: Path) -> Iterator[Row]:
    """A line that is torn or damaged only costs its run again."""
    with reporting(path):
        lines = path.read_bytes().splitlines() if path.exists() else []
    for line in lines:
        with contextlib.suppress(ValueError):
            data = parse_json(line)
            check_format(data, FORMAT, [VERSION], "a row")
            if data["checksum"].text() == checksum(data["row"].raw):
                yield read_row(data["row"])


class Record:
    """`rows` has all the rows of a folder, by their keys."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.rows: dict[tuple[Any, ...], Row] = {key_of(row): row for row in load_rows(folder)}
        for row in _journal_rows(folder / JOURNAL):
            self.rows.setdefault(key_of(row), row)
        self._unsaved = 0
        self._saved_at = time.monotonic()

    def _save(self) -> str:
        """Move the journal's rows into the record, and say how many that now has."""
        save_rows(self._folder, list(self.rows.values()))
        with reporting(self._folder / JOURNAL):
            (self._folder / JOURNAL).unlink(missing_ok=True)
        self._unsaved = 0
        self._saved_at = time.monotonic()
        return self.account

    @property
    def account(self) -> str:
        return f"{self._folder} keeps {counted(len(self.rows), 'row')}"

    def _is_due(self) -> bool:
        waited = time.monotonic() - self._saved_at
        return self._unsaved >= _UNSAVED_SHARE * len(self.rows) or waited >= _SECONDS_A_ROW * len(
            self.rows
        )

    def add(self, row: Row) -> None:
        self.rows[key_of(row)] = row
        self._unsaved += 1
        if self._is_due():
            self._save()
        else:
            with appending(self._folder / JOURNAL) as append:
                append(_line(row))

    @contextlib.contextmanager
    def kept_whole(self) -> Iterator[None]:
        """However the block ends, short of a kill or a full disk, the record then has every row."""
        with on_interrupt(self._save):
            self._save()  # which also mends a CSV file that a kill left behind the record
            try:
                yield
            except Exception:
                with contextlib.suppress(FileError):
                    self._save()
                raise
            if self._unsaved:
                self._save()
