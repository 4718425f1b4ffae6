"""The folder of a sweep or a survey. It has a record, and a table and plots that are made from the record."""

import contextlib
import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from gridca.support.errors import FileError
from gridca.support.files.writing import check_writable, locked, write_text
from gridca.support.text import printable

_OLD_PLOT_WIDTH = 840
_SIGNATURES = {
    ".pdf": b"/Creator (gridca)",
    ".svg": b"<dc:title>gridca</dc:title>",
    ".html": b'name="generator" content="gridca"',
}


def csv_cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    # A spreadsheet would run such text as a formula.
    return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [columns, *(map(csv_cell, row) for row in rows)]
    )
    write_text(path, text.getvalue())


def _is_own_table(path: Path, headers: Sequence[Sequence[str]]) -> bool:
    with (
        contextlib.suppress(OSError, ValueError, csv.Error),
        path.open(encoding="utf-8", newline="") as file,
    ):
        header = next(rows := csv.reader(file), [])
        # Earlier releases cut the header of an empty table short.
        return header in (*map(list, headers), ["problem"]) and all(
            len(row) == len(header) for row in rows
        )
    return False


def _is_own_plot(path: Path, in_own_folder: bool) -> bool:
    from PIL import Image

    if path.suffix in _SIGNATURES:
        return path.stat().st_size < 1 << 28 and _SIGNATURES[path.suffix] in path.read_bytes()
    with contextlib.suppress(Exception), Image.open(path, formats=["PNG"]) as image:
        maker = str(image.info.get("Software"))
        # Earlier releases did not sign their plots.
        return maker == "gridca" or (
            in_own_folder and maker.startswith("Matplotlib") and image.width == _OLD_PLOT_WIDTH
        )
    return False


@contextlib.contextmanager
def claimed(
    record: Path, table: Path, headers: Sequence[Sequence[str]], plots: Sequence[Path]
) -> Iterator[None]:
    """Hold the folder, unless one of these files is there and is not gridca's.

    `headers` are the table's columns in each version. The record's reader tests the record.
    """
    for path in (record, table, *plots):
        check_writable(path)
    with locked(record.parent):
        foreign = [table] if table.exists() and not _is_own_table(table, headers) else []
        in_own_folder = record.exists() or table.exists()
        foreign += [
            plot for plot in plots if plot.exists() and not _is_own_plot(plot, in_own_folder)
        ]
        if foreign:
            raise FileError(
                f"cannot write {foreign[0]}: it is not as gridca wrote it; move it, or choose another folder"
            )
        yield
