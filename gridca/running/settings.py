"""The settings and figures of a run, as a saved run and a Zarr store hold them, with the type of each."""

from typing import Any

from gridca.problems.formats.stored import read_problem
from gridca.support.files.strict_json import Json, Readers, object_of, or_null


def _sides(data: Json) -> tuple[int, ...]:
    return data.integers(1)


def read_option(data: Json) -> int | str:
    """An option of a method: a count such as `k`, or text such as a window."""
    return data.text() if isinstance(data.raw, str) else data.natural()


_TEXTS = (
    "problem",
    "title",
    "method",
    "reason",
    "ids",
    "norm",
    "window",
    "variant",
    "source",
    "algorithm_digest",
)
_COUNTS = (
    "k",
    "greedy_steps",
    "tiles",
    "colours",
    "nodes",
    "told_n",
    "round_bound",
    "anchor_count",
)
_FLAGS = ("scramble", "stepwise", "valid", "randomised", "voronoi", "example", "proven")
# Which of these a run has depends on its method and on the release that made it.
_ANY_RUN: Readers = {
    **dict.fromkeys(_TEXTS, or_null(Json.text)),
    **dict.fromkeys(_COUNTS, or_null(Json.count)),
    **dict.fromkeys(_FLAGS, Json.boolean),
    **dict.fromkeys(("id_bits", "rounds", "violations", "blocks", "resumed_blocks"), Json.count),
    **dict.fromkeys(("seconds", "compile_seconds", "synthesis_seconds"), Json.measure),
    "seed": Json.natural,
    "cut": _sides,
    "stages": object_of(
        lambda stage: stage.record({"seconds": Json.measure}, {"rounds": Json.count})
    ),
    "constants": object_of(read_option),
    "halting_rounds": or_null(object_of(Json.count)),
}

# The keys that each kind of record must have.
SAVED_RUN: Readers = {
    "method": Json.text,
    "shape": _sides,
    "id_bits": Json.count,
    "rounds": Json.count,
    "round_bound": or_null(Json.count),
    "definition": or_null(read_problem),
}
STORE: Readers = {
    "problem": Json.text,
    "method": Json.text,
    "shape": _sides,
    "block": _sides,
    "definition": read_problem,
}
SUMMARY: Readers = {
    "valid": Json.boolean,
    "violations": Json.count,
    "rounds": Json.count,
    "round_bound": or_null(Json.count),
    "anchor_count": or_null(Json.count),
}


def read_settings(data: Json, required: Readers) -> dict[str, Any]:
    """The typed values of the keys that gridca reads. The `definition` becomes a Problem."""
    return data.record(
        required, {key: read for key, read in _ANY_RUN.items() if key not in required}
    )
