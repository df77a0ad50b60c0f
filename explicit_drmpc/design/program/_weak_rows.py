"""Rows that the inputs barely move, such as a position's limit one very short step ahead.

To keep such a row, the law swings the input across its range within a sliver that no number format resolves. So the row
is made to hold for every input instead, and then limits the argument alone. A successor needs twice the inputs' effect
as further room for that, which a small part of the reserve for rounding gives it.
"""

from dataclasses import replace

import numpy as np

from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.program._program import Program
from explicit_drmpc.design.tightening._rounding_reserve import Reserve


def without_weak_rows(model: ScaledModel, program: Program, reserve: Reserve) -> Program:
    p, s, moves = program.parameter_count, model.state_count, model.problem.control_horizon
    lower, upper = model.unscaled.input_set.bounding_box()
    largest = np.tile(np.maximum(-lower, upper) / model.input_scale, moves)
    if np.isinf(largest).any():
        return program
    # Each row as a function of the argument and the inputs themselves, and what it has beside them.
    inputs = np.concatenate(program.plan[:moves, s:])
    on_inputs = program.rows[:, p:] @ np.linalg.pinv(inputs[:, p:])
    on_argument, other = np.hsplit(program.rows - on_inputs @ inputs, [p])
    effect, room = np.abs(on_inputs) @ largest, np.abs(on_argument[:, :s]) @ (reserve.state / model.state_scale)
    weak = (effect > 0) & (2 * effect <= SETTINGS.weak_row_share * room)
    weak &= np.abs(other).max(axis=1, initial=0) <= SETTINGS.rounding_noise * np.linalg.norm(program.rows, axis=1)
    rows = np.where(weak[:, None], np.hstack([on_argument, 0 * other]), program.rows)
    return replace(program, rows=rows, bounds=program.bounds - weak * effect)
