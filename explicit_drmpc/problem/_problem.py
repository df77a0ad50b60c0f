"""The problem: all that the user states, checked and in discrete time."""

import dataclasses
import os
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.polytopes import Polytope
from explicit_drmpc.problem import _layout, _values
from explicit_drmpc.problem._budget import read_budget
from explicit_drmpc.problem._consistency import check_together
from explicit_drmpc.problem._corners import Corners, read_corners
from explicit_drmpc.problem._cost import read_weight
from explicit_drmpc.problem._disturbance import Disturbance, read_disturbance
from explicit_drmpc.problem._limits import Limits, OutputLimits, read_limits, read_output_limits
from explicit_drmpc.problem._measured import Measured, read_measured
from explicit_drmpc.problem._notices import find_notices
from explicit_drmpc.problem._operating_point import OperatingPoint, read_operating_point
from explicit_drmpc.problem._outputs import Outputs
from explicit_drmpc.problem._plant import model_labels, model_outputs, read_plant
from explicit_drmpc.problem._references import with_files_read
from explicit_drmpc.problem._sensor import Observer, Sensor, read_observer, read_sensor
from explicit_drmpc.problem._sets import change_labels, read_room
from explicit_drmpc.problem._settings import DEADBEATS, METHODS, PRECISIONS, SETTINGS, TERMINALS
from explicit_drmpc.problem._tracking import Tracking, read_tracking
from explicit_drmpc.problem.blocks import BLOCKS
from explicit_drmpc.problem.blocks._block import Block, MeasuredEntries
from explicit_drmpc.readers import read_document

