"""The one linear program, least-squares call, Riccati solver and thread pool that everything else uses."""

from explicit_drmpc.numerics._least_squares import nonnegative_least_squares
from explicit_drmpc.numerics._lp import LinearSolution, Outcome, maximise, search_lp, solve_lp
from explicit_drmpc.numerics._riccati import solve_riccati
from explicit_drmpc.numerics._threads import (
    check_limits,
    count_threads,
    on_threads,
    thread_pool,
    within_limits,
)

__all__ = [
    "LinearSolution",
    "Outcome",
    "check_limits",
    "count_threads",
    "maximise",
    "nonnegative_least_squares",
    "on_threads",
    "search_lp",
    "solve_lp",
    "solve_riccati",
    "thread_pool",
    "within_limits",
]
