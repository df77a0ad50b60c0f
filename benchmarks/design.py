"""Design time against the number of states, for DRMPC and for the tube, on a chain of masses with a box disturbance."""

import time

import numpy as np

from benchmarks._measuring import print_heading, print_row
from explicit_drmpc import Error, Problem
from explicit_drmpc.design import design_controller

CONTROLLERS = {
    "DRMPC, terminal point": {"terminal": "origin"},
    "DRMPC, terminal set": {},
    "tube": {"method": "tube"},
}


def chain_of_masses(count: int) -> Problem:
    """Unit masses between two walls, joined by unit springs, with a force on every other one."""
    springs = np.eye(count, k=1) + np.eye(count, k=-1) - 2 * np.eye(count)
    A = np.block([[np.zeros((count, count)), np.eye(count)], [springs, np.zeros((count, count))]])
    B = np.eye(2 * count)[:, count::2]
    limits = {"state_set": (-4, 4), "input_set": (-1, 1), "disturbance": (-0.005, 0.005)}
    return Problem(A, B, dt=0.5, continuous=True, Q=1, R=1, horizon=20, **limits)


def time_design(problem: Problem) -> tuple[float, int | None]:
    """CPU seconds, and the QP's rows; None if the design was given up."""
    start = time.process_time()
    try:
        rows = len(design_controller(problem).qp.b)
    except Error:
        rows = None
    return time.process_time() - start, rows


def main() -> None:
    time_design(chain_of_masses(1))  # loads the solvers
    print_heading("states", *(f"{name}: seconds (QP rows)" for name in CONTROLLERS), "tube / DRMPC point")
    for count in (1, 2, 3, 4, 5, 6, 8):
        results = [time_design(chain_of_masses(count).replace(**settings)) for settings in CONTROLLERS.values()]
        cells = [f"{seconds:.2f} ({rows or 'gave up'})" for seconds, rows in results]
        ratio = f"{results[-1][0] / results[0][0]:.1f}" if results[-1][1] else ""
        print_row(2 * count, *cells, ratio)
