"""The controller that solves its QP at every call."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cho_factor, cho_solve, solve_triangular

from explicit_drmpc._arrays import Bools, Floats
from explicit_drmpc.design._controller import design_controller
from explicit_drmpc.design._least_distance import LeastDistance
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.errors import BadInput, NumericalFailure
from explicit_drmpc.problem import Problem
from explicit_drmpc.records import Design
from lookup import OutsideDomain


@dataclass(frozen=True, eq=False)
class ImplicitEvaluation:
    """The answer for k arguments."""

    u: Floats  # (k, m) where outside, the input of a nearby argument that is inside
    inside: Bools  # (k,)
    cost: Floats  # (k,) the optimal cost; NaN where outside


class ImplicitController:
    """`controller(θ)` is the optimal input (m,), for any method and any size of plant. It keeps no state."""

    problem: Problem | None
    design: Design

    def __init__(self, problem: Problem) -> None:
        self._prepare(problem, design_controller(problem))

    @classmethod
    def from_design(cls, design: Design) -> "ImplicitController":
        """The controller of a finished design, such as the one in a table."""
        controller = cls.__new__(cls)
        controller._prepare(None, design)
        return controller

    def __call__(self, theta: ArrayLike) -> Floats:
        argument = self._arguments(theta, batch=False)[0]
        z = self.optimiser(argument)
        if z is None:
            raise OutsideDomain(f"{argument.tolist()} is outside the feasible set: no input keeps the limits there.")
        return self._input(argument, z)

    def evaluate(self, states: ArrayLike) -> ImplicitEvaluation:
        """Many arguments, (k, p), without raising for those outside."""
        arguments, qp = self._arguments(states, batch=True), self.design.qp
        u, cost = np.empty((len(arguments), len(self.design.input_z))), np.full(len(arguments), np.nan)
        for index, theta in enumerate(arguments):
            z = self.optimiser(theta)
            if z is None:
                u[index] = self._input(*self._nearby(theta))
            else:
                u[index] = self._input(theta, z)
                cost[index] = z @ (qp.H @ z / 2 + qp.f + qp.F @ theta) + theta @ self.design.cost_theta @ theta / 2
        return ImplicitEvaluation(u, ~np.isnan(cost), cost)

    def optimiser(self, theta: Floats) -> Floats | None:
        """The whole solution z of the design's QP, or None if θ is outside."""
        qp = self.design.qp
        if not np.all((qp.lower <= theta) & (theta <= qp.upper)):
            return None
        point = np.append(theta, 1.0)
        step = self._solver.solve(self._room @ point)
        return None if step is None else self._free @ point + self._stretch @ step

    def _prepare(self, problem: Problem | None, design: Design) -> None:
        """z = free (θ, 1) + stretch v turns the QP into: minimise |v|² subject to rows v ≤ room (θ, 1)."""
        self.problem, self.design, qp = problem, design, design.qp
        factor = cho_factor(qp.H)
        self._free = -cho_solve(factor, np.column_stack([qp.F, qp.f]))
        self._stretch = solve_triangular(factor[0], np.sqrt(qp.H.max()) * np.eye(len(qp.H)))
        self._half = (qp.upper - qp.lower) / 2
        A = np.vstack([qp.A, qp.A_eq, -qp.A_eq, np.zeros((len(qp.b_theta), len(qp.H)))])
        equal = np.column_stack([qp.B_eq, qp.b_eq])
        cuts = np.column_stack([-qp.A_theta, qp.b_theta])
        cuts /= np.linalg.norm(qp.A_theta * self._half, axis=1, keepdims=True) + np.finfo(float).tiny
        self._room = np.vstack([np.column_stack([qp.B, qp.b]), equal, -equal, cuts]) - A @ self._free
        self._rows = A @ self._stretch
        self._solver = LeastDistance(self._rows)

    @cached_property
    def _mover(self) -> LeastDistance:
        return LeastDistance(np.hstack([self._rows, -SETTINGS.outside_mobility * self._room[:, :-1] * self._half]))

    def _nearby(self, theta: Floats) -> tuple[Floats, Floats]:
        """An argument inside and its z, found by letting θ move at a high price."""
        theta = np.clip(np.nan_to_num(theta), self.design.qp.lower, self.design.qp.upper)
        solution = self._mover.solve(self._room @ np.append(theta, 1.0))
        if solution is None:
            raise NumericalFailure("No feasible state could be found near one outside. Check the sizes of the limits.")
        step, move = np.split(solution, [len(self._stretch)])
        theta = theta + SETTINGS.outside_mobility * move * self._half
        return theta, self._free @ np.append(theta, 1.0) + self._stretch @ step

    def _input(self, theta: Floats, z: Floats) -> Floats:
        return self.design.input_z @ z + self.design.input_theta @ theta + self.design.input_offset

    def _arguments(self, values: ArrayLike, *, batch: bool) -> Floats:
        count = len(self._half)
        order = "" if self.problem is None else f" ({', '.join(self.problem.argument_labels)})"
        try:
            array = np.asarray(values).astype(float, casting="same_kind")
        except (TypeError, ValueError):
            raise BadInput(f"The controller takes {count} real numbers{order}.") from None
        if (array.ndim != 2 or array.shape[1] != count) if batch else array.size != count:
            wanted = f"(k, {count})" if batch else f"({count},)"
            raise BadInput(f"The controller takes an array of shape {wanted}{order}, not {array.shape}.")
        return array.reshape(-1, count)
