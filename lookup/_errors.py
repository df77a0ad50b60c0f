"""The two errors of the online controller."""


class OutsideDomain(ValueError):
    """The state is not in the feasible set, so no input is known that keeps the limits."""


class BadTable(ValueError):
    """A file is not a sound table of a format that this version reads."""
