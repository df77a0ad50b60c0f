"""Whether the sensors allow an estimate, and whether a given gain makes one."""

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.model._series import spectral_radius
from explicit_drmpc.model._settings import SETTINGS
from explicit_drmpc.problem import Problem


def require_detectable(problem: Problem, C: Floats, scale: Floats) -> None:
    A = problem.A * scale / scale[:, None]
    unseen = unseen_subspace(A, C * scale)
    poles, modes = np.linalg.eig(unseen.T @ A @ unseen)
    if not poles.size or np.abs(poles).max() < 1 - SETTINGS.rank_tolerance:
        return
    worst = int(np.abs(poles).argmax())
    shares, pole = np.abs(unseen @ modes[:, worst]), np.real_if_close(poles[worst]).item()
    names = " and ".join(
        label for label, share in zip(problem.states, shares, strict=True) if share > 0.01 * shares.max()
    )
    raise BadInput(
        f"The plant is not detectable: no row of sensor.C sees its mode in {names}, and that mode does not die out "
        f"(pole {pole:.4g}). No observer can estimate it. Measure it, or take it out of the model."
    )


def require_stable(A: Floats, C: Floats, gain: Floats) -> None:
    slowest = spectral_radius(A - A @ gain @ C)
    if slowest < 1 - SETTINGS.rank_tolerance:
        return
    remedy = "Correct it, or leave it out to have one designed."
    if spectral_radius(A - gain @ C) < 1:
        remedy = f"It would be stable as the gain L of a predictor, x̂⁺ = A x̂ + B u + L (y − C x̂); give A⁻¹ L. {remedy}"
    raise BadInput(
        f"observer.gain is unstable: with x̂ = x̄ + gain (y − C x̄), the error has a pole of modulus {slowest:.4g}, "
        f"and all must be below 1. {remedy}"
    )


def unseen_subspace(A: Floats, C: Floats) -> Floats:
    """An orthonormal basis, as columns, of the largest invariant subspace on which C is zero."""
    from scipy.linalg import null_space

    moving = A - np.eye(len(A))  # fast sampling hides the couplings next to the identity
    moving = moving / (np.linalg.norm(moving, 2) or 1.0)
    basis = null_space(C / np.linalg.norm(C, axis=1, keepdims=True), rcond=SETTINGS.rank_tolerance)
    while basis.size:
        image = moving @ basis
        _, leaks, directions = np.linalg.svd(image - basis @ (basis.T @ image), full_matrices=False)
        if leaks[0] <= SETTINGS.rank_tolerance:
            break
        basis = basis @ directions[leaks <= SETTINGS.rank_tolerance].T
    return basis
