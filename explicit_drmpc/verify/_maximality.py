"""The table's feasible set is not smaller than the QP's.

A facet a·θ ≤ b holds wherever the QP is feasible if some y ≥ 0 combines the QP's rows to it and cancels v (Farkas).
"""

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.numerics import (
    Outcome,
    check_limits,
    count_threads,
    nonnegative_least_squares,
    on_threads,
    solve_lp,
)
from explicit_drmpc.verify._findings import Check, Counterexample, Worst
from explicit_drmpc.verify._least_distance import LeastDistance
from explicit_drmpc.verify._settings import SETTINGS
from explicit_drmpc.verify._subject import Subject
from explicit_drmpc.verify._symmetry import images_of


def check_maximality(subject: Subject, program: LeastDistance, optimiser_length: float, middle: Floats) -> Check:
    """`middle` is a point well inside the feasible set."""
    # In these coordinates every optimum (v, θ) has entries of at most 1, so a residual's 1-norm bounds its effect.
    n = program.M.shape[1]
    rows = np.hstack([program.M * max(optimiser_length, 1.0), _in_unit_box(images_of(program.d), subject)])
    generators = np.vstack([rows, np.eye(rows.shape[1])[-1]]).T
    generators = generators / np.maximum(np.linalg.norm(generators, axis=0), SETTINGS.rank_tolerance)
    facets = _in_unit_box(subject.normalised(subject.feasible), subject)

    targets = np.hstack([np.zeros((len(facets), n)), facets])
    # In a symmetric QP, the weights that give a facet give its mirror image from the rows' images. That is only tried.
    images = generators[:, np.argmax(images_of(generators.T) @ generators, axis=1)]
    leading = np.take_along_axis(facets, np.argmax(facets != 0, axis=1)[:, None], axis=1)
    order = np.lexsort((facets[:, :-1] * np.sign(leading)).T)  # each facet next to its image

    def examine(indices: Ints) -> Worst:
        worst, weights = Worst(), np.zeros(generators.shape[1])
        for index in indices.tolist():
            check_limits()
            target = targets[index]
            found = Worst(float(np.abs(images @ weights - target).sum()))
            if not found.excess <= SETTINGS.refine_above:
                weights = nonnegative_least_squares(generators, target)[0]
                found = Worst(float(np.abs(generators @ weights - target).sum()))
            if found.excess > SETTINGS.boundary_tolerance:
                found = _furthest_state(subject, rows, target, index, middle) or found
            if (worst := Worst.of([worst, found])).excess > SETTINGS.boundary_tolerance:
                break
        return worst

    worst = Worst.of(on_threads(examine, np.array_split(order, count_threads())))
    holds = "The QP has no solution outside the feasible set."
    fails = "The QP has a solution beyond {limit}, where the table says outside."
    if worst.where is None:
        fails = "The QP's constraints do not imply one of the feasible set's facets."
    return worst.judged("maximal", SETTINGS.boundary_tolerance, holds, fails)


def _in_unit_box(half_spaces: Floats, subject: Subject) -> Floats:
    a, b = half_spaces[:, :-1], half_spaces[:, -1]
    return np.column_stack([a * subject.scale, b - a @ subject.centre])


def _furthest_state(subject: Subject, rows: Floats, target: Floats, facet: int, middle: Floats) -> Worst | None:
    """How far the QP's set reaches beyond a facet, with a state half as far out, which is well inside that set."""
    best = solve_lp(target[:-1], rows[:, :-1], rows[:, -1])
    if best.outcome is not Outcome.OPTIMAL:
        return None
    p, excess = len(subject.scale), best.value - target[-1]
    furthest = subject.centre + subject.scale * best.point[-p:]
    way = target[-p - 1 : -1] @ ((furthest - middle) / subject.scale)
    state = furthest + (middle - furthest) * (excess / max(2 * way, 2 * excess) if excess > 0 else 0.0)
    return Worst(excess, Counterexample(state, subject.describe_facet(facet)))
