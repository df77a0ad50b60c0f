"""The linear-quadratic regulator, which gives the terminal cost and pre-stabilises every prediction."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.plant._controllability import hidden_modes, name_states
from explicit_drmpc.errors import BadInput, NoController, NumericalFailure
from explicit_drmpc.model import Model
from explicit_drmpc.numerics import solve_riccati


@dataclass(frozen=True, eq=False)
class Regulator:
    gain: Floats  # K, with u = K ξ
    cost: Floats  # P, the Riccati solution
    weight: Floats  # the stage cost over (ξ, u) that the controller minimises


def solve_regulator(
    model: Model, A: Floats, B: Floats, weight: Floats, robust: bool, weigh_every_state: bool
) -> Regulator:
    """Unless the plan ends in its invariant set, any stable gain will do, and a nominal plan can do without one."""
    problem, (s, m) = model.problem, B.shape
    diagonal = np.diag(weight)
    faint = SETTINGS.faint_weight * (diagonal[diagonal > 0].min() if diagonal.any() else 1.0)
    on_states = faint * np.diag(np.arange(s + m) < s)
    if needs_gain := robust or problem.has_terminal_set:
        refuse_hidden_modes(model, A, B)
    poles, shares = unweighted_modes(A, B, weight)
    marginal = np.abs(poles - 1) < np.sqrt(SETTINGS.stability_gap)
    if weigh_every_state and len(poles):
        weight = weight + on_states
    elif not problem.has_terminal_set or (marginal.any() and problem.terminal == "origin"):
        found = riccati(A, B, weight + on_states * marginal.any()) or riccati(A, B, weight + faint * np.eye(s + m))
        if found is None and not needs_gain:
            found = np.zeros((m, s)), np.zeros((s, s))
        return Regulator(*_required(found), weight)
    elif np.any(np.abs(poles - 1) < SETTINGS.stability_gap):
        names = name_states(model, shares[:, marginal])
        of_input = any(label in names for label in model.labels[model.entries("previous input")])
        raise BadInput(
            f"cost.Q is not definite enough: it puts no weight on {names}, which "
            "never settles by itself, so the LQR would let it drift. Give that state a positive weight in cost.Q"
            + (", or the input one in cost.R." if of_input else ".")
        )
    return Regulator(*_required(riccati(A, B, weight)), weight)


def unweighted_modes(A: Floats, B: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """As `hidden_modes`, for the motions that cost nothing. With a cross term, the cheapest input is not zero."""
    on_state, on_input = np.hsplit(stage_root(weight, len(A)), [len(A)])
    gain = np.linalg.pinv(on_input) @ on_state * weight[: len(A), len(A) :].any()
    left = on_state - on_input @ gain
    left[:, np.abs(left).max(axis=0) <= SETTINGS.rank_tolerance * np.abs(on_state).max(axis=0)] = 0.0
    return hidden_modes((A - B @ gain).T, left.T)


def stage_root(weight: Floats, s: int) -> Floats:
    """The square root of a weight over (ξ, u), block by block where it has no cross term."""
    if weight[:s, s:].any():
        return square_root(weight)
    return block_diag(square_root(weight[:s, :s]), square_root(weight[s:, s:]))


def square_root(weight: Floats) -> Floats:
    """L with LᵀL = weight, accurate although the diagonal spans many orders of magnitude."""
    size = np.sqrt(np.maximum(np.diag(weight), 0))
    safe = np.where(size > 0, size, 1.0)
    values, vectors = np.linalg.eigh(weight / np.outer(safe, safe))
    return np.sqrt(np.where(values > SETTINGS.rounding_noise, values, 0))[:, None] * vectors.T * size


def refuse_hidden_modes(model: Model, A: Floats, B: Floats) -> None:
    poles, shares = hidden_modes(A, B)
    unstable = poles > 1 - SETTINGS.stability_gap
    if unstable.any():
        raise NoController(
            f"The plant is not controllable: no input can steer {name_states(model, shares[:, unstable])}, which "
            f"does not settle by itself (a pole of modulus {poles.max():.4g}). Check system.A and system.B, add an "
            "input that acts on it, or leave it out of the model. A state that stands for a constant load belongs "
            "under [measured], with its column of A as E."
        )


def riccati(A: Floats, B: Floats, weight: Floats) -> tuple[Floats, Floats] | None:
    """(K, P), or None if no stabilising solution is found."""
    for size in (np.abs(weight[len(A) :, len(A) :]).max() or 1.0, np.abs(weight).max() or 1.0):
        with suppress(NumericalFailure, np.linalg.LinAlgError):
            K, P = solve_riccati(A, B, weight / size)
            if np.abs(np.linalg.eigvals(A + B @ K)).max() < 1 - SETTINGS.stability_gap:
                return K, size * P
    return None


def _required(solution: tuple[Floats, Floats] | None) -> tuple[Floats, Floats]:
    if solution is not None:
        return solution
    raise BadInput(
        "The cost is not definite enough: its weights give no LQR that stabilises the plant in floating point. "
        "Bring the weights closer together; one over the square of each variable's range is a good start."
    )
