"""What the checks report."""

import itertools
import sys
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.cells import Pieces
from explicit_drmpc.model import Model


@dataclass(frozen=True, eq=False)
class Counterexample:
    """A case to replay, in the user's units."""

    state: Floats  # (p,) the controller's argument
    limit: str  # what is broken
    input: Floats | None = None  # (m,) the law's value there
    disturbance: Floats | None = None  # (n,) the d that then acts
    successor: Floats | None = None  # (p,) the next argument, with the next reference
    optimal_input: Floats | None = None  # (m,)

    def absolute(self, model: Model) -> "Counterexample":
        """The proofs measure from the operating point, and the user does not."""
        origins = dict.fromkeys(["state", "successor"], model.origin)
        origins |= dict.fromkeys(["input", "optimal_input"], model.input_origin)
        moved = {name: value + origins[name] for name in origins if (value := getattr(self, name)) is not None}
        return replace(self, **moved)

    def to_dict(self) -> dict[str, Any]:
        given = {name: value for name, value in vars(self).items() if value is not None}
        return {name: value if name == "limit" else np.nan_to_num(value).tolist() for name, value in given.items()}


@dataclass(frozen=True, eq=False)
class Check:
    """One claim. `margin` is the room left in the worst case as a share of half the range: negative if exceeded."""

    name: str
    passed: bool
    margin: float
    tolerance: float  # the check passes if margin ≥ −tolerance
    sentence: str  # what holds, or what does not
    counterexample: Counterexample | None = None
    promised: bool = True  # False if the problem never asked for it, so that failing is no fault of the table

    def absolute(self, model: Model) -> "Check":
        return replace(self, counterexample=self.counterexample and self.counterexample.absolute(model))

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"counterexample": self.counterexample and self.counterexample.to_dict()}


@dataclass(frozen=True, eq=False)
class Certificate:
    safety: tuple[Check, ...]
    optimality: tuple[Check, ...] = ()  # none if the law is not the solution of a QP

    @classmethod
    def of(cls, model: Model, safety: Iterable[Check], optimality: Iterable[Check] = ()) -> "Certificate":
        """From checks whose counterexamples are measured from the operating point."""
        return cls(*(tuple(check.absolute(model) for check in checks) for checks in (safety, optimality)))

    @property
    def checks(self) -> tuple[Check, ...]:
        return self.safety + self.optimality

    @property
    def safe(self) -> bool:
        """The hard limits hold for ever."""
        return all(check.passed for check in self.safety)

    @property
    def optimal(self) -> bool:
        return bool(self.optimality) and all(check.passed for check in self.optimality)

    @property
    def failures(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if not check.passed)

    @property
    def certified(self) -> bool:
        """Every check passed: the law is safe, and optimal if it claims to be."""
        return not self.failures

    @property
    def ok(self) -> bool:
        """The table is the controller that its problem describes, even if that controller is not robust."""
        return not any(check.promised for check in self.failures)

    def __getitem__(self, name: str) -> Check:
        return {check.name: check for check in self.checks}[name]


@dataclass(frozen=True, eq=False)
class Worst:
    """The greatest excess seen, and where."""

    excess: float = -np.inf
    where: Counterexample | None = None

    @staticmethod
    def of(candidates: Iterable["Worst"]) -> "Worst":
        return max(candidates, key=lambda one: np.inf if np.isnan(one.excess) else one.excess, default=Worst())

    def judged(self, name: str, tolerance: float, holds: str, fails: str, promised: bool = True) -> Check:
        """`fails` may name the broken limit as {limit}."""
        margin = float(np.nan_to_num(0.0 - self.excess, nan=-sys.float_info.max))
        if margin >= -tolerance:
            return Check(name, True, margin, tolerance, holds, None, promised)
        sentence = fails.replace("{limit}", self.where.limit) if self.where else fails
        return Check(name, False, margin, tolerance, sentence, self.where, promised)


Finding = tuple[str, Worst]  # under the name of its check


def worst_by_name(*findings: Iterable[Finding]) -> dict[str, Worst]:
    """A name under which nothing was found gives no excess."""
    worst: dict[str, Worst] = defaultdict(Worst)
    for name, found in itertools.chain(*findings):
        worst[name] = Worst.of([worst[name], found])
    return worst


def moved_inwards(vertices: Floats, excess: Floats) -> Floats:
    """A point off a cell's walls, where a lookup surely picks this cell, with at least half the worst excess.

    The excess is affine, and given at the vertices.
    """
    worst = int(np.argmax(excess))
    drop = excess[worst] - excess.mean()
    share = min(0.5, 0.5 * excess[worst] / drop) if drop > 0 and excess[worst] > 0 else 0.5
    return vertices[worst] + share * (vertices.mean(axis=0) - vertices[worst])


def case_near(pieces: Pieces, excess: Floats, vertex: int) -> tuple[int, Floats]:
    """The piece that owns a vertex, and the state in it that `moved_inwards` gives."""
    piece = int(np.searchsorted(pieces.start, vertex, side="right")) - 1
    own = slice(*pieces.start[piece : piece + 2])
    return piece, moved_inwards(pieces.points[own], excess[own])
