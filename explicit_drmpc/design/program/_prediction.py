"""The predicted states and inputs, ξₖ₊₁ = A ξₖ + B uₖ, as linear functions of the start and the moves.

A free move is the LQR's input plus a variable, so that unstable plants stay well conditioned.
"""

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design.plant._scaled_model import ScaledModel


def predict(
    model: ScaledModel, start: Floats, moves: Floats, steps: int, push: Floats | float = 0.0, *, hold: bool = False
) -> Floats:
    """(steps + 1, s + m, columns), for maps from the columns to ξ₀, to the moves, and to what each step adds to ξ.

    After the moves the LQR goes on alone, or with `hold` the last input stays.
    """
    s, m = model.B.shape
    plan = np.zeros((steps + 1, s + m, start.shape[1]))
    plan[: len(moves) // m, s:] = moves.reshape(-1, m, start.shape[1])
    for k in range(steps + 1):
        plan[k, :s] = model.A @ plan[k - 1, :s] + model.B @ plan[k - 1, s:] + push if k else start
        plan[k, s:] += plan[k - 1, s:] if hold and k * m >= len(moves) else model.regulator.gain @ plan[k, :s]
    return plan
