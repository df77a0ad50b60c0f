"""The plans that a governor chooses from: u = K y + c₀, where cᵢ⁺ = αᵢ cᵢ + (1 − αᵢ) cᵢ₊₁ and the last c stays.

With α = 0 the cᵢ are moves, one for each step. With α near 1, a few of them span a long manoeuvre. With the last
alone, the plan is a steady state and the governor is the classical one.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import NumericalFailure
from explicit_drmpc.numerics import solve_riccati
from explicit_drmpc.shield._dynamics import Dynamics
from explicit_drmpc.shield._settings import SETTINGS


@dataclass(frozen=True, eq=False)
class Preference:
    """The input that is wanted is gain · ξ + w, for some w. Missing it by e costs eᵀ weight e. In the user's units."""

    gain: Floats  # (m, s)
    feedforward: Floats  # (m, p − s) the w that the given entries ask for, while no limit is in the way
    weight: Floats  # (m, m)


@dataclass(frozen=True, eq=False)
class Plans:
    """Over x = (y − its centre, z), where z is c in coordinates in which the cost of a plan is |z − preferred|²."""

    step: Floats  # (d + n, d + n) x⁺ = step x, but for the disturbance
    last: Floats  # (d + n, d + n) the part of `step` that keeps the last c
    input: Floats  # (m, d + n) u less its centre
    preferred: Floats  # (n, d + m + 1) the plan that starts with the input that is wanted, over (y, w, 1)


def stabilising_gains(dynamics: Dynamics, preference: Preference) -> Iterator[Floats]:
    """Gains (m, d) to plan with: the preferred one, and then others that may leave more of the limits."""
    carried, m = ~dynamics.given, dynamics.B.shape[1]
    A, B = dynamics.A[np.ix_(carried, carried)], dynamics.B[carried]
    preferred = dynamics.scaled_gain(np.hstack([preference.gain, preference.feedforward]))
    if np.abs(np.linalg.eigvals(A + B @ preferred[:, carried])).max() < 1 - SETTINGS.faded:
        yield preferred
    limited = dynamics.limits[:, : len(A)] / dynamics.limits[:, -1:].clip(SETTINGS.faded)
    for weight in SETTINGS.gain_weights:
        with suppress(NumericalFailure):
            _, P = solve_riccati(A, B, block_diag(np.eye(len(A)) + limited.T @ limited, weight * np.eye(m)))
            # This also answers what is measured, by the input that cancels most of it in the same cost.
            yield np.asarray(-np.linalg.solve(weight * np.eye(m) + B.T @ P @ B, B.T @ P @ dynamics.A[carried]))


def plans_of(dynamics: Dynamics, centre: Floats, gain: Floats, poles: Sequence[float], preference: Preference) -> Plans:
    (d, m), decay = dynamics.B.shape, np.append(poles, 1.0)
    n = m * len(decay)
    moves = np.kron(np.diag(decay) + np.diag(1 - decay[:-1], 1), np.eye(m))
    u = np.hstack([gain, np.eye(m, n)])
    step = np.vstack([np.pad(dynamics.A, ((0, 0), (0, n))) + dynamics.B @ u, np.pad(moves, ((0, 0), (d, 0)))])

    # What each predicted input misses the preferred one by, over (y, c, w, 1), with what is measured held.
    y, c, w, one = np.split(np.eye(d + n + m + 1), [d, d + n, d + n + m])
    held, wanted, misses = dynamics.A + np.diag(dynamics.given), dynamics.scaled_gain(preference.gain), []
    for _ in range(int(SETTINGS.cost_spans * (1 + np.sum(1 / (1 - decay[:-1]))))):
        applied = np.outer(centre[d:] - gain @ centre[:d], one) + gain @ y + c[:m]
        misses.append(applied - wanted @ y - w / dynamics.input_scale[:, None])
        y, c = held @ y + dynamics.B @ applied, moves @ c
    weight = preference.weight * np.outer(dynamics.input_scale, dynamics.input_scale)
    costs = np.vstack([*(np.linalg.cholesky(weight / weight.max()).T @ np.array(misses))])
    on_plan, on_rest = costs[:, d : d + n], np.delete(costs, np.s_[d : d + n], axis=1)
    first = -np.delete(misses[0], np.s_[d : d + n], axis=1)
    later = -np.linalg.lstsq(on_plan[:, m:], on_rest + on_plan[:, :m] @ first, rcond=None)[0]

    to_z = np.linalg.qr(on_plan, mode="r")
    change, back = np.eye(d + n), np.eye(d + n)
    change[d:, d:], back[d:, d:] = to_z, np.linalg.inv(to_z)
    return Plans(change @ step @ back, change[:, -m:] @ back[-m:], u @ back, to_z @ np.vstack([first, later]))
