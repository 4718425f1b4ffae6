"""What all steps of a proof by cases have in common."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Self

from gridca.checkers.common import Record, require
from gridca.checkers.patterns import Space
from gridca.support.arrays import Array
from gridca.support.files.strict_json import Json


class Narrowed(NamedTuple):
    """What a step leaves: a set of patterns for each case, and the cell set that they are on."""

    space: Space
    cases: list[Array]


@dataclass(frozen=True)
class Step(ABC):
    """A step of a proof by cases. `cases` has the next step for each set of patterns it leaves."""

    kind: ClassVar[str]  # The word under the key "step".
    format_version: ClassVar[int] = 1  # The least version of a certificate with this step.
    lists_cases: ClassVar[bool] = True  # Whether its JSON has the key "cases".

    cases: tuple["Step", ...] = field(default=(), kw_only=True)

    @classmethod
    @abstractmethod
    def read_fields(cls, data: Json, d: int) -> Self:
        """The step without its cases. Types and ranges are tested, but no mathematics."""

    @abstractmethod
    def write_fields(self) -> Record:
        """The step's JSON, apart from its kind and its cases."""

    @abstractmethod
    def narrow(self, space: Space, patterns: Array) -> Narrowed:
        """The cases that the step leaves. Raises RejectedError if it does not apply.

        If some o(n) algorithm outputs only these patterns, then some o(n) algorithm keeps to one of
        the cases. After a `cover` step that is a new algorithm, which also outputs the sheets.
        """

    def write(self) -> Record:
        """The JSON of this step and of all below it."""
        record: Record = {"step": self.kind, **self.write_fields()}
        if self.lists_cases:
            record["cases"] = [case.write() for case in self.cases]
        return record

    def refute(self, space: Space, patterns: Array) -> None:
        """Confirm, by this step and those below, that no o(n) algorithm keeps to the patterns."""
        left = self.narrow(space, patterns)
        require(len(left.cases) == len(self.cases), "a case is missing")
        for next_step, case in zip(self.cases, left.cases, strict=True):
            next_step.refute(left.space, case)

    def walk(self) -> Iterator["Step"]:
        """This step and all below it, level by level."""
        waiting = deque([self])
        while waiting:
            step = waiting.popleft()
            yield step
            waiting.extend(step.cases)
