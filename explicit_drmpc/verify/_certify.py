"""The certificate: all its checks, in one pass over the regions and one over the cells."""

import numpy as np
from numpy.typing import ArrayLike

from explicit_drmpc._arrays import Floats
from explicit_drmpc.cells import map_cells
from explicit_drmpc.design import design_controller
from explicit_drmpc.errors import BadInput, NoController
from explicit_drmpc.records import Design
from explicit_drmpc.table import Law
from explicit_drmpc.verify._findings import Certificate, Check, Worst
from explicit_drmpc.verify._maximality import check_maximality
from explicit_drmpc.verify._optimality import Optimality
from explicit_drmpc.verify._program import Program
from explicit_drmpc.verify._safety import Safety
from explicit_drmpc.verify._settings import SETTINGS
from explicit_drmpc.verify._subject import Subject


def certify(law: Law, *, input_error: ArrayLike | None = None) -> Certificate:
    """Prove that the table keeps every limit for ever, and that it is the optimal controller of its problem.

    With `input_error` (m,), the limits must hold, with no tolerance, although each applied input is off by that much.
    """
    m = len(law.problem.inputs)
    error = np.zeros(m) if input_error is None else np.asarray(input_error, dtype=float).reshape(-1)
    if len(error) not in (1, m) or not np.all((error >= 0) & (error < np.inf)):
        raise BadInput(f"input_error is {error.tolist()}. Give a finite bound ≥ 0 for each of the {m} inputs.")
    return prove(Subject.of(law), redesign(law), np.zeros(m) + error)


def redesign(law: Law) -> Design | None:
    """The design of the table's problem, made anew, or None if it has no controller."""
    try:
        return design_controller(law.problem)
    except NoController:
        return None


def prove(subject: Subject, fresh: Design | None, input_error: Floats) -> Certificate:
    safety = Safety(subject, input_error)
    try:
        program = Program.of(subject.law.design, subject)
    except np.linalg.LinAlgError:
        batches = map_cells(subject.unfolded, safety.examine, slack=SETTINGS.cell_slack)
        unusable = Check("design", False, -1.0, SETTINGS.design_tolerance, "The stored QP is not strictly convex.")
        return Certificate((*safety.checks(batches), unusable))
    optimality = Optimality(subject, program)
    batches = map_cells(
        subject.unfolded, lambda cells: safety.examine(cells) | optimality.examine(cells), slack=SETTINGS.cell_slack
    )
    maximal = check_maximality(subject, program, optimality.optimiser_length)
    same_design = _check_design(subject, program, fresh)
    return Certificate((*safety.checks(batches), *optimality.checks(batches), maximal, same_design))


def _check_design(subject: Subject, stored: Program, fresh: Design | None) -> Check:
    holds = "The stored QP is the one that the stored problem gives."
    if fresh is None:
        return Worst(1.0).judged("design", SETTINGS.design_tolerance, holds, "The stored problem has no controller.")
    fails = "The stored QP is not the one that the stored problem gives."
    distance = Worst(stored.distance(Program.of(fresh, subject), subject))
    return distance.judged("design", SETTINGS.design_tolerance, holds, fails)
