"""The errors that gridca raises on purpose."""


class GridcaError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(GridcaError, ValueError):
    """An argument or a file is unusable, or past a stated limit."""


class TooLargeError(InputError):
    """The work would not fit in memory, or is past a stated size limit."""


class TooSmallError(InputError):
    """The torus is too small for the algorithm."""


class BackendError(GridcaError, RuntimeError):
    """A backend or device is missing or has failed."""


class TraceError(GridcaError, TypeError):
    """A rule does something that cannot become a stencil kernel."""


class NoAlgorithmError(GridcaError):
    """A search found no table or solution. This does not show that there is none."""


class NoSolutionError(GridcaError):
    """The problem has been shown to have no solution on a torus of this size."""
