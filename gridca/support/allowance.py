"""Bounding the work that a file can ask for.

Work is counted before it is done, as an estimate in nanoseconds. No clock is read, so a file is accepted or
refused on every machine alike.
"""

from gridca.support.errors import InputError, TooCostlyError

UNLIMITED = float("inf")  # the effort for what gridca has made itself
TRUSTED = 20  # the effort for a file that the user means to work on, not to check
MORE_EFFORT = "if you trust it, allow more, as with --effort 10"
_NANOSECONDS = 2.7e9
_BYTES = 300e6


class Allowance:
    """About three seconds and 300 MB, times `effort`. `advice` says what to do about a refusal."""

    def __init__(self, effort: float = 1, advice: str = MORE_EFFORT) -> None:
        if isinstance(effort, bool) or not (isinstance(effort, int | float) and effort > 0):
            raise InputError(f"the effort must be a positive number, not {effort!r}")
        self._advice, self.effort = advice, float(effort)
        self.spent: float = 0
        self.held: float = 0

    def spend(self, nanoseconds: float, passing_bytes: float = 0) -> None:
        """`passing_bytes` are needed during this work only."""
        if (
            nanoseconds > _NANOSECONDS * self.effort - self.spent
            or passing_bytes > _BYTES * self.effort - self.held
        ):
            raise TooCostlyError(
                f"it is past the limit on time and memory for such a file; {self._advice}"
            )
        self.spent += nanoseconds

    def hold(self, nbytes: float) -> None:
        self.spend(0, nbytes)
        self.held += nbytes
