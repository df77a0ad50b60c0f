"""The online controller."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lookup import storage
from lookup._batch import Floats, evaluate_batch
from lookup._errors import OutsideDomain
from lookup._single import single_evaluator
from lookup.layout import GROUP, Layout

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
        self._table = Layout(arrays)
        self._single = single_evaluator(self._table)
        self._shape = (self._table.arguments,)

    @classmethod
    def load(cls, path: storage.FilePath) -> "Controller":
        """Read a table, or raise BadTable. All of it is checksummed, but only the search tree stays in memory."""
        with storage.blaming(path):
            return cls(storage.read(path, GROUP))

    @property
    def argument_labels(self) -> tuple[str, ...]:
        """The state, then the previous input (with rate limits), then the reference (with tracking)."""
        return self._table.argument_labels

    @property
    def input_labels(self) -> tuple[str, ...]:
        return self._table.input_labels

    def __call__(self, x: ArrayLike) -> Floats:
        """The input (m,) for one state (p,). Raises OutsideDomain if the state is outside or not finite."""
        state = x if type(x) is np.ndarray and x.dtype is _FLOAT64 else self._numbers(x)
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
        batch = self._numbers(states)
        if batch.ndim < 2 and (batch.size in (0, self._table.arguments) or self._table.arguments == 1):
            batch = batch.reshape(-1, self._table.arguments)
        if batch.shape[1:] != self._shape:
            raise self._wrong_shape(batch, "Give one row for each state.")
        return Evaluation(*evaluate_batch(self._table, batch))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._arrays,)

    def __repr__(self) -> str:
        return f"<Controller from {self.argument_labels} to {self.input_labels}>"

    @staticmethod
    def _numbers(values: ArrayLike) -> Floats:
        try:
            array = np.asarray(values)
            if array.dtype.kind in "fiubO":
                return array.astype(np.float64, copy=False)
        except (TypeError, ValueError, OverflowError):
            pass
        raise ValueError("The state is not an array of real numbers. Give floats, in rows of one length.")

    def _wrong_shape(self, given: Floats, remedy: str) -> ValueError:
        return ValueError(
            f"The controller takes {self._table.arguments} numbers ({', '.join(self.argument_labels)}), "
            f"but was given an array of shape {given.shape}. {remedy}"
        )
