"""Typical sizes of the plant's signals, so that no decision here depends on the user's units."""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Bools, Floats
from explicit_drmpc.model._model import Model
from explicit_drmpc.model._series import spectral_radius
from explicit_drmpc.model._settings import SETTINGS
from explicit_drmpc.polytopes import Polytope


class Sizes(NamedTuple):
    state: Floats  # (n,)
    input: Floats  # (m,)
    carried: Floats  # (s,) of ξ
    bounded: Bools  # (n,) whether the limits or the domain bound the state
    state_reach: Floats  # (n,) that bound, and otherwise a generous guess


def plant_limits(model: Model) -> Polytope:
    """The hard limits on (x, u) alone."""
    n = len(model.problem.A)
    own = ~model.C[:, n:].any(axis=1)
    return Polytope(np.hstack([model.C[own, :n], model.D[own]]), model.b[own])


def plant_domain(model: Model) -> Polytope:
    """The domain over (x, u)."""
    n, m = model.problem.B.shape
    if model.domain is None:
        return Polytope(np.zeros((0, n + m)), [])
    return Polytope(np.pad(model.domain.A[:, :n], ((0, 0), (0, m))), model.domain.b)


def sizes_of(model: Model) -> Sizes:
    problem, n = model.problem, len(model.problem.A)
    ends = np.abs(plant_limits(model).intersect(plant_domain(model)).bounding_box())
    bound, one_side = ends.max(axis=0), np.where(np.isfinite(ends), ends, 0.0).max(axis=0)
    inputs = np.where(one_side[n:] > 0, one_side[n:], 1.0)
    # Without a limit: as far as the inputs and disturbances drive it within the horizon, or a reference asks.
    given = np.maximum(-model.given_lower, model.given_upper)
    disturbance = problem.disturbance.E * np.maximum(-problem.disturbance.lower, problem.disturbance.upper)
    effect = np.hstack([problem.B * inputs, model.E[:n] * given, disturbance])
    calmed, driven = problem.A / max(1.0, spectral_radius(problem.A)), np.zeros(n)
    for _ in range(max(problem.horizon, n)):
        driven, effect = driven + np.abs(effect).sum(axis=1), calmed @ effect
    driven = np.maximum(driven, one_side[:n])
    driven = np.where(driven > 0, driven, 1.0)
    if problem.tracking is not None:
        balance = np.hstack([problem.A - np.eye(n), problem.B]) * np.append(driven, inputs) / driven[:, None]
        references = given[: len(problem.tracking.C)]
        outputs = np.pad(problem.tracking.C * driven / references[:, None], ((0, 0), (0, len(inputs))))
        steady = np.linalg.pinv(np.vstack([balance, outputs]), rcond=SETTINGS.rank_tolerance)[:n, n:]
        driven = driven * (1 + np.abs(steady).sum(axis=1))
    bounded = np.isfinite(bound[:n])
    state = np.where(bounded, bound[:n], driven)
    carried = np.concatenate([state, inputs])[: len(model.A)]
    return Sizes(state, inputs, carried, bounded, np.where(bounded, state, SETTINGS.guessed_reach * state))
