"""The table's feasible set is not smaller than the QP's.

A facet a·θ ≤ b holds wherever the QP is feasible if some y ≥ 0 combines the QP's rows to it and cancels v (Farkas).
"""

import numpy as np
from scipy.optimize import linprog

from explicit_drmpc._arrays import Floats
from explicit_drmpc.verify._findings import Check, Counterexample, Worst
from explicit_drmpc.verify._kkt import distance_to_cone
from explicit_drmpc.verify._program import Program
from explicit_drmpc.verify._settings import SETTINGS
from explicit_drmpc.verify._subject import Subject


def check_maximality(subject: Subject, program: Program, optimiser_length: float) -> Check:
    # In these coordinates every optimum (v, θ) has entries of at most 1, so a residual's 1-norm bounds its effect.
    n = program.M.shape[1]
    rows = np.hstack([program.M * max(optimiser_length, 1.0), _in_unit_box(program.d * _flip(subject), subject)])
    generators = np.vstack([rows, np.eye(rows.shape[1])[-1]]).T
    generators = generators / np.maximum(np.linalg.norm(generators, axis=0), SETTINGS.rank_tolerance)
    worst = Worst()
    for index, facet in enumerate(_in_unit_box(subject.normalised(subject.feasible), subject)):
        target = np.append(np.zeros(n), facet)
        found = Worst(float(np.abs(generators @ distance_to_cone(generators, target)[0] - target).sum()))
        if found.excess > SETTINGS.boundary_tolerance:
            found = _furthest_state(subject, rows, target, index) or found
        worst = Worst.of([worst, found])
        if worst.excess > SETTINGS.boundary_tolerance:
            break
    holds = "The QP has no solution outside the feasible set."
    fails = "The QP has a solution beyond {limit}, where the table says outside."
    if worst.where is None:
        fails = "The QP's constraints do not imply one of the feasible set's facets."
    return worst.judged("maximal", SETTINGS.boundary_tolerance, holds, fails)


def _flip(subject: Subject) -> Floats:
    """Turns the affine function d·(θ, 1) into the half-space on which it is not negative."""
    return np.append(-np.ones(len(subject.scale)), 1.0)


def _in_unit_box(half_spaces: Floats, subject: Subject) -> Floats:
    a, b = half_spaces[:, :-1], half_spaces[:, -1]
    return np.column_stack([a * subject.scale, b - a @ subject.centre])


def _furthest_state(subject: Subject, rows: Floats, target: Floats, facet: int) -> Worst | None:
    """How far the QP's set reaches beyond a facet, with a state half as far out, which is well inside that set."""
    options = dict.fromkeys(["primal_feasibility_tolerance", "dual_feasibility_tolerance"], SETTINGS.lp_tolerance)
    best = linprog(-target[:-1], rows[:, :-1], rows[:, -1], bounds=(None, None), options=options)
    if not best.success:
        return None
    p, excess = len(subject.scale), -best.fun - target[-1]
    furthest, middle = subject.centre + subject.scale * best.x[-p:], subject.law.regions.centres.mean(axis=0)
    way = target[-p - 1 : -1] @ ((furthest - middle) / subject.scale)
    state = furthest + (middle - furthest) * (excess / max(2 * way, 2 * excess) if excess > 0 else 0.0)
    return Worst(excess, Counterexample(state, subject.describe_facet(facet)))
