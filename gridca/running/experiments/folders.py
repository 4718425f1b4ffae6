"""The folder of a sweep or a survey, in which gridca overwrites only files that it wrote itself.

The folder has a *record* in JSON, and a CSV file and plots that are made from the record.
"""

import contextlib
import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from gridca.support.errors import FileError
from gridca.support.files.writing import check_writable, locked, write_text
from gridca.support.text import printable

# A spreadsheet would run text that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")

# What gridca writes into its plots, in each format but PNG.
_SIGNATURES = {
    ".pdf": b"/Creator (gridca)",
    ".svg": b"<dc:title>gridca</dc:title>",
    ".html": b'name="generator" content="gridca"',
}
_MAX_PLOT_BYTES = 1 << 28  # a file of this size is not searched for a signature

# Earlier releases did not sign their plots, and cut the header of a CSV file without rows short.
_OLD_PLOT_WIDTH = 840
_OLD_EMPTY_HEADER = ["problem"]


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a CSV file with a header."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        writer.writerow([csv_entry(value) for value in row])
    write_text(path, text.getvalue())


def csv_entry(value: object) -> object:
    """The value in a form that is safe to open in a spreadsheet."""
    if not isinstance(value, str):
        return value
    if value.lstrip().startswith(_FORMULA_STARTS):
        return "'" + printable(value)
    return printable(value)


@contextlib.contextmanager
def claimed(
    record: Path, csv_file: Path, headers: Sequence[Sequence[str]], plots: Sequence[Path]
) -> Iterator[None]:
    """Lock the folder for the body, unless the CSV file or a plot is there and is not gridca's.

    `headers` has the CSV file's columns in each version. The record is tested when it is read.
    """
    for path in (record, csv_file, *plots):
        check_writable(path)
    with locked(record.parent):
        if csv_file.exists() and not _is_own_csv_file(csv_file, headers):
            raise _refusal_to_overwrite(csv_file)
        in_own_folder = record.exists() or csv_file.exists()
        for plot in plots:
            if plot.exists() and not _is_own_plot(plot, in_own_folder):
                raise _refusal_to_overwrite(plot)
        yield


def _refusal_to_overwrite(path: Path) -> FileError:
    return FileError(
        f"cannot write {path}: it is not as gridca wrote it; move it, or choose another folder"
    )


def _is_own_csv_file(path: Path, headers: Sequence[Sequence[str]]) -> bool:
    """Whether the file has one of these headers, and an entry for each column in every row."""
    known_headers = [*map(list, headers), _OLD_EMPTY_HEADER]
    try:
        with path.open(encoding="utf-8", newline="") as file:
            rows = csv.reader(file)
            header = next(rows, [])
            return header in known_headers and all(len(row) == len(header) for row in rows)
    except (OSError, ValueError, csv.Error):
        return False


def _is_own_plot(path: Path, in_own_folder: bool) -> bool:
    signature = _SIGNATURES.get(path.suffix)
    if signature is None:
        return _is_own_png(path, in_own_folder)
    return path.stat().st_size < _MAX_PLOT_BYTES and signature in path.read_bytes()


def _is_own_png(path: Path, in_own_folder: bool) -> bool:
    from PIL import Image

    try:
        with Image.open(path, formats=["PNG"]) as image:
            software = str(image.info.get("Software"))
            width = image.width
    except Exception:  # Pillow fails on a damaged file in many ways
        return False
    if software == "gridca":
        return True
    # An unsigned plot passes only beside a record or a CSV file, as an earlier release left it.
    return in_own_folder and software.startswith("Matplotlib") and width == _OLD_PLOT_WIDTH
