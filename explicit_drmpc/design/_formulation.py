"""The one path from a problem to a QP. The methods differ in how they tighten the limits and end the plan."""

from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._diagnosis import diagnose
from explicit_drmpc.design._methods import build_program, tighten
from explicit_drmpc.design._model import Model
from explicit_drmpc.design._program import Program
from explicit_drmpc.design._reduction import least_distance_basis, reduce_program
from explicit_drmpc.design._tightening import Tightening
from explicit_drmpc.design._uncertainty import Margin


@dataclass(frozen=True, eq=False)
class Formulation:
    model: Model
    margin: Margin
    tightening: Tightening
    full: Program  # over w, as the method states it
    basis: Floats  # w = basis (θ, z)
    reduced: Program  # over (θ, z)
    weight: float  # the cost is weight · |z|² plus a form in θ


def formulate(model: Model, margin: Margin) -> Formulation:
    """Raises NoController, with the diagnosis, if the disturbance does not fit the limits."""
    tightening = tighten(model, margin)
    if not tightening.fits(model):
        raise diagnose(model, margin, tightening)
    program = _bound_reference(model, build_program(model, margin, tightening))
    basis, weight = least_distance_basis(program)
    return Formulation(model, margin, tightening, program, basis, reduce_program(program, basis), weight)


def _bound_reference(model: Model, program: Program) -> Program:
    tracking, s = model.problem.tracking, model.state_count
    if tracking is None:
        return program
    reference = np.eye(program.parameter_count, program.column_count)[s:]
    labels = model.problem.argument_labels[s:]
    for sign, relation, bounds in ((1, "≤", tracking.upper), (-1, "≥", tracking.lower)):
        names = [f"{label} {relation} {bound:g}" for label, bound in zip(labels, bounds, strict=True)]
        program = program.constrain(sign * reference, sign * bounds / model.reference_scale, names)
    return program
