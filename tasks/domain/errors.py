"""The errors that users see. Each message names the cause, the place and a remedy."""


class YieldtreeError(Exception):
    """A failure that the command line reports without a traceback (exit status 1)."""


class InputError(YieldtreeError):
    """Bad files, tables, settings or arguments (exit status 2). Trying again cannot help."""


class SolveError(YieldtreeError):
    """The solver gave no usable optimum, so nothing is published for the departure."""


class InfeasibleError(SolveError):
    """No booking plan satisfies the constraints."""


class TimeLimitError(SolveError):
    """The solver ran out of time."""


class SolverFailedError(SolveError):
    """The solver broke down, or returned numbers that cannot be trusted."""


class CollapsedBookingsError(YieldtreeError):
    """Most of a departure's bookings in hand are gone, and nobody has confirmed it."""


class RunCancelledError(YieldtreeError):
    """Somebody cancelled the run in Prefect before it published."""
