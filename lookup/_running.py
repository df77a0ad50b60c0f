"""A controller in operation, with what it remembers from step to step."""

import numpy as np
from numpy.typing import ArrayLike

from lookup._arrays import Floats
from lookup._errors import OutsideDomain
from lookup._numbers import vector
from lookup.core import Core
from lookup.layout import Layout
from lookup.loop import Loop


class Running:
    """Made by `Controller.start`. Call `step` once in each sampling period, and apply what it returns."""

    status: str  # of the last step: "inside", "missing" or "outside"
    u: Floats  # the last input

    def __init__(self, table: Layout, core: Core, loop: Loop, x0: ArrayLike, previous_input: ArrayLike | None) -> None:
        self._table, self._core, self._loop = table, core, loop
        n, first_given = loop.state_count, table.arguments - loop.given_count
        given = table.argument_labels[first_given:]
        self._references, self._measured = given[: loop.references], given[loop.references :]
        self._origin = np.concatenate([loop.sample_origin, table.argument_origin[first_given:]])
        self._estimate = vector(x0, "x0", table.argument_labels[:n]) - table.argument_origin[:n]
        previous = loop.rest_input
        if previous_input is not None:
            previous = vector(previous_input, "previous_input", table.input_labels) - table.input_origin
        if not (np.isfinite(self._estimate).all() and np.isfinite(previous).all()):
            raise ValueError("x0 and previous_input must be finite. Start once there is an estimate of the state.")
        self._memory = loop.begin(self._estimate, previous)
        self._core_memory: Floats | None = None
        self._reference: Floats | None = None
        self.status, self.u = "inside", previous + table.input_origin

    @property
    def estimate(self) -> Floats:
        """The state as the last step estimated it."""
        return self._estimate + self._table.argument_origin[: len(self._estimate)]

    def step(
        self, y: ArrayLike | None, reference: ArrayLike | None = None, measured: ArrayLike | None = None
    ) -> Floats:
        """The input (m,) for the sample y. A reference that is left out stays as it was.

        Where a reading is None or not finite, the expected one stands in, and `status` is "missing". Outside the
        feasible set this raises OutsideDomain, and goes on as if the fallback in `u` had been applied.
        """
        loop = self._loop
        sample = np.full(len(loop.sample_labels), np.nan) if y is None else vector(y, "y", loop.sample_labels)
        wanted = vector(self._reference if reference is None else reference, "reference", self._references)
        readings = np.concatenate([sample, wanted, vector(measured, "measured", self._measured)]) - self._origin
        values, theta, missing = loop.observe(self._memory, readings)
        u, inside = self._input(theta)
        self._memory, self._estimate = loop.remember(values, u), loop.estimate(values)
        if np.isfinite(wanted).all():
            self._reference = wanted.copy()
        self.u = u + self._table.input_origin
        self.status = "outside" if not inside else "missing" if missing else "inside"
        if not inside:
            raise OutsideDomain(
                f"The argument {(theta + self._table.argument_origin).tolist()} is outside the feasible set, so no "
                "input is known to keep the limits. The attribute `u` has a fallback within the input limits."
            )
        return self.u.copy()

    def _input(self, theta: Floats) -> tuple[Floats, bool]:
        core = self._core
        if not core.has_memory and (quick := core.single(theta.tolist())) is not None:
            return quick, True
        memory = core.start(theta[None]) if self._core_memory is None else self._core_memory
        u, inside, self._core_memory = core.step(theta[None], memory)
        return u[0], bool(inside[0])
