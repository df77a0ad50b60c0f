"""From a problem to the QP that its controller solves, back in the user's units."""

import numpy as np

from explicit_drmpc.design._formulation import Formulation, NoRoom
from explicit_drmpc.design._sizing import Unbounded, formulate_with_reserve
from explicit_drmpc.design.methods._method import method_of
from explicit_drmpc.design.plant._lqr import refuse_hidden_modes
from explicit_drmpc.design.refusals._diagnosis import diagnose
from explicit_drmpc.design.refusals._range import explain_unbounded
from explicit_drmpc.errors import BadInput
from explicit_drmpc.problem import Problem
from explicit_drmpc.records import MPQP, Budget, Design


def design_controller(problem: Problem) -> Design:
    """Design the problem's controller. If there is none, NoController says why, and what would give one.

    The QP is in least-distance form: H is a multiple of the identity, and it has no linear term and no equalities.
    """
    formulation = formulate_problem(problem)
    model, program, tightening = formulation.model, formulation.program, formulation.tightening
    p, scale = program.parameter_count, model.argument_scale
    qp = MPQP(
        H=2 * formulation.weight * np.eye(program.column_count - p),
        A=program.rows[:, p:],
        b=program.bounds,
        B=-program.rows[:, :p] / scale,
        lower=formulation.box[0],
        upper=formulation.box[1],
        A_theta=formulation.domain.A,
        b_theta=formulation.domain.b,
    )
    first_input, unavoidable = model.input_scale[:, None] * program.first_input, program.cost[:, :p] / scale
    available, used = ((part + model.reserved) * model.row_scale for part in (tightening.room, tightening.full))
    return Design(
        qp=qp,
        input_z=first_input[:, p:],
        input_theta=first_input[:, :p] / scale,
        input_offset=np.zeros(len(first_input)),
        cost_theta=2 * unavoidable.T @ unavoidable,
        row_names=program.names,
        budget=Budget(model.names, available, used),
        input_margin=formulation.reserve.input,
        state_margin=formulation.reserve.state,
        notices=formulation.notices,
        choices=tightening.choices,
    )


def require_compilable(problem: Problem) -> None:
    """Refuse a method that has no table."""
    if reason := method_of(problem).why_no_table:
        raise BadInput(reason)


def require_stabilisable(problem: Problem) -> None:
    """A nominal plan can do without that, so its design has not asked."""
    model = method_of(problem).scale(problem)
    refuse_hidden_modes(model.unscaled, model.A, model.B)


def formulate_problem(problem: Problem) -> Formulation:
    """The design in scaled units, with all its parts. The errors are those of `design_controller`."""
    try:
        return formulate_with_reserve(problem)
    except NoRoom as error:
        raise diagnose(error) from None
    except Unbounded as error:
        raise explain_unbounded(error.formulation) from None
