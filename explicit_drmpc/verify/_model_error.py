"""The set that stands for the model error holds ΔA x + ΔB u + ΔE v of every corner model, wherever (x, u, v) can be."""

import numpy as np
from scipy.linalg import block_diag

from explicit_drmpc.law import Law
from explicit_drmpc.polytopes import Polytope
from explicit_drmpc.verify._findings import Check, Worst
from explicit_drmpc.verify._loop_errors import LoopErrors
from explicit_drmpc.verify._settings import SETTINGS


def check_model_error(law: Law, errors: LoopErrors) -> Check:
    problem, corners, reserved = law.model.problem, law.model.problem.uncertainty, law.model.model_error
    assert corners is not None
    n, reach = len(problem.A), errors.reach
    differences = corners.whole - problem.whole
    # The set as half-spaces: its own facets, and zero in the directions that it does not span.
    basis = np.zeros((n, 0)) if reserved is None else reserved.E / reach[:, None]
    across = np.linalg.svd(basis)[0][:, basis.shape[1] :].T if basis.size else np.eye(n)
    rows, bounds = np.vstack([across, -across]), np.zeros(2 * len(across))
    if reserved is not None:
        own = Polytope.box(reserved.lower, reserved.upper)
        own = own if reserved.points is None else Polytope.from_vertices(reserved.points)
        rows, bounds = np.vstack([rows, own.A @ np.linalg.pinv(basis)]), np.append(bounds, own.b)
    within, sizes = _true_set(law, errors), np.abs(rows).sum(axis=1)
    most = np.max([within.support(rows / reach @ difference) for difference in differences], axis=0)
    holds = f"The disturbance that is proved against holds the errors of all {len(differences)} corner models."
    fails = "A corner model can move the state by more than the table has reserved."
    return Worst(float(((most - bounds) / sizes).max())).judged("model error", SETTINGS.loop_tolerance, holds, fails)


def _true_set(law: Law, errors: LoopErrors) -> Polytope:
    """By induction the true (x, u) keeps the stated limits, and x is near a θ that is inside. v keeps its bounds."""
    model, (n, m) = law.model, law.problem.B.shape
    own = ~model.C[:, n:].any(axis=1)
    stated = model.b + sum(model.reserved.values(), np.zeros(len(model.b)))
    limits = Polytope(np.hstack([model.C[own, :n], model.D[own]]), stated[own])
    rows, most = np.vstack([np.eye(n), -np.eye(n)]), np.tile(errors.reach, 2)
    if model.domain is not None:
        sides = model.domain.A[:, :n]
        # A shield may take a first θ beyond its invariant set for inside. Its proof keeps that one in the domain.
        inside = model.domain if law.shielding else Polytope(law.feasible[:, :-1], law.feasible[:, -1])
        rows = np.vstack([rows, sides])
        most = np.append(most, inside.support(np.pad(sides, ((0, 0), (0, inside.dimension - n)))))
    true = limits.intersect(Polytope(np.pad(rows, ((0, 0), (0, m))), most + errors.distance(rows)))
    measured, varied = law.problem.measured_entries, law.problem.whole.shape[1] - n - m
    given = np.concatenate([measured.upper[:varied], -measured.lower[:varied]])
    axes = np.eye(varied)
    return Polytope(block_diag(true.A, np.vstack([axes, -axes])), np.append(true.b, given))