Table = Mapping[str, Any]  # with the problem file's keys
SetLike = Polytope | tuple[Any, Any] | Table  # the tuple is (lower, upper)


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
    delay: int
    operating_point: OperatingPoint | None
    measured: Measured | None
    state_set: Limits
    input_set: Polytope
    rate_set: Polytope | None  # over u minus the previous u
    mixed_set: Limits | None  # over (x, u)
    output_set: OutputLimits | None
    domain: Polytope | None  # over x
    disturbance: Disturbance
    Q: Floats  # (n, n)
    R: Floats  # (m, m)
    output: Floats | None  # (q, q) weighs tracking.C x − r
    change: Floats | None  # (m, m) weighs u minus the previous u
    tracking: Tracking | None
    sensor: Sensor | None
    observer: Observer | None
    uncertainty: Corners | None
    method: str
    horizon: int
    control_horizon: int
    deadbeat_horizon: int
    terminal: str
    deadbeat: str
    precision: str
    rounding_margin: float | None  # a share of each input's half range
    tube_accuracy: float
    shield: bool
    budget: int | None  # bytes

    def __init__(
        self,
        A: Any,
        B: ArrayLike | None = None,
        *,
        horizon: int,
        Q: ArrayLike | None = None,
        R: ArrayLike | None = None,
        output: ArrayLike | None = None,
        change: ArrayLike | None = None,
        state_set: SetLike | None = None,
        input_set: SetLike | None = None,
        rate_set: SetLike | None = None,
        mixed_set: SetLike | None = None,
        output_set: SetLike | None = None,
        domain: SetLike | None = None,
        disturbance: Disturbance | SetLike | None = None,
        tracking: Tracking | Table | None = None,
        operating_point: OperatingPoint | Table | None = None,
        measured: Measured | Table | None = None,
        sensor: Sensor | tuple[Any, Any] | Table | None = None,
        observer: Observer | Table | None = None,
        uncertainty: Corners | Table | None = None,
        delay: int = 0,
        dt: float | None = None,
        continuous: bool | None = None,
        name: str = "controller",
        states: Sequence[str] | None = None,
        inputs: Sequence[str] | None = None,
        method: str = "drmpc",
        control_horizon: int | None = None,
        deadbeat_horizon: int | None = None,
        terminal: str = "lqr",
        deadbeat: str | None = None,
        precision: str = "float64",
        rounding_margin: float | None = None,
        tube_accuracy: float = SETTINGS.tube_accuracy,
        shield: bool = False,
        budget: int | str | None = None,
    ) -> None:
        store = self.__dict__.update  # the fields are frozen
        states = model_labels(A, "state_labels", "x") if states is None else states
        inputs = model_labels(A, "input_labels", "u") if inputs is None else inputs
        plant = read_plant(A, B, dt, continuous)
        outputs = model_outputs(A) or self.__dict__.get("_outputs")  # `replace` hands on those of a model
        x = _values.labels(states, "system.states", [f"x{i + 1}" for i in range(len(plant.A))])
        u = _values.labels(inputs, "system.inputs", [f"u{i + 1}" for i in range(plant.B.shape[1])])
        store(name=_values.text(name, "name"), A=plant.A, B=plant.B, dt=plant.dt, states=x, inputs=u, _outputs=outputs)
        store(
            tracking=_optional(read_tracking, tracking, x, outputs),
            measured=_optional(read_measured, measured, plant),
            sensor=_optional(read_sensor, sensor, x, outputs),
        )
        if output is not None and self.tracking is None:
            raise BadInput("cost.output weighs tracking.C x − r, but there is no [tracking]. Add it, or use cost.Q.")
        tracked = () if self.tracking is None else self.tracking.outputs
        if outputs is None and self.tracking is not None:
            outputs = Outputs(self.tracking.C, tracked)
        chosen = {"control_horizon": control_horizon, "deadbeat_horizon": deadbeat_horizon, "deadbeat": deadbeat}
        store(
            delay=_values.steps(delay, "system.delay", 0, SETTINGS.max_delay),
            operating_point=_optional(read_operating_point, operating_point, x, u, self.measured),
            state_set=read_limits({} if state_set is None else state_set, "constraints.state", x),
            input_set=read_room({} if input_set is None else input_set, "constraints.input", u),
            rate_set=_optional(read_room, rate_set, "constraints.input_rate", change_labels(u)),
            mixed_set=_optional(read_limits, mixed_set, "constraints.mixed", x + u),
            output_set=_optional(read_output_limits, output_set, x, outputs),
            domain=_optional(read_room, domain, "domain", x),
            disturbance=read_disturbance(disturbance, x),
            observer=_optional(read_observer, observer, x, self.sensor, self.tracking),
            uncertainty=_optional(read_corners, uncertainty, plant, self.measured),
            Q=read_weight(0 if Q is None else Q, "cost.Q", x),
            R=read_weight(0 if R is None else R, "cost.R", u),
            output=_optional(read_weight, output, "cost.output", tracked),
            change=_optional(read_weight, change, "cost.change", u),
            method=_values.choice(method, "controller.method", METHODS),
            horizon=_values.steps(horizon, "controller.horizon"),
            **{
                key: _values.steps(horizon if chosen[key] is None else chosen[key], f"controller.{key}")
                for key in ("control_horizon", "deadbeat_horizon")
            },
            terminal=_values.choice(terminal, "controller.terminal", TERMINALS),
            deadbeat=_values.choice(DEADBEATS[0] if deadbeat is None else deadbeat, "controller.deadbeat", DEADBEATS),
            precision=_values.choice(precision, "controller.precision", PRECISIONS),
            rounding_margin=_optional(_values.number, rounding_margin, "controller.rounding_margin", 1),
            tube_accuracy=_values.number(tube_accuracy, "controller.tube_accuracy", 1),
            shield=_values.flag(shield, "controller.shield"),
            budget=_optional(read_budget, budget),
            _open=frozenset(key for key, value in chosen.items() if value is None),
            _time_is_stated=continuous is not None or B is None or self.__dict__.get("_time_is_stated", False),
        )
        check_together(self)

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
        newer = {"delay": self.delay or None, "shield": self.shield or None}  # left out unless they are used
        return _layout.document_of(self._arguments() | newer | {"deadbeat": self.deadbeat})

    def replace(self, **fields: Any) -> "Problem":
        """A checked copy with other values. What was left open stays open, so other horizons follow the horizon."""
        copy = object.__new__(type(self))
        if "A" not in fields:  # what is known of the plant beside its matrices
            copy.__dict__.update({key: self.__dict__[key] for key in ("_outputs", "_time_is_stated")})
        if self.uncertainty is not None and fields.keys() & {"A", "B", "measured"}:
            fields = {"uncertainty": self.uncertainty.beside(self.whole)} | fields
        type(self).__init__(copy, **self._arguments() | fields)
        return copy

    def _arguments(self) -> dict[str, Any]:
        names = [field.name for field in dataclasses.fields(self)]
        return {name: None if self.is_open(name) else getattr(self, name) for name in names}

    def is_open(self, field: str) -> bool:
        """Whether "deadbeat", "deadbeat_horizon" or "control_horizon" was left out, and so holds its default."""
        return field in self.__dict__["_open"]

    @property
    def whole(self) -> Floats:
        """[A B E] of the plant, like that of a corner model."""
        return np.hstack([self.A, self.B, *([] if self.measured is None else [self.measured.E])])

    @property
    def has_terminal_set(self) -> bool:
        return self.terminal not in ("none", "cost")

    @property
    def origin(self) -> OperatingPoint:
        """The operating point, or zero if none is stated."""
        sizes = (*self.B.shape, 0 if self.measured is None else len(self.measured.labels))
        return self.operating_point or OperatingPoint(*map(np.zeros, sizes))

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        """The controller's argument, in order."""
        return tuple(block for make in BLOCKS if (block := make(self)) is not None)

    @cached_property
    def measured_entries(self) -> MeasuredEntries:
        return MeasuredEntries.of(self.blocks, len(self.A))

    @property
    def argument_labels(self) -> tuple[str, ...]:
        return tuple(label for block in self.blocks for label in block.labels)

    @property
    def notices(self) -> tuple[str, ...]:
        """Likely slips in a problem that is valid as it stands."""
        return find_notices(self, self.__dict__["_time_is_stated"])

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {self.method}, n={len(self.states)}, m={len(self.inputs)}, N={self.horizon}>"


def _optional(read: Callable[..., Any], value: Any, *context: Any) -> Any:
    return None if value is None else read(value, *context)
