"""The one path from a model to a QP. The methods differ in how they tighten the limits and state the program."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.methods._method import method_of
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.program._least_distance_form import least_distance_basis, reduce_program
from explicit_drmpc.design.program._limits import bound_given, soften
from explicit_drmpc.design.program._program import Program
from explicit_drmpc.design.program._weak_rows import without_weak_rows
from explicit_drmpc.design.tightening._rounding_reserve import Reserve
from explicit_drmpc.design.tightening._tightened_limits import Tightening
from explicit_drmpc.errors import NoController, NumericalFailure
from explicit_drmpc.polytopes import Polytope, Projection


@dataclass(frozen=True, eq=False)
class Formulation:
    model: ScaledModel
    reserve: Reserve
    tightening: Tightening
    basis: Floats  # the method's own vector is basis · (θ, z)
    program: Program  # over (θ, z)
    hard: Program  # the same without the soft limits, over variables of its own
    weight: float  # the cost is weight · |z|² plus a form in θ
    domain: Polytope  # over θ, in the user's units: [domain], or what the design has put in its place
    remarks: tuple[str, ...] = ()

    @property
    def notices(self) -> tuple[str, ...]:
        return self.tightening.notices + self.program.notices + self.remarks

    @cached_property
    def feasible_set(self) -> Projection:
        """The arguments at which the QP has a solution, in scaled units."""
        program, rows = self.hard, self.domain.A * self.model.argument_scale
        rows = np.pad(rows, ((0, 0), (0, program.column_count - program.parameter_count)))
        return Projection(
            np.vstack([program.rows, rows]), np.append(program.bounds, self.domain.b), program.parameter_count
        )

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """A little larger than the feasible set, in the user's units. It is infinite where that is unbounded."""
        lower, upper = self.feasible_set.bounding_box()
        if np.any(lower > upper):
            raise NumericalFailure("The extent of the feasible set could not be found. Check the sizes of the limits.")
        padding = SETTINGS.box_padding * np.nan_to_num(upper - lower, posinf=0.0) / 2
        return (lower - padding) * self.model.argument_scale, (upper + padding) * self.model.argument_scale

    @property
    def reach(self) -> Floats:
        """(p,): how far each entry can be from the operating point."""
        return np.maximum(-self.box[0], self.box[1])


class NoRoom(NoController):
    """The limits leave no room. `refusals` turns this into a message."""

    def __init__(self, tightening: Tightening, reserve: Reserve, formulation: Formulation | None = None) -> None:
        super().__init__("The limits leave no room.")
        self.tightening, self.reserve, self.formulation = tightening, reserve, formulation


def formulate(model: ScaledModel, reserve: Reserve) -> Formulation:
    """Raises NoRoom if the tightening does not fit the limits, or the feasible set is empty or flat."""
    problem, loop, method = model.problem, model.unscaled, method_of(model.problem)
    tightening = method.tightening(model, reserve)
    # A plan without a terminal set need not come to rest. Only a disturbance that outgrows a limit refuses it.
    outgrown = (tightening.spare < 0) & (tightening.room > SETTINGS.min_interior)
    if not tightening.fits and (problem.has_terminal_set or (tightening.response is not None and outgrown.any())):
        raise NoRoom(tightening, reserve)
    stated = without_weak_rows(model, method.build(model, tightening), reserve)
    basis, weight = least_distance_basis(softened := bound_given(model, soften(model, stated)))
    hard = program = reduce_program(softened, basis, model.state_count)
    if loop.soft:
        hard = reduce_program(bound_given(model, stated), least_distance_basis(stated)[0], model.state_count)
    domain = Polytope(np.zeros((0, model.state_count)), ()) if loop.domain is None else loop.domain
    domain = Polytope(np.pad(domain.A, ((0, 0), (0, len(loop.labels) - model.state_count))), domain.b)
    found = Formulation(model, reserve, tightening, basis, program, hard, weight, domain)
    if not found.feasible_set.has_interior(SETTINGS.min_interior):
        raise NoRoom(tightening, reserve, found)
    return found
