"""The discrete plant, from matrices or from another library's model."""

from typing import Any, NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.problem import _values
from explicit_drmpc.problem._outputs import Outputs
from explicit_drmpc.problem._settings import SETTINGS


class Plant(NamedTuple):
    A: Floats  # in discrete time
    B: Floats
    stated_A: Floats
    stated_B: Floats
    dt: float | None
    continuous: bool

    def sampled(self, A: Floats, B: Floats) -> tuple[Floats, Floats]:
        """The discrete form of matrices that are stated in the same time as the plant."""
        return _zero_order_hold(A, B, self.dt) if self.continuous and self.dt else (A, B)


def read_plant(A: Any, B: Any, dt: Any, continuous: Any) -> Plant:
    """`A` may be a state-space object, with B None."""
    dt = None if dt is None else _values.number(dt, "system.dt")
    continuous = None if continuous is None else _values.flag(continuous, "system.continuous")
    if _is_model(A):
        A, B, dt, continuous = _unpack(A, B, dt, continuous)
    A = _values.array(A, "system.A")
    A = A.reshape(1, 1) if A.size == 1 else A
    if A.ndim != 2 or A.shape[0] != A.shape[1] or A.size == 0:
        raise BadInput(f"system.A must be square, but is {_values.shape_text(A)}. Write it as a list of rows.")
    _values.at_most(len(A), SETTINGS.max_dimension, "system.A", "states", "Reduce the model.")
    B = _values.matrix(B, "system.B", len(A), None, "one for each state")
    _values.at_most(B.shape[1], SETTINGS.max_dimension, "system.B", "inputs", "Reduce the model.")
    if continuous and dt is None:
        raise BadInput("system.dt is missing: a continuous plant needs the controller's sampling time.")
    discrete_A, discrete_B = _zero_order_hold(A, B, dt) if continuous else (A, B)
    return Plant(discrete_A, discrete_B, A, B, dt, bool(continuous))


def model_outputs(model: Any) -> Outputs | None:
    """The outputs of a state-space object."""
    if not _is_model(model) or not hasattr(model, "C") or not np.size(model.C):
        return None
    return Outputs(model.C, model_labels(model, "output_labels", "y"), feedthrough=bool(np.any(model.D)))


def model_labels(model: Any, attribute: str, letter: str) -> list[str] | None:
    """A python-control model's signal names, unless they are that library's defaults."""
    names = getattr(model, attribute, None)
    return None if names is None or all(name == f"{letter}[{i}]" for i, name in enumerate(names)) else list(names)


def _is_model(value: Any) -> bool:
    return any(hasattr(kind, "poles") or hasattr(kind, "isctime") for kind in type(value).__mro__)


def _unpack(model: Any, B: Any, dt: float | None, continuous: Any) -> tuple[Any, Any, float | None, bool]:
    if not (hasattr(model, "A") and hasattr(model, "B")):
        raise BadInput(
            f"A {type(model).__name__} has no linear states to put limits on. "
            "Convert it to state space first, with control.ss, control.linearize or .to_ss()."
        )
    if B is not None:
        raise BadInput("A state-space model brings its own B. Pass the model alone, or pass A and B.")
    # python-control marks continuous time by dt = 0 and an open choice by None; scipy.signal marks it by None.
    # In both, True is discrete time with an unknown step.
    if model.dt is None and hasattr(model, "isctime"):
        if continuous is None:
            raise BadInput(
                "The model's dt is None, so it may be continuous or discrete. Pass continuous=True or False."
            )
        return model.A, model.B, dt, bool(continuous)
    if continuous is not None and bool(continuous) == bool(model.dt):
        raise BadInput(f"continuous={continuous} contradicts the model, whose dt is {model.dt}. Leave it out.")
    if not model.dt or model.dt is True:
        return model.A, model.B, dt, not model.dt
    if dt is not None and abs(dt / model.dt - 1) > SETTINGS.same_sampling_time:
        raise BadInput(f"dt is {dt:g}, but the model was sampled at {model.dt:g}. Leave dt out, or resample it.")
    return model.A, model.B, _values.number(model.dt, "system.dt"), False


def _zero_order_hold(A: Floats, B: Floats, dt: float) -> tuple[Floats, Floats]:
    """exp([A B; 0 0] dt) = [A_d B_d; 0 I], balanced first so that odd units cost no accuracy."""
    from scipy.linalg import expm, matrix_balance

    n, m = B.shape
    with np.errstate(all="ignore"):
        balanced, (scale, _) = matrix_balance(np.block([[A, B], [np.zeros((m, n + m))]]) * dt, False, separate=True)
        step = (expm(balanced) * scale[:, None] / scale)[:n]
    if not (np.abs(step) <= SETTINGS.max_magnitude).all():
        raise BadInput(f"The plant grows beyond all numbers within system.dt = {dt:g}. Check the units of A and dt.")
    return _values.array(step[:, :n], "system.A"), _values.array(step[:, n:], "system.B")
