"""The controller's side of the loop for all runs at once: from samples to inputs, as `start` and `step` do it."""

import inspect
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Bools, Floats, Ints
from explicit_drmpc.errors import BadInput
from explicit_drmpc.simulation._subject import Evaluated, Subject
from lookup import OutsideDomain


class Driver:
    """The subject's own loop around a core. Everything is measured from the operating point."""

    def __init__(self, subject: Subject, core: Any, estimates: Floats, previous: Floats) -> None:
        self._loop, self._core = subject.loop, core
        self._memory = self._loop.begin(estimates, previous)
        self._plans: Floats | None = None

    def step(self, live: Ints, readings: Floats) -> dict[str, Any]:
        """The controller's signals by name. `readings` holds the sample and the given values of each live run.

        At first, all runs are live.
        """
        values, theta, _ = self._loop.observe(self._memory[live], readings)
        u, inside = self._inputs(live, theta, readings)
        # An input that is no finite number is no answer, whatever the controller says of it.
        u, inside = np.where(np.isfinite(u), u, np.nan), inside & np.isfinite(u).all(axis=1)
        self._memory[live] = self._loop.remember(values, u)
        return {"theta": theta, "estimate": self._loop.estimate(values), "u": u, "inside": inside}

    def _inputs(self, live: Ints, theta: Floats, readings: Floats) -> tuple[Floats, Bools]:
        plans = self._plans = np.array(self._core.start(theta)) if self._plans is None else self._plans
        u, inside, plans[live] = self._core.step(theta, plans[live])
        return u, inside


class Stepped(Driver):
    """The user's controller, started once for each run. The subject's loop runs beside it, to show the estimate."""

    def __init__(self, subject: Subject, controller: Any, estimates: Floats, previous: Floats) -> None:
        super().__init__(subject, None, estimates, previous)
        model = self._model = subject.model
        self._running = []
        for x0, before in zip(estimates + model.problem.origin.state, previous, strict=True):
            options = {"previous_input": before + model.input_origin} if any(before != subject.loop.rest_input) else {}
            if options and not takes_previous_input(controller):
                raise BadInput("This controller's `start` takes no previous_input. Give starts without one.")
            self._running.append(controller.start(x0, **options))

    def _inputs(self, live: Ints, theta: Floats, readings: Floats) -> tuple[Floats, Bools]:
        model, loop = self._model, self._loop
        absolute = readings + np.append(loop.sample_origin, model.origin[len(model.A) :])
        y, r, v = np.hsplit(absolute, np.cumsum([len(loop.sample_labels), loop.references]))
        u, inside = np.empty((len(live), len(model.input_origin))), np.empty(len(live), bool)
        for row, run in enumerate(live):
            running = self._running[run]
            given = {name: values[row] for name, values in (("reference", r), ("measured", v)) if values.size}
            try:
                u[row] = running.step(y[row], **given)
                inside[row] = getattr(running, "status", 0) not in ("outside", 1)
            except OutsideDomain:
                u[row], inside[row] = getattr(running, "u", np.nan), False
        return u - model.input_origin, inside


def takes_previous_input(controller: Any) -> bool:
    return not hasattr(controller, "start") or "previous_input" in inspect.signature(controller.start).parameters


def driver_of(subject: Subject, controller: Any, estimates: Floats, previous: Floats) -> Driver:
    if controller is None:
        return Driver(subject, subject.core, estimates, previous)
    if hasattr(controller, "start"):
        return Stepped(subject, controller, estimates, previous)
    if hasattr(controller, "evaluate"):
        return Driver(subject, Evaluated(controller, subject.model), estimates, previous)
    raise BadInput(f"This {type(controller).__name__} is no controller. Give one with `start` or with `evaluate`.")
