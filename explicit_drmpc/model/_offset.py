"""Offset-free tracking by a corrected reference (after Maeder, Borrelli and Morari 2009).

For any stabilising K, let Γ = tracked (I − A − B K)⁻¹. Whatever the law, a loop at rest has

    tracked output − the law's reference = M ν + ρ,    ρ = Γ (B (u − K ξ) + E g) − the law's reference,

and that offset, smoothed, is taken off the user's reference. M ν is what the constant disturbance causes, and does not
depend on the input, so it cannot wind up. ρ is what the law does otherwise than K. It is large only while a limit holds
the plant back, and is then left out.
"""

from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.model._delay import Predictor
from explicit_drmpc.model._detectability import unseen_subspace
from explicit_drmpc.model._estimation import Estimator
from explicit_drmpc.model._model import Model
from explicit_drmpc.model._series import powers
from explicit_drmpc.model._settings import SETTINGS
from explicit_drmpc.model._sizes import Sizes
from explicit_drmpc.model._uncertainty import Uncertainty
from explicit_drmpc.numerics import solve_riccati


@dataclass(frozen=True, eq=False)
class Correction:
    from_innovation: Floats  # M (q, k)
    residual: Floats  # ρ (q, p + m) over (θ, u)
    rate: float  # the share of the way that the smoothed offset goes in a step
    margin: Floats  # (q,) the largest correction


def correction_of(
    model: Model, estimator: Estimator, predictor: Predictor, plant: Uncertainty, sizes: Sizes
) -> Correction:
    n, observer = len(sizes.state), model.problem.observer
    K, settled, lag = _stand_in(model, sizes)
    residual = np.hstack([-settled @ model.B @ K, settled @ model.E, settled @ model.B])
    residual[:, : len(model.labels)] -= model.pick("reference")
    tracked, lasting = model.tracked[:, :n], np.linalg.inv(np.eye(n) - estimator.A @ estimator.kept)
    from_innovation = (settled[:, :n] @ predictor.ahead + tracked @ predictor.summed) @ estimator.gain
    from_innovation += _bias(model, estimator, lasting @ plant.generators(), sizes.state)
    margin = None if observer is None else observer.reference_margin
    if margin is None:
        on_push = from_innovation @ estimator.C @ lasting
        expected = np.maximum(plant.support(on_push), plant.support(-on_push))
        half_range = (model.given_upper - model.given_lower)[: len(tracked)] / 2
        # Without a terminal set, a weight on the state or the input pulls the output off the reference by itself.
        share = SETTINGS.least_margin if model.problem.has_terminal_set else SETTINGS.least_margin_without_target
        margin = np.maximum(SETTINGS.offset_headroom * expected, share * half_range)
    return Correction(from_innovation, residual, 1 / (SETTINGS.lags_to_settle * (lag + model.problem.delay)), margin)


def _stand_in(model: Model, sizes: Sizes) -> tuple[Floats, Floats, float]:
    """K, Γ and the mean lag of the regulator for the stated cost.

    It leaves out the states that neither the cost nor the tracked outputs ever see, as those need not come to rest.
    """
    from scipy.linalg import block_diag, null_space

    scale, s = np.append(sizes.carried, sizes.input), len(model.A)
    weight, tracked = model.stage_weight * np.outer(scale, scale), model.tracked * sizes.carried
    A, B = np.hsplit(np.hstack([model.A, model.B]) * scale / sizes.carried[:, None], [s])
    rows = np.vstack([weight[:, :s], tracked])
    unseen = unseen_subspace(A, rows[rows.any(axis=1)])
    seen = null_space(unseen.T) if unseen.size else np.eye(s)
    both = block_diag(seen, np.eye(len(sizes.input)))
    weight = both.T @ weight @ both / np.abs(weight).max() + SETTINGS.regularisation * np.eye(both.shape[1])
    A, B, tracked = seen.T @ A @ seen, seen.T @ B, tracked @ seen
    K = solve_riccati(A, B, weight)[0]
    settled, back = tracked @ np.linalg.inv(np.eye(len(A)) - A - B @ K), seen.T / sizes.carried
    return sizes.input[:, None] * K @ back, settled @ back, _mean_lag(A + B @ K, tracked, B, settled)


def _mean_lag(closed: Floats, tracked: Floats, B: Floats, settled: Floats) -> float:
    """In steps, at least 1: the area between an output and its reference after a unit step, for the slowest one."""
    found = powers(closed, tracked, SETTINGS.search_tail)
    if found is None:
        return float(SETTINGS.max_search_steps)
    steady = np.linalg.solve(np.eye(len(B)) - closed, B) @ np.linalg.pinv(settled @ B)
    return max(1.0, float(np.abs(np.einsum("jqs,sq->jq", found[0], steady)).sum(axis=0).max()))


def _bias(model: Model, estimator: Estimator, errors: Floats, scale: Floats) -> Floats:
    """H (q, k) with tracked (x − x̂) = H ν at rest. `errors` spans the ē that constant disturbances leave."""
    tracked = model.tracked[:, : len(scale)]
    for span in (np.diag(scale), errors / np.linalg.norm(errors / scale[:, None], axis=0)):
        seen, wanted = estimator.C @ span, tracked @ estimator.kept @ span
        sizes = np.linalg.norm(estimator.C * scale, axis=1)
        H = wanted @ np.linalg.pinv(seen / sizes[:, None], rcond=SETTINGS.rank_tolerance) / sizes
        missed = np.linalg.norm(H @ seen - wanted, axis=1) / np.linalg.norm(tracked * scale, axis=1)
        if missed.max() <= SETTINGS.distinct_rows:
            return H
    label = model.labels[model.entries("reference")][missed.argmax()].removesuffix(" reference")
    raise BadInput(
        f"observer.offset_free cannot work for {label}: it is not measured, and constant disturbances that give the "
        "same samples leave it at different values. Measure it, or let the disturbance enter through no more columns "
        "of disturbance.E than there are sensors."
    )
