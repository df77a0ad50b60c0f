"""Online DRMPC: the deadbeat sequences are variables of the QP, chosen anew at every state.

    minimise    Σ k=0…N−1  stage cost (xₖ, uₖ)                                  program/_mpc_problem.py
    subject to  xₖ₊₁ = A xₖ + B uₖ,   x₀ = x,   x_N in the terminal set
                zₗ₊₁ⁱ = A zₗⁱ + B wₗⁱ,   z₀ⁱ = dⁱ,   z_Mⁱ = 0                     tightening/_deadbeat_sequences.py
                uₖ + Σ wₗ ∈ U  and  xₖ + Σ zₗ ∈ X,  over l < min(k, M),          tightening/_online_tightening.py
                    whichever vertex i each term is taken from

The variables are measured from the joint design, which is therefore always one of the choices. The paper's cost does
not depend on them; a faint weight makes the optimum unique, and leaves the proofs as they are.
"""

from functools import partial

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.methods._drmpc import deadbeat_tightening
from explicit_drmpc.design.methods._method import Method
from explicit_drmpc.design.plant._room_at_rest import steady_centre
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.program._limits import limit_each_step
from explicit_drmpc.design.program._mpc_problem import program_without_limits, tightened_program
from explicit_drmpc.design.program._program import Program, require_size
from explicit_drmpc.design.program._terminal_set import terminal_set
from explicit_drmpc.design.tightening._deadbeat_sequences import Family
from explicit_drmpc.design.tightening._online_tightening import Epigraph
from explicit_drmpc.design.tightening._tightened_limits import Tightening


def online_program(model: ScaledModel, joint: Tightening) -> Program:
    """The variables are the plan's, then the changes of the epigraph's (y, τ), then that of the terminal set's size.

    No change alters the error that a sequence leaves, if it leaves any.
    """
    if joint.response is None:
        return tightened_program(model, joint)
    sequences, s = joint.response.head, model.state_count
    steps, plain = len(sequences), program_without_limits(model)
    epigraph = Epigraph.of(model, Family.deadbeat(model, steps), sequences[0, ..., :s])
    count = epigraph.rows.shape[1] + 1
    require_size(epigraph.rows.shape[0] + model.steps * len(model.b), plain.column_count + count)
    _, change, growth = np.split(np.eye(plain.column_count + count), [plain.column_count, -1])
    program = plain.with_variables(np.sqrt(SETTINGS.online_regularisation) * plain.strongest_cost * np.eye(count))

    slack = _epigraph_slack(joint.response.on_limits(model))
    names = [f"{name} at deadbeat step {step}" for step in range(steps) for name in model.names]
    program = program.constrain(epigraph.rows @ change, slack, names * (len(slack) // len(names)))

    further = np.array([epigraph.weighted_sum(1.0 * (np.arange(steps) < k)) @ change for k in range(model.steps + 1)])
    program = limit_each_step(model, program, joint, further)
    if not model.problem.has_terminal_set:
        return program

    # The terminal set is the joint design's, scaled about its centre by α = 1 + growth ≥ 0. It stays invariant, and
    # takes at most α times the room that the joint design leaves. A set that must absorb a remainder cannot be scaled,
    # and leaves the sequences a little room instead.
    rigid = bool(joint.remainders) or "measured change" in joint.parts
    growth, leeway = growth * (not rigid), SETTINGS.online_leeway * joint.spare * rigid
    terminal = terminal_set(model, joint.plus("uncertainty", leeway, leeway))
    centre = np.concatenate([np.zeros(s), steady_centre(model, joint.full), model.measured_centre])
    program = terminal.impose(program, -np.outer(terminal.bounds - terminal.rows @ centre, growth))
    rows = np.vstack([further[-1] + np.outer(joint.spare, growth), -growth])
    names = [*(f"{name} after the horizon" for name in model.names), "size of the terminal set ≥ 0"]
    return program.constrain(rows, np.append(leeway, 1.0), names)


def _epigraph_slack(effects: Floats) -> Floats:
    """The slack of the epigraph's rows where the sequences have these effects, with the least τ that they allow."""
    maxima = effects.max(axis=1)
    maxima[0] += np.maximum(-maxima.sum(axis=0), 0)
    return np.append(maxima[:, None] - effects, maxima.sum(axis=0))


METHOD = Method(
    partial(deadbeat_tightening, kinds=("joint",)),
    online_program,
    options=("deadbeat_horizon",),
    why_no_table=(
        'method = "online-drmpc" cannot be compiled: its deadbeat sequences are variables that the cost does not '
        "depend on, so its QP has no unique optimum and no well-defined regions. It runs in `simulate`, `roa` and "
        'ImplicitController. For a table, use method = "drmpc" with deadbeat = "joint", which chooses the '
        "sequences together offline and often covers the same states; `roa` compares the two."
    ),
)
