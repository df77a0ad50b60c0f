"""Tolerances and effort of the solvers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    lp_tolerances: tuple[float, ...] = (1e-10, 1e-8)  # the second is for when all else has failed
    lp_residual: float = 100.0  # an optimum is accepted if its residuals are within this many tolerances
    least_growth: float = 1e-8  # of the objective along a ray, for a program to be unbounded
    round_enough: float = 1e-4  # a program whose rows see every direction this well is first tried as it is
    rank_tolerance: float = 1e-14  # a direction that the rows see less than this is free
    unseen_objective: float = 1e-11  # an objective with less than this along a free direction has nothing there
    lp_steps: int = 5  # for each row and column; a simplex search that takes more has stalled
    least_squares_steps: int = 30  # for each row and column
    doublings: int = 40  # of the horizon, for a Riccati equation
    riccati_tail: float = 1e-10  # the share of the cost that the last doubling may add


SETTINGS = Settings()
