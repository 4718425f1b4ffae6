"""The errors that gridca raises on purpose."""


class GridcaError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(GridcaError, ValueError):
    """An argument or a file is unusable, or past a stated limit."""


class TooLargeError(InputError):
    """The work would not fit in memory, or is past a stated size limit."""


class BackendError(GridcaError, RuntimeError):
    """A backend or device is missing or has failed."""


class TraceError(GridcaError, TypeError):
    """A rule does something that cannot become a stencil kernel."""


class NoAlgorithmError(GridcaError):
    """Synthesis found no table. This does not show that the problem is global."""
