"""Turning what a user gives for IDs and labels into checked arrays."""

import contextlib
import os
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gridca.algorithms.ids import KINDS, Ids, checked_ids, least_bits, position
from gridca.problems.model import Problem
from gridca.running.blocks.stores import is_store, open_array
from gridca.running.saved_runs import saved_settings
from gridca.support.allowance import TRUSTED
from gridca.support.arrays import Array, plain_array, whole_number
from gridca.support.errors import InputError, TooCostlyError
from gridca.support.files.array_files import file_kind, read_array
from gridca.support.files.grid_csv import counts_up
from gridca.support.files.paths import PathLike, input_path, local_path
from gridca.support.files.records import naming
from gridca.support.geometry import (
    ShapeLike,
    check_dimension,
    format_shape,
    parse_shape,
    stated_dimension,
)

IdsLike = PathLike | ArrayLike | Ids


def _as_array(values: ArrayLike, what: str) -> Array:
    array = plain_array(values, f"the {what}")
    # NumPy would round a list that mixes small integers with those past 63 bits.
    if array.dtype.kind == "f" and not isinstance(values, np.ndarray):
        exact = np.array(values, object)
        array = exact if all(isinstance(value, int) for value in exact.flat) else array
    if array.ndim == 0 or array.size == 0:
        raise InputError(
            f"wrong shape: the {what} must be an array with at least one node, not {array.shape}"
        )
    return array


def file_array(
    path: PathLike, name: str, label_names: Sequence[Sequence[str]] = ((),), effort: float = TRUSTED
) -> Array:
    saved_settings(path)  # which refuses a damaged run
    return read_array(path, name, label_names, effort)


def _naming_source(source: object) -> contextlib.AbstractContextManager[None]:
    return naming(source) if isinstance(source, str | os.PathLike) else contextlib.nullcontext()


def _ids_from_file(path: PathLike, n: ShapeLike | None, d: int | None) -> Array:
    if not os.path.exists(local_path(path)):
        raise InputError(f"these IDs are neither a file nor one of the kinds {', '.join(KINDS)}")
    values = file_array(path, "ids")
    kind = file_kind(path)
    if kind in ("csv", "picture") and values.ndim == 2 and 1 in values.shape and d in (None, 1):
        return values.reshape(-1)
    if kind != "csv":
        return values
    rows, columns = values.shape
    if rows > 1 and counts_up(values[0].tolist()):
        if n is not None:
            return values[1:] if parse_shape("n", n, d) == (rows - 1, columns) else values
        consecutive = int(values.max()) - int(values.min()) == values.size - 1
        if not consecutive and (rows == columns + 1 or np.isin(values[0], values[1:]).all()):
            raise InputError(
                "it is ambiguous whether the first row, which counts up, is a header or holds IDs; "
                f"give the size with -n {rows - 1}x{columns} or -n {rows}x{columns}"
            )
    return values


def _check_shape(shape: tuple[int, ...], n: ShapeLike | None, d: int | None) -> None:
    check_dimension(len(shape))
    if d not in (None, len(shape)):
        raise InputError(
            f"wrong shape: the IDs are {format_shape(shape)}, but the dimension is {d}"
        )
    if n is not None and (asked := parse_shape("n", n, stated_dimension(n) or len(shape))) != shape:
        raise InputError(
            f"wrong shape: the IDs are {format_shape(shape)}, but n is {format_shape(asked)}"
        )


def given_ids(ids: IdsLike, n: ShapeLike | None, d: int | None) -> Ids | None:
    """The user's own IDs, or None if `ids` names a kind."""
    if isinstance(ids, Ids):
        return ids
    if isinstance(ids, str) and ids.lower() in KINDS:
        return None
    with _naming_source(ids):
        if is_store(ids):
            store = os.path.abspath(input_path(str(ids)))
            _check_shape(shape := tuple(open_array(store, "ids").shape), n, d)
            return Ids(shape, "given", 0, least_bits(shape), store=store)
        values = _as_array(
            _ids_from_file(ids, n, d) if isinstance(ids, str | os.PathLike) else ids, "IDs"
        )
        _check_shape(values.shape, n, d)
        values = checked_ids(values)
        return Ids(values.shape, "given", 0, 8 * values.itemsize, values)


