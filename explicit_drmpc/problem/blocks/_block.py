"""One block of the controller's argument θ, and limits as rows over named blocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.polytopes import Polytope
from explicit_drmpc.problem._limits import Limits
from explicit_drmpc.problem._sets import row_name


@dataclass(frozen=True, eq=False)
class Rows:
    """Σ on[kind] · (the block of that kind, or the "input") ≤ b, measured from the operating point."""

    kind: str
    on: Mapping[str, Floats]
    b: Floats
    names: tuple[str, ...]
    soft: float | None = None
    steps: float = np.inf


def rows_of(kind: str, stated: Polytope, b: Floats, labels: tuple[str, ...], on: Mapping[str, Floats]) -> Rows:
    """The stated set with the bounds b, over the quantity Σ on[block] · block. The names keep the stated bounds."""
    names = tuple(row_name(row, bound, labels) for row, bound in zip(stated.A, stated.b, strict=True))
    soft, steps = (stated.soft, stated.steps) if isinstance(stated, Limits) else (None, None)
    return Rows(kind, {block: stated.A @ part for block, part in on.items()}, b, names, soft, steps or np.inf)


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive entries of θ with one meaning, and what they bring to the loop.

    The loop carries the state and the previous input, which make up ξ. The caller gives every other block.
    """

    kind: str  # a name of its own, such as "state" or "reference"
    labels: tuple[str, ...]
    origin: Floats  # the user's value where the model's is zero
    given: bool = False  # whether the caller sets it at each step
    # (to, from): the next value of the block `to` gains this matrix times the block `from`, which may be "input".
    dynamics: Mapping[tuple[str, str], Floats] = field(default_factory=dict)
    limits: tuple[Rows, ...] = ()  # over ξ and the input
    # Of a given block, from the origin: its lower and upper bounds, and the most that it moves in a step.
    bounds: Floats = field(default_factory=lambda: np.zeros((3, 0)))

    @property
    def role(self) -> str:
        """What it is to the design and the loop, for which all that is given beside the reference is "measured"."""
        return "measured" if self.given and self.kind != "reference" else self.kind


class MeasuredEntries(NamedTuple):
    """The entries v of all blocks whose role is "measured". Each step adds E (v − origin) to the state."""

    labels: tuple[str, ...]
    origin: Floats
    E: Floats
    lower: Floats  # from the origin
    upper: Floats
    change: Floats

    @classmethod
    def of(cls, blocks: Sequence[Block], states: int) -> "MeasuredEntries":
        measured = [block for block in blocks if block.role == "measured"]
        return cls(
            tuple(label for block in measured for label in block.labels),
            np.concatenate([np.zeros(0), *(block.origin for block in measured)]),
            np.hstack([np.zeros((states, 0)), *(block.dynamics["state", block.kind] for block in measured)]),
            *np.hstack([np.zeros((3, 0)), *(block.bounds for block in measured)]),
        )
