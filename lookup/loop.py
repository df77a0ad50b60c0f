"""What runs around the law at every step: from a sample to the argument, and from the input to the next memory.

This module is shared with the compiler, and is not part of the public interface. docs/table-format.md is.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lookup._arrays import Floats
from lookup._settings import SETTINGS
from lookup.datasets import floats, integers, narrowed, text
from lookup.layout import GROUP
from lookup.storage import Arrays, Reader

Kind = tuple[str, int]  # what a value is, such as ("input", 0); values of one kind share their range

KINDS = ("argument", "input", "state", "sample", "innovation", "offset")
_LOOP = GROUP + "loop/"


@dataclass(frozen=True, eq=False)
class Stage:
    """matrix · values, with each result clamped to its bounds, which may be infinite."""

    matrix: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, matrix: Floats) -> "Stage":
        return cls(matrix, np.full(len(matrix), -np.inf), np.full(len(matrix), np.inf))

    def __call__(self, values: Floats) -> Floats:
        results = values @ self.matrix.T
        return np.minimum(np.maximum(results, self.lower), self.upper) if self._clamps else results

    @cached_property
    def _clamps(self) -> bool:
        return bool(np.isfinite([self.lower, self.upper]).any())


@dataclass(frozen=True, eq=False)
class Loop:
    """One step works on a growing list of values, all measured from the operating point.

    1. The list starts as (memory, sample, given). A missing entry of (sample, given) is taken from `expected`.
    2. Each stage of `before` appends its results. The last one gives the argument θ.
    3. The law's input is appended.
    4. Each stage of `after` appends its results. The last one gives the next memory.

    The methods take one list or a batch of them, along the last axis.
    """

    first: Stage  # the first memory, from the first estimate of the state and the input that was applied until then
    expected: Stage  # (sample, given) from the memory
    before: tuple[Stage, ...]
    after: tuple[Stage, ...]
    kinds: tuple[Kind, ...]  # of each value in the list
    estimate_at: int  # where the estimate of the present state starts in the list
    references: int  # how many of the given values are references; the measured disturbance follows
    rest_input: Floats  # (m,) applied until the start, unless the user says otherwise
    sample_labels: tuple[str, ...]
    sample_origin: Floats

    @property
    def state_count(self) -> int:
        return self.first.matrix.shape[1] - len(self.rest_input)

    @property
    def given_count(self) -> int:
        return len(self.expected.matrix) - len(self.sample_labels)

    @property
    def only_copies(self) -> bool:
        """Whether θ is the readings and the previous input as they stand."""
        return len(self.before) == 1

    def begin(self, state: Floats, previous: Floats | None = None) -> Floats:
        """The first memory."""
        shape = (*state.shape[:-1], len(self.rest_input))
        applied = np.broadcast_to(self.rest_input if previous is None else previous, shape)
        return self.first(np.concatenate([state, applied], axis=-1))

    def observe(self, memory: Floats, readings: Floats) -> tuple[Floats, Floats, Any]:
        """From the readings (sample, given): the values so far, the argument, and whether a reading was missing."""
        present = np.abs(readings) < SETTINGS.max_reading
        if not present.all():
            readings = np.where(present, readings, self.expected(memory))
        values, results = _extended(np.concatenate([memory, readings], axis=-1), self.before)
        return values, results, ~present.all(axis=-1)

    def remember(self, values: Floats, u: Floats) -> Floats:
        """The next memory, from the values of `observe` and the input that is applied."""
        return _extended(np.concatenate([values, u], axis=-1), self.after)[1]

    def estimate(self, values: Floats) -> Floats:
        return values[..., self.estimate_at : self.estimate_at + self.state_count]

    def pack(self) -> Arrays:
        stages = {"first": self.first, "expected": self.expected}
        stages |= {f"{side}{i}": stage for side in ("before", "after") for i, stage in enumerate(getattr(self, side))}
        return {
            **{_LOOP + name: np.column_stack([each.matrix, each.lower, each.upper]) for name, each in stages.items()},
            **floats(_LOOP, self, "rest_input", "sample_origin"),
            **integers(_LOOP, self, "estimate_at", "references"),
            _LOOP + "kinds": narrowed([(KINDS.index(kind), index) for kind, index in self.kinds]),
            _LOOP + "sample_labels": text(self.sample_labels),
        }

    @classmethod
    def read(cls, arrays: Arrays, p: int, m: int) -> "Loop":
        data = Reader(arrays, _LOOP)

        def stage(name: str, rows: int | None, columns: int | None) -> Stage:
            stored = data.floats(name, rows, None if columns is None else columns + 2, infinite=True)
            data.require(stored.shape[1] > 2 and np.isfinite(stored[:, :-2]).all(), name, "is no finite map")
            lower, upper = stored[:, -2], stored[:, -1]
            data.require(np.all((lower <= upper) & (lower < np.inf) & (upper > -np.inf)), name, "has empty bounds")
            return Stage(stored[:, :-2].copy(), lower.copy(), upper.copy())

        def stages(side: str, known: int, last: int) -> tuple[tuple[Stage, ...], int]:
            found: list[Stage] = []
            while not found or f"{_LOOP}{side}{len(found)}" in arrays:
                found.append(stage(f"{side}{len(found)}", None, known))
                known += len(found[-1].matrix)
            data.require(len(found[-1].matrix) == last, f"{side}{len(found) - 1}", f"does not have {last} rows")
            return tuple(found), known

        first, labels = stage("first", None, None), data.names("sample_labels", None)
        size, n = len(first.matrix), first.matrix.shape[1] - m
        expected = stage("expected", None, size)
        given = len(expected.matrix) - len(labels)
        data.require(n > 0 and labels and 0 <= given <= p - n, "expected", "does not fit the argument")
        before, observed = stages("before", size + len(expected.matrix), p)
        after, count = stages("after", observed + m, size)
        kinds = data.indices("kinds", count, 2, stop=max(len(KINDS), p, m, len(labels)))
        data.require(kinds[:, 0].max() < len(KINDS), "kinds", "has an index out of range")
        return cls(
            first=first,
            expected=expected,
            before=before,
            after=after,
            kinds=tuple((KINDS[kind], index) for kind, index in kinds.tolist()),
            estimate_at=int(data.indices("estimate_at", stop=observed - n + 1)),
            references=int(data.indices("references", stop=given + 1)),
            rest_input=data.floats("rest_input", m),
            sample_labels=labels,
            sample_origin=data.floats("sample_origin", len(labels)),
        )


def _extended(values: Floats, stages: tuple[Stage, ...]) -> tuple[Floats, Floats]:
    for stage in stages:
        results = stage(values)
        values = np.concatenate([values, results], axis=-1)
    return values, results


def plain_loop(
    labels: tuple[str, ...], origin: Floats, previous: bool, references: int, bounds: Floats, rest_input: Floats
) -> Loop:
    """The loop that only copies, for a state that is measured exactly. Its memory is the last argument.

    `labels` and `origin` are the state's, and `bounds` (2, ·) are those of the given values.
    """
    n, m, g = len(labels), len(rest_input), bounds.shape[1]
    s = n + m * previous
    p = s + g
    lower, upper = np.hstack([[[-np.inf] * s, [np.inf] * s], bounds])
    readings = np.r_[:n, s:p]
    argument = np.r_[p : p + n, n:s, p + n : p + n + g]
    known = 2 * p + n + g
    memory = np.r_[argument[:n], known : known + s - n, argument[s:]]
    own = [("argument", i) for i in range(p)]
    return Loop(
        first=Stage(np.pad(np.eye(s, n + m), ((0, g), (0, 0))), lower, upper),
        expected=Stage.of(np.eye(p)[readings]),
        before=(Stage.of(np.eye(p + n + g)[argument]),),
        after=(Stage(np.eye(known + m)[memory], lower, upper),),
        kinds=(*own, *(own[i] for i in readings), *own, *(("input", j) for j in range(m)), *own),
        estimate_at=p,
        references=references,
        rest_input=rest_input,
        sample_labels=labels,
        sample_origin=origin,
    )