def make_ids(
    source: IdsLike, n: ShapeLike | None, d: int | None, seed: int, bits: int | None
) -> Ids:
    d = stated_dimension(n) if d is None else d
    if (ids := given_ids(source, n, d)) is None:
        default = 256 if d is None or d <= 2 else 32 if d <= 4 else 8
        ids = Ids(
            shape := parse_shape("n", default if n is None else n, d),
            str(source).lower(),
            0,
            least_bits(shape),
        )
    if bits not in (None, 32, 64):
        raise InputError(f"the ID width must be 32 or 64 bits, not {bits!r}")
    if (bits := bits or ids.bits) < ids.bits:
        raise InputError(f"these IDs need {ids.bits} bits, not {bits}")
    values = None if ids.values is None else ids.values.astype(f"u{bits // 8}", copy=False)
    return replace(ids, seed=whole_number("the seed", seed, 0), bits=bits, values=values)


def _labels_from_file(path: PathLike, problem: Problem, effort: float) -> Array:
    names = problem.channel_labels
    values = file_array(path, "labels", names, effort)
    kind = file_kind(path)
    if kind not in ("csv", "picture") or values.ndim > 2:
        return values
    if problem.d > 2:
        raise InputError(
            "CSV and PNG hold labellings of dimension 1 or 2; use .npy, or a TIFF stack"
        )
    if (
        kind == "csv"
        and len(values) > 1
        and values.shape[1] > max(problem.sizes) + 1
        and counts_up(values[0].tolist())
    ):
        values = values[1:]  # column numbers, which cannot be labels
    channels = (len(names),) if problem.has_edges else ()
    if (
        problem.d == 1
        and (len(values) == 1 or values.shape[1] == len(names))
        and values.size % len(names) == 0
    ):
        return values.reshape(-1, *channels)
    if problem.d == 2 and 1 in values.shape:
        raise InputError(
            "wrong shape: it has a single row or column; for a cycle, give the dimension 1"
        )
    if values.shape[1] % len(names):
        raise InputError(f"wrong shape: each line must have {len(names)} values for each node")
    return values.reshape(len(values), -1, *channels)


def given_labels(
    problem: Problem,
    labels: PathLike | ArrayLike,
    in_dimension: Callable[[int], Problem] | None = None,
    effort: float = TRUSTED,
) -> tuple[Problem, Array]:
    """The labels as integers, and their problem. `in_dimension` gives it anew, if they have another dimension."""
    with _naming_source(labels):
        values = (
            _labels_from_file(labels, problem, effort)
            if isinstance(labels, str | os.PathLike)
            else labels
        )
        return _checked_labels(problem, _as_array(values, "labels"), in_dimension)


def _checked_labels(
    problem: Problem, array: Array, in_dimension: Callable[[int], Problem] | None
) -> tuple[Problem, Array]:
    dimension = array.ndim - problem.has_edges
    if in_dimension is not None and dimension not in (0, problem.d):
        try:
            problem = in_dimension(dimension)
        except TooCostlyError:
            raise
        except InputError as error:
            raise InputError(f"wrong shape {array.shape}: {error}") from None
    if dimension != problem.d or (problem.edge_labels and array.shape[-1] != len(problem.sizes)):
        last = " and a last one with a label for each of x, y, …" if problem.has_edges else ""
        raise InputError(
            f"wrong shape {array.shape}: {problem.name} needs an axis for each dimension{last}"
        )
    if array.dtype.kind == "f" and (bad := ~np.isfinite(array) | (array != np.floor(array))).any():
        at = int(bad.argmax())
        raise InputError(
            f"the label {array.flat[at]} at position {position(at, array.shape)} is not a whole number"
        )
    if array.dtype.kind == "f" or (
        array.dtype.kind == "O" and all(isinstance(v, int) for v in array.flat)
    ):
        array = np.clip(array, -1, max(problem.sizes)).astype(np.int16)
    if array.dtype.kind not in "biu":
        raise InputError(f"labels must be whole numbers, not of type {array.dtype}")
    return problem, array.view(np.uint8) if array.dtype.kind == "b" else array
