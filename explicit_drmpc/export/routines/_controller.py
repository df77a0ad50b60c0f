"""The three routines of every export: `eval`, `start` and `step`."""

from collections.abc import Iterable
from contextlib import nullcontext
from functools import partial, reduce
from operator import and_

import numpy as np

from explicit_drmpc.export.languages import FLAG, Array, Code, Status, Value
from explicit_drmpc.export.routines._governor import forget_plan, govern
from explicit_drmpc.export.routines._input_limits import keep_input_limits
from explicit_drmpc.export.routines._loop import compute, reading
from explicit_drmpc.export.routines._shield import shield_inputs
from explicit_drmpc.export.routines._tree import exact_inputs
from explicit_drmpc.rounding import RoundedLaw
from explicit_drmpc.rounding.shielded import RoundedGovernor, RoundedShield, RoundedShielded

Rounded = RoundedLaw | RoundedShielded


def governor_of(law: Rounded) -> RoundedGovernor | None:
    """A law that has one keeps a plan, and so has no `eval`."""
    guard = law.tables.guard if isinstance(law, RoundedShielded) else None
    return guard if isinstance(guard, RoundedGovernor) else None


def write_routines(code: Code, law: Rounded) -> None:
    controller = _Controller(code, law)
    if controller.governor is None:
        with code.routine("eval"):
            controller.evaluate()
    with code.routine("start"):
        controller.start()
    with code.routine("step"):
        controller.step()


class _Controller:
    def __init__(self, code: Code, law: Rounded) -> None:
        self.code, self.law, self.loop, self.governor = code, law, law.loop, governor_of(law)
        self.p, self.m = len(law.argument_scale), len(law.input_scale)
        self.memory, self.result = code.memory("memory", self.loop.memory), Array(code, "u", code.real, self.m)
        # Counts are measured from the operating point already.
        origins = law.argument_origin, self.loop.sample_origin, law.input_origin
        self.x_origin, self.y_origin, self.u_origin = (origin * code.real.is_float for origin in origins)
        # Then `step` cannot call `eval`, because adding the origin and taking it away again would round twice.
        self.shifted = bool(self.x_origin.any())

    def evaluate(self) -> None:
        code, u = self.code, self._zeros()
        tests = [test for j in range(self.p) if (test := code.is_finite("x", j)) is not None]
        with code.if_(reduce(and_, tests)) if tests else nullcontext():
            self._decide([code.received("x", j) - origin for j, origin in enumerate(self.x_origin)], u)
        if tests:
            with code.else_():
                code.report(Status.NOT_FINITE)
        self._limit(u)
        code.copy(self.result, u)

    def start(self) -> None:
        code, loop, n = self.code, self.loop, len(self.loop.state_scale)
        sources = [("x0", j, self.x_origin[j], 0.0) for j in range(n)]
        sources += [("previous", i, self.u_origin[i], loop.rest_input[i]) for i in range(self.m)]
        values = {}
        for index in sorted({index for line in loop.first for index, _ in line.terms}):
            vector, j, origin, default = sources[index]
            values[index] = reading(code, vector, j, origin, loop.reading_limit, partial(float, default))
        for line in loop.first:
            code.assign(self.memory[line.target], compute(code, line, values, "first"))
        if self.governor is not None:
            forget_plan(code, self.governor)

    def step(self) -> None:
        code, loop, values = self.code, self.loop, list(self.memory)
        code.comment("Where a reading is missing, the expected one stands in.")
        missing = code.variable("missing", False, FLAG)
        places = [("y", j) for j in range(loop.samples)] + [("given", j) for j in range(loop.given)]
        origins = np.r_[self.y_origin, self.x_origin[self.p - loop.given :]]
        for (vector, j), origin, line in zip(places, origins, loop.expected, strict=True):
            expected = partial(compute, code, line, values, "expected")
            values.append(reading(code, vector, j, origin, loop.reading_limit, expected, missing))

        code.comment("Form the argument, and apply the law.")
        for line in loop.before:
            values.append(compute(code, line, values))
        if self.governor is None and not self.shifted:
            u = list(code.evaluate(values[-self.p :], self.m))
        else:
            self._decide(values[-self.p :], u := self._zeros())
            self._limit(u)
        with code.if_(missing & code.status.equals(Status.INSIDE)):
            code.report(Status.NOT_FINITE)

        code.comment("Remember what the next step needs.")
        values += [code.let(f"applied{i}", u[i] - self.u_origin[i], code.real) for i in range(self.m)]
        for line in loop.after:
            values.append(compute(code, line, values, keep=True))
        code.copy(self.memory, values[-loop.memory :])
        code.copy(self.result, u)

    def _zeros(self) -> list[Value]:
        return [self.code.variable(f"u{i}", 0, self.code.real.wide) for i in range(self.m)]

    def _decide(self, argument: list[Value], u: list[Value]) -> None:
        """In place, or through the routine `decide` where both `eval` and `step` need it."""
        code = self.code
        if self.governor is not None or not self.shifted:
            self._apply_law(argument, u)
            return
        if "decide" not in code.routines:
            with code.routine("decide"):
                self._apply_law(Array(code, "argument", code.real, self.p), chosen := self._zeros())
                code.copy(Array(code, "chosen", code.real, self.m), chosen)
        code.copy(u, code.decide(argument, self.m))

    def _apply_law(self, argument: Iterable[Value], u: list[Value]) -> None:
        """Assign u, and report an argument that is outside. Both are measured from the operating point."""
        code, law = self.code, self.law
        x = [code.variable(f"x{j}", entry, code.real) for j, entry in enumerate(argument)]
        if isinstance(law, RoundedLaw):
            exact_inputs(code, law, x, u)
        elif isinstance(law.tables.guard, RoundedShield):
            shield_inputs(code, law.tables, law.tables.guard, x, u)
        else:
            govern(code, law.tables, law.tables.guard, x, u)

    def _limit(self, u: list[Value]) -> None:
        """The limits are absolute, so the operating point is added first."""
        for entry, origin in zip(u, self.u_origin, strict=True):
            if origin:
                self.code.assign(entry, entry + origin)
        # The proof of a guard is about the input as the guard leaves it. Without a proof, that may miss the limits.
        guarded = isinstance(self.law, RoundedShielded) and self.law.certified
        with self.code.if_(self.code.status > Status.INSIDE) if guarded else nullcontext():
            keep_input_limits(self.code, self.law.output, u)
