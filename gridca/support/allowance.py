"""Bounding the work that a file can ask for.

Work is counted before it is done, as an estimate in nanoseconds and bytes. No clock is read, so a
file is accepted or refused on every machine alike. The *effort* is a factor on both limits.
"""

from gridca.support.errors import InputError, TooCostlyError

UNLIMITED_EFFORT = float("inf")  # for what gridca has made itself
TRUSTED_EFFORT = 20  # for a file that the user means to work on, not to check
MORE_EFFORT_ADVICE = "if you trust it, allow more, as with --effort 10"

# The limits at an effort of 1.
_NANOSECONDS = 2.7e9
_BYTES = 300e6


class Allowance:
    """The time and memory that one file may use: about three seconds and 300 MB, times `effort`.

    `advice` ends the message of a refusal, and says what the user can do about it.
    """

    def __init__(self, effort: float = 1, advice: str = MORE_EFFORT_ADVICE) -> None:
        is_number = isinstance(effort, int | float) and not isinstance(effort, bool)
        if not (is_number and effort > 0):
            raise InputError(f"the effort must be a positive number, not {effort!r}")
        self._advice = advice
        self.effort = float(effort)
        self.spent: float = 0  # nanoseconds
        self.held: float = 0  # bytes

    def spend(self, nanoseconds: float, passing_bytes: float = 0) -> None:
        """Count a piece of work that is about to be done, or raise TooCostlyError.

        `passing_bytes` are needed only while that work lasts.
        """
        nanoseconds_left = _NANOSECONDS * self.effort - self.spent
        bytes_left = _BYTES * self.effort - self.held
        if nanoseconds > nanoseconds_left or passing_bytes > bytes_left:
            raise TooCostlyError(
                f"it is past the limit on time and memory for such a file; {self._advice}"
            )
        self.spent += nanoseconds

    def hold(self, nbytes: float) -> None:
        """Count memory that will be kept from here on, or raise TooCostlyError."""
        self.spend(0, nbytes)
        self.held += nbytes
