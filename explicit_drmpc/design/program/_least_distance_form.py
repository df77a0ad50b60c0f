"""From a program to its least-distance form: no equalities, a unit Hessian, and no row twice."""

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.program._program import Program
from explicit_drmpc.errors import BadInput, NoController
from explicit_drmpc.polytopes import tightest_rows


def least_distance_basis(program: Program) -> tuple[Floats, float]:
    """(basis, weight) such that w = basis (θ, z) meets the equalities and costs weight · |z|² plus a form in θ.

    So z = 0 is the unconstrained optimum. z is scaled to move the plan by about its own size.
    """
    p, rank = program.parameter_count, program.equality_rank
    left, sizes, right = np.linalg.svd(program.equalities[:, p:])
    particular = -right[:rank].T @ (left[:, :rank].T @ program.equalities[:, :p] / sizes[:rank, None])
    free = right[rank:].T
    weight = 1.0
    if free.size:
        orthogonal, triangle = np.linalg.qr(program.cost[:, p:] @ free)
        pivots = np.abs(np.diag(triangle))
        if pivots.min() ** 2 * SETTINGS.max_cost_condition <= pivots.max() ** 2:
            raise BadInput(
                "The cost is not definite enough: some move of the inputs costs next to nothing, so the best one is "
                "not unique. Raise the smallest weights of cost.R or cost.change, or lower the "
                "largest of cost.Q and tracking.weight."
            )
        free = solve_triangular(triangle, free.T, trans="T").T
        particular -= free @ (orthogonal.T @ (program.cost[:, :p] + program.cost[:, p:] @ particular))
        # Where the equalities fix the plan, slacks or deadbeat sequences may still be free.
        on_plan, size = np.abs(program.plan[..., p:] @ free).max(), np.abs(free).max()
        weight = 1 / (on_plan if on_plan > SETTINGS.rank_tolerance * size else size) ** 2
        free *= np.sqrt(weight)
    else:
        free = np.zeros((len(free), 1))  # the equalities fix the plan; one idle variable keeps this a QP
    return np.block([[np.eye(p), np.zeros((p, free.shape[1]))], [particular, free]]), weight


def reduce_program(program: Program, basis: Floats, states: int) -> Program:
    """The program over (θ, z). Of rows that are parallel only the tightest is kept."""
    reduced, p = program.substitute(basis), program.parameter_count
    rows = reduced.rows
    for part in (slice(p), slice(p, None)):
        # What cancelled to rounding noise must be exactly zero, or its direction would be taken seriously.
        noise = SETTINGS.rounding_noise * np.linalg.norm(program.rows, axis=1) * max(1, np.abs(basis[:, part]).max())
        rows[np.abs(rows[:, part]).max(axis=1) <= noise, part] = 0.0
    norms = np.linalg.norm(rows, axis=1)
    if np.any(broken := (norms == 0) & (program.bounds < -SETTINGS.rounding_noise)):
        raise NoController(f"No controller exists: no input can keep {program.names[broken.argmax()]}. Widen it.")
    live = np.flatnonzero(norms)
    kept = live[tightest_rows(rows[live] / norms[live, None], program.bounds[live] / norms[live])]
    # A row's size gives the solver's tolerance its meaning. A reference that is far out of reach enters the rows with
    # large terms that cancel, and must not set it.
    on_state, on_given = (np.linalg.norm(part, axis=1) for part in np.hsplit(rows[kept, :p], [states]))
    size = np.maximum(np.maximum(on_state, on_given / SETTINGS.max_given_over_state), 1.0)
    return replace(
        reduced,
        rows=rows[kept] / size[:, None],
        bounds=program.bounds[kept] / size,
        names=tuple(program.names[index] for index in kept),
        equalities=rows[:0],
        equality_rank=0,
    )
