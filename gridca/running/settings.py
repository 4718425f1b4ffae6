"""The settings and figures of a run, as they are read from a saved run or a Zarr store.

Every number and text that gridca writes is checked for its type, whether or not it is needed.
"""

from dataclasses import dataclass
from typing import Any

from gridca.algorithms.settings import read_option
from gridca.problems.formats.stored import read_problem
from gridca.problems.model import Problem
from gridca.support.files.strict_json import Json, Readers, object_of, or_null


def _sides(data: Json) -> tuple[int, ...]:
    return data.integers(1)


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
_SAVED_RUN: Readers = {
    "method": Json.text,
    "shape": _sides,
    "id_bits": Json.count,
    "rounds": Json.count,
    "round_bound": or_null(Json.count),
    "definition": or_null(read_problem),
}
_STORE: Readers = {
    "problem": Json.text,
    "method": Json.text,
    "shape": _sides,
    "block": _sides,
    "definition": read_problem,
}
_SUMMARY: Readers = {
    "valid": Json.boolean,
    "violations": Json.count,
    "rounds": Json.count,
    "round_bound": or_null(Json.count),
    "anchor_count": or_null(Json.count),
}


def _checked(data: Json, required: Readers) -> dict[str, Any]:
    """The values of the keys that gridca knows. The `definition` becomes a Problem."""
    optional = {key: read for key, read in _ANY_RUN.items() if key not in required}
    return data.record(required, optional)


@dataclass(frozen=True)
class RunRecord:
    """What every saved run says about itself."""

    method: str
    title: str
    problem: Problem | None
    shape: tuple[int, ...]
    id_bits: int
    scramble: bool
    random_seed: int | None  # None if the algorithm drew no random numbers
    algorithm_digest: str | None  # the fingerprint of a user's function
    rounds: int
    round_bound: int | None
    data: Json  # all of it, from which the run's algorithm reads its own `Settings`

    @staticmethod
    def read(data: Json) -> "RunRecord":
        values = _checked(data, _SAVED_RUN)
        return RunRecord(
            method=values["method"],
            title=str(values.get("title") or values.get("problem")),
            problem=values["definition"],
            shape=values["shape"],
            id_bits=values["id_bits"],
            scramble=values.get("scramble", True),  # the first release always scrambled
            random_seed=values["seed"] if values.get("randomised") else None,
            algorithm_digest=values.get("algorithm_digest"),
            rounds=values["rounds"],
            round_bound=values["round_bound"],
            data=data,
        )


@dataclass(frozen=True)
class StoreSettings:
    """What a store says about its run from the start."""

    problem: Problem
    shape: tuple[int, ...]
    block: tuple[int, ...]

    @staticmethod
    def read(data: Json) -> "StoreSettings":
        values = _checked(data, _STORE)
        return StoreSettings(values["definition"], values["shape"], values["block"])


@dataclass(frozen=True)
class StoreSummary:
    """What a store says about its run once that has finished."""

    rounds: int
    violations: int
    anchor_count: int | None

    @staticmethod
    def read(data: Json) -> "StoreSummary":
        values = _checked(data, _SUMMARY)
        return StoreSummary(values["rounds"], values["violations"], values["anchor_count"])
