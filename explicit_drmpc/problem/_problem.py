"""The problem: all that the user states, checked and in discrete time."""

import dataclasses
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.polytopes import Polytope
from explicit_drmpc.problem import _layout, _values
from explicit_drmpc.problem._cost import read_weight
from explicit_drmpc.problem._disturbance import Disturbance, read_disturbance
from explicit_drmpc.problem._loop import Loop, build_loop, change_labels, previous_labels
from explicit_drmpc.problem._plant import model_labels, read_plant
from explicit_drmpc.problem._references import with_files_read
from explicit_drmpc.problem._sets import read_limits
from explicit_drmpc.problem._settings import DEADBEATS, METHODS, PRECISIONS, SETTINGS, TERMINALS
from explicit_drmpc.problem._tracking import Tracking, read_tracking
from explicit_drmpc.readers import read_document

# A Polytope, a tuple (lower, upper), or a dictionary with the problem file's keys.
SetLike = Polytope | tuple[Any, Any] | Mapping[str, Any]

_SHIFT_ORIGIN = (
    "The controller steers to zero, so measure states and inputs from the operating point, or add [tracking]."
)


@dataclasses.dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """x⁺ = A x + B u + d with its limits, its cost and the choice of controller.

        Problem(A, B, state_set=(-5, 5), input_set=(-1, 1), disturbance=(-0.1, 0.1), Q=1, R=0.1, horizon=10)

    A python-control or scipy.signal state-space model can stand in for A and B. A set is a tuple (lower, upper), a
    Polytope, or a dictionary with the problem file's keys. Anything malformed raises BadInput.
    """

    name: str
    A: Floats  # (n, n)
    B: Floats  # (n, m)
    dt: float | None
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    state_set: Polytope
    input_set: Polytope
    rate_set: Polytope | None  # over u minus the previous u
    mixed_set: Polytope | None  # over (x, u)
    domain: Polytope | None  # over x
    disturbance: Disturbance
    Q: Floats  # (n, n)
    R: Floats  # (m, m)
    tracking: Tracking | None
    method: str
    horizon: int
    deadbeat_horizon: int
    terminal: str
    deadbeat: str
    precision: str
    rounding_margin: float | None  # a share of each input's half range
    tube_accuracy: float

    def __init__(
        self,
        A: Any,
        B: ArrayLike | None = None,
        *,
        Q: ArrayLike,
        R: ArrayLike,
        horizon: int,
        state_set: SetLike | None = None,
        input_set: SetLike | None = None,
        rate_set: SetLike | None = None,
        mixed_set: SetLike | None = None,
        domain: SetLike | None = None,
        disturbance: Disturbance | SetLike | None = None,
        tracking: Tracking | Mapping[str, Any] | None = None,
        dt: float | None = None,
        continuous: bool | None = None,
        name: str = "controller",
        states: Sequence[str] | None = None,
        inputs: Sequence[str] | None = None,
        method: str = "drmpc",
        deadbeat_horizon: int | None = None,
        terminal: str = "lqr",
        deadbeat: str = "per-vertex",
        precision: str = "float64",
        rounding_margin: float | None = None,
        tube_accuracy: float = SETTINGS.tube_accuracy,
    ) -> None:
        store = self.__dict__.update  # the fields are frozen
        states = model_labels(A, "state_labels", "x") if states is None else states
        inputs = model_labels(A, "input_labels", "u") if inputs is None else inputs
        A, B, dt = read_plant(A, B, dt, continuous)
        x = _values.labels(states, "system.states", [f"x{i + 1}" for i in range(len(A))])
        u = _values.labels(inputs, "system.inputs", [f"u{i + 1}" for i in range(B.shape[1])])
        store(name=_values.text(name, "name"), A=A, B=B, dt=dt, states=x, inputs=u)

        def limits(value: SetLike | None, key: str, labels: tuple[str, ...], remedy: str | None) -> Polytope | None:
            return None if value is None else read_limits(value, key, labels, remedy)

        shift = _SHIFT_ORIGIN if tracking is None else None
        store(
            state_set=read_limits({} if state_set is None else state_set, "constraints.state", x, shift),
            input_set=read_limits({} if input_set is None else input_set, "constraints.input", u, shift),
            rate_set=limits(rate_set, "constraints.input_rate", change_labels(u), "Let the input stay as it is."),
            mixed_set=limits(mixed_set, "constraints.mixed", x + u, shift),
            domain=limits(domain, "domain", x, None),
            disturbance=read_disturbance(disturbance, x),
            Q=read_weight(Q, "cost.Q", x, definite=False),
            R=read_weight(R, "cost.R", u, definite=True),
            tracking=None if tracking is None else read_tracking(tracking, x),
            method=_values.choice(method, "controller.method", METHODS),
            horizon=_values.steps(horizon, "controller.horizon"),
            deadbeat_horizon=_values.steps(
                horizon if deadbeat_horizon is None else deadbeat_horizon, "controller.deadbeat_horizon"
            ),
            _deadbeat_follows_horizon=deadbeat_horizon is None,
            terminal=_values.choice(terminal, "controller.terminal", TERMINALS),
            deadbeat=_values.choice(deadbeat, "controller.deadbeat", DEADBEATS),
            precision=_values.choice(precision, "controller.precision", PRECISIONS),
            rounding_margin=(
                None if rounding_margin is None else _values.number(rounding_margin, "controller.rounding_margin", 1)
            ),
            tube_accuracy=_values.number(tube_accuracy, "controller.tube_accuracy", 1),
        )
        self._check_together()

    def _check_together(self) -> None:
        if self.deadbeat_horizon > self.horizon:
            raise BadInput(
                f"controller.deadbeat_horizon is {self.deadbeat_horizon}, which is longer than controller.horizon, "
                f"{self.horizon}. Shorten it, or lengthen the horizon."
            )
        label, count = Counter(self.argument_labels + self.inputs).most_common(1)[0]
        if count > 1:
            raise BadInput(f"{label!r} names {count} of the states, inputs and references. Give each its own name.")

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> "Problem":
        """Read a TOML or JSON problem file. Without a `name` in it, the problem is named after the file."""
        file = Path(path)
        document = read_document(file)
        name = file.stem.encode(errors="replace").decode().strip() or "controller"
        try:
            return cls(**{"name": name, **with_files_read(_layout.fields_of(document), file.parent)})
        except BadInput as error:
            raise BadInput(f"{file}: {error}") from None

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Problem":
        """Build from the problem file's structure. This never opens a file."""
        return cls(**_layout.fields_of(document))

    def to_dict(self) -> dict[str, Any]:
        """The problem file's structure, in discrete time and fit for strict JSON. `from_dict` restores it exactly."""
        return _layout.document_of(self._arguments())

    def replace(self, **fields: Any) -> "Problem":
        """A checked copy with other values. A deadbeat horizon that was never stated follows the horizon."""
        return type(self)(**self._arguments() | fields)

    def _arguments(self) -> dict[str, Any]:
        arguments = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return arguments | ({"deadbeat_horizon": None} if self.__dict__["_deadbeat_follows_horizon"] else {})

    @property
    def argument_labels(self) -> tuple[str, ...]:
        """The state, then the previous input (with rate limits), then the reference (with tracking)."""
        previous = () if self.rate_set is None else previous_labels(self.inputs)
        references = () if self.tracking is None else tuple(f"{label} reference" for label in self.tracking.outputs)
        return self.states + previous + references

    @cached_property
    def loop(self) -> Loop:
        """The plant and all its limits in one form."""
        sets = {"state": self.state_set, "input": self.input_set, "input rate": self.rate_set, "mixed": self.mixed_set}
        return build_loop(self.A, self.B, self.states, self.inputs, sets)

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {self.method}, n={len(self.states)}, m={len(self.inputs)}, N={self.horizon}>"
