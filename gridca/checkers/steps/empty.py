"""The step that closes a case in which no pattern is left."""

from dataclasses import dataclass
from typing import Self

from gridca.checkers.common import Record, require
from gridca.checkers.patterns import Space
from gridca.checkers.steps.step import Narrowed, Step
from gridca.support.arrays import Array
from gridca.support.files.strict_json import Json


@dataclass(frozen=True)
class Empty(Step):
    """No pattern is left, but an algorithm must output some."""

    kind = "empty"
    lists_cases = False

    @classmethod
    def read_fields(cls, data: Json, d: int) -> Self:
        return cls()

    def write_fields(self) -> Record:
        return {}

    def narrow(self, space: Space, patterns: Array) -> Narrowed:
        require(len(patterns) == 0, "some patterns remain")
        return Narrowed(space, [])
