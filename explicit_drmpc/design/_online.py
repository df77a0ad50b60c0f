"""Online DRMPC: the deadbeat sequences are variables of the QP, chosen anew at every state.

The variables are measured from the joint design, which is therefore always one of the choices. The paper's cost does
not depend on them; a faint weight makes the optimum unique, and leaves the proofs as they are.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._deadbeat import DeadbeatFamily
from explicit_drmpc.design._epigraph import Epigraph
from explicit_drmpc.design._model import Model
from explicit_drmpc.design._program import Program, predict, require_size, step_names
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design._terminal import terminal_set
from explicit_drmpc.design._tightening import Tightening
from explicit_drmpc.design._tracking import steady_centre


def online_program(model: Model, joint: Tightening, sequences: Floats) -> Program:
    """The variables are the plan's, then the changes of the epigraph's (y, τ), then that of the terminal set's size."""
    problem, (steps, *_), s = model.problem, sequences.shape, model.state_count
    epigraph = Epigraph.of(model, DeadbeatFamily.of(model, steps), sequences[0, ..., :s])
    plain = predict(model, problem.horizon, to_rest=problem.terminal == "origin", tracking=problem.tracking is not None)
    count = epigraph.rows.shape[1] + 1
    require_size(epigraph.rows.shape[0] + problem.horizon * len(model.b), plain.column_count + count)
    old, change, growth = np.split(np.eye(plain.column_count + count), [plain.column_count, -1])
    strongest = np.linalg.norm(plain.cost[:, plain.parameter_count :], 2)
    faint = np.sqrt(SETTINGS.online_regularisation) * strongest * np.eye(count)
    program = replace(plain.substitute(old), cost=block_diag(plain.cost, faint))

    slack = _epigraph_slack(model, sequences)
    names = [f"{name} at deadbeat step {step}" for step in range(steps) for name in model.names]
    program = program.constrain(epigraph.rows @ change, slack, names * (len(slack) // len(names)))

    further = np.array([epigraph.weighted_sum(1.0 * (np.arange(steps) < k)) @ change for k in range(steps + 1)])
    horizon = np.arange(problem.horizon)
    rows = model.limits @ program.plan[:-1] + further[np.minimum(horizon, steps)]
    program = program.constrain(rows, model.b - joint.at(horizon), step_names(model, problem.horizon))

    # The terminal set is the joint design's, scaled about its centre by α = 1 + growth ≥ 0. It stays invariant, and
    # takes at most α times the room that the joint design leaves.
    terminal = terminal_set(model, joint.beyond(problem.horizon))
    radius = terminal.bounds - terminal.rows[:, s:] @ steady_centre(model, joint.full)
    program = program.constrain(
        terminal.rows_over(model, program) - np.outer(radius, growth), terminal.bounds, terminal.names
    )
    rows = np.vstack([further[-1] + np.outer(joint.spare(model), growth), -growth])
    names = [*(f"{name} after the horizon" for name in model.names), "size of the terminal set ≥ 0"]
    return program.constrain(rows, np.append(np.zeros(len(model.b)), 1.0), names)


def _epigraph_slack(model: Model, sequences: Floats) -> Floats:
    """The slack of the epigraph's rows at these sequences, with the least τ that they allow."""
    effects = (sequences @ model.limits.T).transpose(1, 2, 0, 3)
    maxima = effects.max(axis=1)
    maxima[0] += np.maximum(-maxima.sum(axis=0), 0)
    return np.append(maxima[:, None] - effects, maxima.sum(axis=0))
