"""PPOPT's side of the comparison. It imports nothing of ours, so that its process is timed fairly."""

import time
from typing import Any

import numpy as np


def solve_with_ppopt(qp: dict[str, Any], algorithm: str) -> tuple[float, np.ndarray]:
    """The seconds in `solve_mpqp`, without its presolve, and the optimiser [K | k] of each region."""
    from ppopt.mp_solvers.solve_mpqp import mpqp_algorithm, solve_mpqp
    from ppopt.mpqp_program import MPQP_Program
    from ppopt.solver import Solver

    moves, box = qp["A"].any(axis=1), np.eye(len(qp["lower"]))
    program = MPQP_Program(
        A=qp["A"][moves],
        b=qp["b"][moves, None],
        F=qp["B"][moves],
        c=qp["f"][:, None],
        H=qp["F"],
        Q=qp["H"],
        A_t=np.vstack([-qp["B"][~moves], box, -box]),
        b_t=np.concatenate([qp["b"][~moves], qp["upper"], -qp["lower"]])[:, None],
        solver=Solver({"lp": "glpk", "qp": "daqp"}),
    )
    start = time.perf_counter()
    regions = solve_mpqp(program, mpqp_algorithm[algorithm]).critical_regions
    seconds = time.perf_counter() - start
    return seconds, np.array([np.column_stack([region.A, region.b]) for region in regions])
