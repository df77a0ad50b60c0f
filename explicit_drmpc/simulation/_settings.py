"""Tolerances and limits of a simulation."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    violation: float = 1e-8  # an excess below this share of a limit's range is rounding
    start_retreat: float = 1e-6  # a boundary point from an LP is pulled in by this share, past the LP's own error
    untouched: float = 1e-12  # a face that the disturbance moves by less than this share cannot be pushed at
    diverged: float = 1e6  # a run ends this many half widths away from the feasible set
    boundary_probes: int = 16  # at least this many LPs outline a feasible set that has no table
    runs: int = 24  # unless the caller says otherwise
    max_samples: int = 2_000_000  # runs × steps


SETTINGS = Settings()
