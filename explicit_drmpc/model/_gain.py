"""The observer's gain, designed for bounded noise: from a Kalman gain to one that leaves the limits the most room."""

from collections.abc import Callable

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.model._detectability import require_detectable, require_stable
from explicit_drmpc.model._estimation import Estimator, sensor_of
from explicit_drmpc.model._model import Model
from explicit_drmpc.model._series import spectral_radius
from explicit_drmpc.model._settings import ROUNDING_SHARE, SETTINGS
from explicit_drmpc.model._sizes import Sizes
from explicit_drmpc.model._uncertainty import Uncertainty
from explicit_drmpc.numerics import solve_riccati


def estimator_of(model: Model, plant: Uncertainty, sizes: Sizes) -> Estimator:
    problem = model.problem
    (C, noise), gain = sensor_of(problem), None if problem.observer is None else problem.observer.gain
    half_width = (noise.upper - noise.lower) / 2
    seen = np.linalg.norm(C * sizes.state, axis=1)
    rank = np.linalg.matrix_rank(C * sizes.state / seen[:, None], tol=SETTINGS.distinct_rows)
    if gain is None and rank == len(problem.A):
        if len(C) == rank:
            return Estimator(problem.A, C, noise, np.asarray(np.linalg.inv(C)), direct=True)
        trust = 1 / np.maximum(half_width / seen, SETTINGS.least_noise * (half_width / seen).max() or 1.0) / seen
        inverse = sizes.state[:, None] * np.linalg.pinv(trust[:, None] * C * sizes.state) * trust
        return Estimator(problem.A, C, noise, inverse, direct=True)
    require_detectable(problem, C, sizes.state)
    if gain is None:
        gain = _designed(model, C / seen[:, None], half_width / seen, plant, sizes) / seen
    require_stable(problem.A, C, gain)
    return Estimator(problem.A, C, noise, gain, direct=False)


def _designed(model: Model, C: Floats, noise: Floats, plant: Uncertainty, sizes: Sizes) -> Floats:
    from scipy.linalg import block_diag
    from scipy.optimize import minimize

    problem, scale = model.problem, sizes.state
    A, C, pushes = problem.A * scale / scale[:, None], C * scale, plant.generators() / scale[:, None]
    # Without a disturbance, the best gain would be none, and the estimate would never catch up.
    inputs = problem.B * sizes.input / scale[:, None]
    share = SETTINGS.least_disturbance * (np.linalg.norm(pushes) / (np.linalg.norm(inputs) or 1.0) or 1.0)
    pushes = np.hstack([pushes, share * inputs])
    size = np.linalg.norm(pushes) or 1.0
    pushes = np.hstack([pushes, SETTINGS.least_disturbance * size * np.eye(len(A))])
    noise = np.maximum(noise, SETTINGS.least_noise * size)

    def kalman(trust: float) -> Floats:
        variance = np.diag((noise / size / trust) ** 2)
        P = solve_riccati(A.T, C.T, block_diag(pushes @ pushes.T / size**2, variance))[1]
        return np.asarray(np.linalg.solve(C @ P @ C.T + variance, C @ P).T)

    score = _scoring(model, A, C, pushes, noise, kalman(1.0), sizes)
    best = min((kalman(trust) for trust in np.geomspace(0.01, 100, 9)), key=score)
    if best.size <= SETTINGS.max_searched_entries and np.isfinite(score(best)):
        step = np.abs(best) + 0.1 * np.abs(best).max(axis=1, keepdims=True)
        options = {
            "initial_simplex": 0.3 * np.eye(best.size + 1, best.size, -1),
            "maxfev": SETTINGS.evaluations_per_entry * best.size,
            "adaptive": True,
            "xatol": SETTINGS.search_tail,
        }
        start = best
        found = minimize(
            lambda z: score(start + step * z.reshape(step.shape)),
            np.zeros(step.size),
            method="Nelder-Mead",
            options=options,
        )
        best = start + step * found.x.reshape(step.shape)
    return scale[:, None] * best


def _scoring(
    model: Model, A: Floats, C: Floats, pushes: Floats, noise: Floats, kalman: Floats, sizes: Sizes
) -> Callable[[Floats], float]:
    """A gain's score: the shares of the limits that it uses up, and its error over the Kalman gain's."""
    n, ahead = len(A), np.linalg.matrix_power(A, model.problem.delay)
    limits, responses = _responses(model, sizes)
    rows = np.vstack([limits[:, :n] @ ahead, np.eye(n)])
    reach = ROUNDING_SHARE[model.problem.precision] * sizes.state_reach / sizes.state
    per_push = np.abs(responses).sum(axis=0)

    def bounds(gain: Floats) -> tuple[Floats, Floats] | None:
        kept = np.eye(n) - gain @ C
        power = A @ kept
        slowest = spectral_radius(power)
        if slowest > SETTINGS.search_tail ** (1 / SETTINGS.max_search_steps):
            return None
        rounding = reach + np.abs(A) @ (reach + np.abs(gain) @ np.abs(C) @ reach)  # a high gain costs precision
        effects = np.hstack([pushes, A @ gain * noise, np.diag(rounding)])
        for _ in range(int(np.log2(n + np.log(SETTINGS.search_tail) / np.log(max(slowest, 0.1)))) + 1):
            effects, power = np.hstack([effects, power @ effects]), power @ power
        errors = np.abs(rows @ kept @ effects).sum(axis=1) + np.abs(rows @ gain) @ noise
        innovation = np.abs(C @ effects).sum(axis=1) + noise
        cancelling = np.abs(responses @ ahead @ gain).sum(axis=0) @ innovation + 3 * per_push @ rounding
        return errors[:-n] + cancelling, errors[-n:]

    reference = bounds(kalman)

    def score(gain: Floats) -> float:
        found = bounds(gain)
        if found is None:
            return np.inf
        used, errors = found
        accuracy = np.mean(errors / (1.0 if reference is None else reference[1]))
        return float(np.log(np.sum(used**4) + SETTINGS.accuracy_weight * accuracy))

    return score


def _responses(model: Model, sizes: Sizes) -> tuple[Floats, Floats]:
    """The limits as shares of their room, and (steps, r, n) how a controller uses them to cancel a push on the state.

    The controller is a stand-in: it has the least sum of squares of those shares within the deadbeat horizon.
    """
    scale, (s, m), n = sizes.carried, model.B.shape, len(sizes.state)
    A, B = model.A * scale / scale[:, None], model.B * sizes.input / scale[:, None]
    limits = np.hstack([model.C * scale, model.D * sizes.input])
    # With tracking, the target may lie anywhere between two opposite limits.
    opposite = (limits[:, None] == -limits).all(axis=2) & (model.problem.tracking is not None)
    room = np.where(opposite.any(axis=1), (model.b + opposite @ model.b) / 2, model.b)
    limits = limits[room > 0] / room[room > 0, None]
    weight = limits.T @ limits + SETTINGS.regularisation * np.eye(s + m)
    both, P, gains = np.hstack([A, B]), SETTINGS.end_weight * np.eye(s), []
    for _ in range(max(model.problem.deadbeat_horizon, s)):
        total = weight + both.T @ P @ both
        gains.append(np.vstack([np.eye(s), -np.linalg.solve(total[s:, s:], total[s:, :s])]))
        P = gains[-1].T @ total @ gains[-1]
    responses, state = [], np.eye(s, n)
    for gain in reversed(gains):
        responses.append(limits @ gain @ state)
        state = both @ gain @ state
    return limits, np.array(responses)
