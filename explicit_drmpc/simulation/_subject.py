"""One view of an exact table, a shielded one, and a controller that solves its QP online, each with its true plant."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Bools, Floats
from explicit_drmpc.design import ImplicitController
from explicit_drmpc.errors import BadInput, NumericalFailure
from explicit_drmpc.law import Law
from explicit_drmpc.model import Model, model_of
from explicit_drmpc.problem import Problem
from explicit_drmpc.simulation._feasible_set import FeasibleSet, Section
from explicit_drmpc.simulation._plant import Plant
from explicit_drmpc.simulation._settings import SETTINGS
from lookup.loop import Loop
from lookup.shielding import Governor

Source = Law | Problem | ImplicitController


@dataclass(frozen=True, eq=False)
class Evaluated:
    """An object with `evaluate`, which works in absolute values, as a core of `lookup`."""

    controller: Any
    model: Model
    has_memory = False

    def start(self, theta: Floats) -> Floats:
        return theta[:, :0]

    def step(self, theta: Floats, memory: Floats) -> tuple[Floats, Bools, Floats]:
        answer = self.controller.evaluate(self.model.origin + theta)
        return np.asarray(answer.u, dtype=float) - self.model.input_origin, np.asarray(answer.inside, bool), memory


@dataclass(frozen=True, eq=False)
class Subject:
    """Everything here is measured from the operating point."""

    model: Model
    plant: Plant
    loop: Loop
    core: Any  # a lookup.core.Core
    feasible: FeasibleSet
    region_centres: Floats | None = None  # of an exact table
    shielded: bool = False

    @cached_property
    def corners(self) -> Floats:
        corners = self.feasible.corners(Section.fixing({}, len(self.feasible.lower)))
        if corners is None:
            raise NumericalFailure("No point of the feasible set was found. Check a table with `verify`.")
        return corners

    @cached_property
    def centre(self) -> Floats:
        return (self.corners if self.region_centres is None else self.region_centres).mean(axis=0)

    @property
    def observer_gain(self) -> Floats:
        """L in x̂ = x̄ + L (y − C x̄), read off the loop."""
        loop, count = self.loop, len(self.plant.C)
        memory = loop.begin(np.zeros((count, loop.state_count)))
        return loop.estimate(loop.observe(memory, np.eye(count, count + loop.given_count))[0]).T

    def shield_acts(self, theta: Floats, u: Floats, inside: Bools) -> Bools:
        """Where the argument is inside, whether the input is another than the law behind the shield proposed."""
        acts = np.zeros_like(inside)
        if self.shielded:
            rounding = SETTINGS.shield_acts * np.abs(self.core.proposed(self.corners)).max(axis=0)
            acts[inside] = np.any(np.abs(u[inside] - self.core.proposed(theta[inside])) > rounding, axis=1)
        return acts


def subject_of(source: Source, disturbance_scale: float = 1.0) -> Subject:
    if isinstance(source, Problem):
        source = ImplicitController(source)
    if not isinstance(source, Law | ImplicitController) or source.problem is None:
        raise BadInput(
            f"This {type(source).__name__} describes no plant. Give a Problem, or a Law from compile_law or Law.load."
        )
    model = model_of(source.problem)
    plant = Plant.of(model.problem, disturbance_scale)
    if isinstance(source, ImplicitController):
        return Subject(model, plant, model.loop, Evaluated(source, model), FeasibleSet.of_qp(source.design.qp))
    controller = source.controller()
    core, guard, rows, covers = controller.core, source.shielding and source.shielding.guard, source.feasible, None
    if isinstance(guard, Governor):
        rows, covers = guard.both_halves(guard.rows), lambda theta: core.step(theta, core.start(theta))[1]
    feasible = FeasibleSet(source.tree.lower, source.tree.upper, rows, rows[:0], covers)
    centres = source.regions.centres if source.origin is not None and guard is None else None
    return Subject(model, plant, controller.loop, core, feasible, centres, guard is not None)
