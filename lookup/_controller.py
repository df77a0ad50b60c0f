"""The online controller."""

from dataclasses import dataclass
from operator import sub
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lookup import storage
from lookup._arrays import Floats
from lookup._errors import OutsideDomain
from lookup._first_format import PROBLEM, implied_loop
from lookup._numbers import numbers
from lookup._running import Running
from lookup.core import core_of
from lookup.layout import GROUP, Layout
from lookup.loop import Loop

_FLOAT64 = np.dtype(np.float64)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The answer for k states."""

    u: Floats  # (k, m) finite and within the input limits, also where the state is outside
    inside: NDArray[np.bool_]  # (k,)


class Controller:
    """A compiled control law. It keeps no state between calls, so threads may share it."""

    def __init__(self, arrays: storage.Arrays) -> None:
        """Build it from the datasets of a table's group `controller`, by path. `load` does this for a file."""
        self._arrays = arrays
        self._table = table = Layout(arrays)
        # `core` and `loop` are shared with the compiler, and are not part of the public interface.
        self.core = core_of(table, arrays)
        stored = storage.version_of(arrays) > 1
        self.loop = Loop.read(arrays, table.arguments, table.inputs) if stored else implied_loop(table, arrays)
        self._origin = table.argument_origin.tolist()
        self._shifted = bool(table.argument_origin.any() or table.input_origin.any())
        self._single = self._single_about_point if self._shifted or self.core.has_memory else self.core.single
        self._shape = (self._table.arguments,)

    @classmethod
    def load(cls, path: storage.FilePath) -> "Controller":
        """Read a table, or raise BadTable. All of it is checksummed, but only the search tree stays in memory."""
        with storage.blaming(path):
            return cls(storage.read(path, (GROUP, PROBLEM)))

    @property
    def argument_labels(self) -> tuple[str, ...]:
        """The state, then those of the previous input, the reference and the measured disturbance that it takes."""
        return self._table.argument_labels

    @property
    def input_labels(self) -> tuple[str, ...]:
        return self._table.input_labels

    @property
    def sample_labels(self) -> tuple[str, ...]:
        """What `step` takes as y: the sensor's outputs, or the state."""
        return self.loop.sample_labels

    @property
    def has_memory(self) -> bool:
        """Whether the law remembers a plan, and so runs only through `start` and `step`."""
        return self.core.has_memory

    def start(self, x0: ArrayLike, previous_input: ArrayLike | None = None) -> Running:
        """Begin a run from the first estimate of the state.

        `previous_input` is what the plant has had until now, and what it gets until a delay has passed. By default
        it is the operating point's input, brought within the limits.
        """
        return Running(self._table, self.core, self.loop, x0, previous_input)

    def __call__(self, x: ArrayLike) -> Floats:
        """The input (m,) for one state (p,). Raises OutsideDomain if the state is outside or not finite."""
        state = x if type(x) is np.ndarray and x.dtype is _FLOAT64 else numbers(x)
        if state.shape != self._shape:
            if state.size != self._table.arguments or state.squeeze().ndim > 1:
                raise self._wrong_shape(state, "Give one state, or pass a batch to `evaluate`.")
            state = state.reshape(-1)
        u: Floats | None = self._single(state.tolist())
        if u is None:
            cause = "outside the feasible set" if np.isfinite(state).all() else "not finite"
            raise OutsideDomain(
                f"The state {state.tolist()} is {cause}, so no input is known to keep the limits. "
                "`evaluate` gives a fallback within the input limits."
            )
        return u

    def evaluate(self, states: ArrayLike) -> Evaluation:
        """The inputs for states (k, p), and which of them are inside. One flat state counts as a batch of one."""
        batch = numbers(states)
        if batch.ndim < 2 and (batch.size in (0, self._table.arguments) or self._table.arguments == 1):
            batch = batch.reshape(-1, self._table.arguments)
        if batch.shape[1:] != self._shape:
            raise self._wrong_shape(batch, "Give one row for each state.")
        self._require_no_memory()
        theta = batch - self._table.argument_origin if self._shifted else batch
        u, inside, _ = self.core.step(theta, theta[:, :0])
        return Evaluation(u + self._table.input_origin if self._shifted else u, inside)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._arrays,)

    def __repr__(self) -> str:
        return f"<Controller from {self.argument_labels} to {self.input_labels}>"

    def _single_about_point(self, state: list[float]) -> Floats | None:
        self._require_no_memory()
        u = self.core.single(list(map(sub, state, self._origin)))
        return None if u is None else u + self._table.input_origin

    def _require_no_memory(self) -> None:
        if self.core.has_memory:
            raise ValueError("This controller remembers its plan from step to step. Run it with `start` and `step`.")

    def _wrong_shape(self, given: Floats, remedy: str) -> ValueError:
        return ValueError(
            f"The controller takes {self._table.arguments} numbers ({', '.join(self.argument_labels)}), "
            f"but was given an array of shape {given.shape}. {remedy}"
        )
