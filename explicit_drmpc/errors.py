"""Every way a job can end badly. Each message gives the cause and the remedy."""


class Error(Exception):
    """Base of this package's errors. The command line prints the message and exits with `exit_code`."""

    exit_code = 1


class BadInput(Error, ValueError):
    """An argument or a file is malformed, or an optional package is missing."""

    exit_code = 2


class NoController(Error):
    """The problem is well formed, but nothing satisfies it."""

    exit_code = 3


class LimitReached(Error):
    """The work was stopped by a limit on size or time, or by the user."""

    exit_code = 3


class NumericalFailure(Error):
    """Floating point could not settle a question. This never means "infeasible"."""

    exit_code = 3
