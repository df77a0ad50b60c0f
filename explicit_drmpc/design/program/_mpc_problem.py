"""The optimisation problem that the controller solves at each step, for the state ξ.

    minimise    Σ k=0…N−1  stage cost (ξₖ, uₖ)  +  ξ_Nᵀ P ξ_N
    subject to  ξₖ₊₁ = A ξₖ + B uₖ,   ξ₀ = ξ                          _prediction.py
                c·ξₖ + e·uₖ ≤ b − the tightening of step k            _limits.py
                ξ_N = 0, or ξ_N in the terminal set                   _terminal_set.py

The cost and the end are measured from a steady state, which tracking chooses for an `_offset_cost.py`. Without a
terminal set the cost is that of `_cost_without_terminal_set.py`.
"""

import numpy as np

from explicit_drmpc.design.plant._controllability import reachable_subspace
from explicit_drmpc.design.plant._lqr import square_root
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.program._cost_without_terminal_set import finite_horizon_cost
from explicit_drmpc.design.program._limits import limit_each_step
from explicit_drmpc.design.program._offset_cost import offset_cost
from explicit_drmpc.design.program._prediction import predict
from explicit_drmpc.design.program._program import Program, require_size
from explicit_drmpc.design.program._terminal_set import terminal_set
from explicit_drmpc.design.tightening._tightened_limits import Tightening


def tightened_program(model: ScaledModel, tightening: Tightening, *, free_start: bool = False) -> Program:
    """The whole problem, for a tightening that is fixed beforehand."""
    program = limit_each_step(model, program_without_limits(model, free_start=free_start), tightening)
    return terminal_set(model, tightening).impose(program) if model.problem.has_terminal_set else program


def program_without_limits(model: ScaledModel, *, free_start: bool = False) -> Program:
    """The cost, the predictions, and ξ_N = 0 if the plan is to end there.

    With `free_start` the plan starts at ξ − e for a variable e, and the applied input gains K e.
    """
    problem, loop = model.problem, model.unscaled
    (s, m), K = model.B.shape, model.regulator.gain
    targets = model.steady.shape[1] if problem.has_terminal_set else 0
    sizes = [len(loop.labels), targets, s * free_start, problem.control_horizon * m]
    steps = problem.horizon if loop.soft else model.steps
    require_size((steps + 1) * (s + m + len(model.b)), sum(sizes))
    argument, target, error, moves = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])
    start, measured = argument[:s] - error if free_start else argument[:s], loop.pick("measured") @ argument

    end = equalities = argument[:0]
    if problem.has_terminal_set:
        steady = model.steady @ target + model.shift @ measured
        offsets = predict(model, start - steady[:s], moves, steps)
        plan, left = offsets + steady, offsets[model.steps, :s]
        cost = [*(model.stage_cost @ offsets[: model.steps])]
        if problem.terminal == "origin":
            equalities = left
        else:
            cost.append(square_root(model.regulator.cost) @ left)
        cost.append(offset_cost(model, loop.pick("reference") @ argument, target, measured))
        end = np.vstack([left, target, measured])
    else:
        plan = predict(model, start, moves, steps, model.E @ measured, hold=True)
        cost = finite_horizon_cost(model, plan, argument[s:], weigh_start=free_start)
    return Program(
        parameter_count=len(argument),
        cost=np.vstack(cost),
        rows=argument[:0],
        equalities=equalities,
        equality_rank=reachable_subspace(model.A, model.B, model.steps).shape[1] if len(equalities) else 0,
        first_input=plan[0, s:] + K @ (argument[:s] - start),
        plan=plan,
        end=end,
    )
