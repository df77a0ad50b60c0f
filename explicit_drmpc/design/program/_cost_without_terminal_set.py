"""The cost without a terminal set, as MATLAB's toolbox and most published designs state it.

Σ k=1…N [ xₖᵀQ xₖ + (C xₖ − r)ᵀ output (C xₖ − r) ]  +  Σ k=0…N−1 [ uₖᵀR uₖ + Δuₖᵀ change Δuₖ ]
"""

import numpy as np
from scipy.linalg import block_diag

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.plant._lqr import riccati, square_root, unweighted_modes
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.plant._steady_states import least_steady_state
from explicit_drmpc.errors import NoController


def finite_horizon_cost(model: ScaledModel, plan: Floats, given: Floats, *, weigh_start: bool) -> list[Floats]:
    """The rows of the cost, for the plan (N + 1, s + m, columns) and the given entries (p − s, columns)."""
    loop, s, p = model.unscaled, model.state_count, len(model.argument_scale)
    scale = np.append(model.argument_scale, model.input_scale)
    steps = np.concatenate([plan[:, :s], np.broadcast_to(given, (len(plan), *given.shape)), plan[:, s:]], axis=1)
    on_state = square_root(loop.state_weight) * scale[:p]
    on_last = _terminal_cost(model) if model.problem.terminal == "cost" else on_state
    cost = [
        *(on_state @ steps[1:-1, :p]),
        on_last @ steps[-1, :p],
        *(square_root(loop.input_weight) * scale @ steps[:-1]),
    ]
    if weigh_start:  # it is a variable, which every state's weight must keep near the target
        cost.append(square_root(model.regulator.cost) @ (plan[0, :s] - _cheapest_state(model) @ given))
    return cost


def _terminal_cost(model: ScaledModel) -> Floats:
    """Over θ. The Riccati matrix of Q and R stands in for Q. If they have none, that of the whole cost is paid."""
    problem, loop, (n, m) = model.problem, model.unscaled, model.problem.B.shape
    scale = np.append(model.state_scale[:n], model.input_scale)
    weight = block_diag(problem.Q, problem.R) * np.outer(scale, scale)
    A, B = model.A[:n, :n], model.B[:n]
    drifts = np.abs(unweighted_modes(A, B, weight)[0] - 1) < SETTINGS.stability_gap
    if (
        problem.Q.any()
        and np.linalg.matrix_rank(weight[n:, n:]) == m
        and not drifts.any()
        and (found := riccati(A, B, weight))
    ):
        state = loop.pick("state")
        others = (loop.state_weight - state.T @ problem.Q @ state) * np.outer(*[model.argument_scale] * 2)
        return square_root(others + state.T @ found[1] @ state)
    if not model.regulator.cost.any():
        raise NoController(
            'controller.terminal = "cost" needs a Riccati matrix, and there is none: the inputs cannot stabilise the '
            'plant. Check system.A and system.B, or use terminal = "none".'
        )
    return square_root(model.regulator.cost) @ np.hstack([np.eye(model.state_count), -_cheapest_state(model)])


def _cheapest_state(model: ScaledModel) -> Floats:
    """(s, p − s): the steady state that costs least for the given entries."""
    loop, s, p = model.unscaled, model.state_count, len(model.argument_scale)
    weight = np.pad(loop.state_weight, (0, len(model.input_scale))) + loop.input_weight
    on_state, on_given, on_input = np.hsplit(
        square_root(weight) * np.append(model.argument_scale, model.input_scale), [s, p]
    )
    E = model.E @ loop.pick("measured")[:, s:]
    return least_steady_state(model.A, model.B, E, np.hstack([on_state, on_input]), on_given)[:s]
