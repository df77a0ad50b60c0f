"""The plant and all its limits in one form, whatever the user stated."""

from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.model._uncertainty import Uncertainty
from explicit_drmpc.polytopes import Polytope
from explicit_drmpc.problem import Block, Disturbance, Problem
from lookup.loop import Loop


@dataclass(frozen=True, eq=False)
class SoftLimits:
    """C ξ + D u ≤ b + s, with one slack s for all rows and steps, which costs weight · s²."""

    C: Floats  # (k, s)
    D: Floats  # (k, m)
    b: Floats  # (k,)
    names: tuple[str, ...]
    weight: float
    steps: float  # the last predicted step that they apply to; inf for all


@dataclass(frozen=True, eq=False)
class Estimation:
    """Bounds on the size of each entry, which hold at every step while the stated bounds do."""

    error: Floats  # (n,) of the true state less its estimate
    argument_error: Floats  # (n,) of the true state when the input acts, less the state in θ
    innovation: Floats  # (k,) of the sample less the expected one
    initial_error: Floats | None  # (n,) assumed of the first estimate; None if the first sample replaces it
    rounding: Floats  # (n,) assumed of the code: what it adds to the state in θ, and to the state in its memory


@dataclass(frozen=True, eq=False)
class Model:
    """ξ⁺ = A ξ + B u + E g + w with w in `uncertainty`, subject to the hard limits C ξ + D u ≤ b.

    The controller's argument is θ = (ξ, g). The loop carries ξ (s entries) from step to step. The caller gives g, which
    stays within its bounds and moves by at most `given_change` in a step. Everything is in the user's units, and
    measured from the operating point: the user's argument is `origin` + θ, and the user's input `input_origin` + u.

    Where ξ is an estimate or a prediction, w includes what that adds, and b is tightened so that the limits hold for
    the true state.
    """

    problem: Problem  # with all that the model chose filled in
    input_origin: Floats  # (m,)
    A: Floats  # (s, s)
    B: Floats  # (s, m)
    E: Floats  # (s, p − s)
    uncertainty: Uncertainty
    C: Floats  # (r, s)
    D: Floats  # (r, m)
    b: Floats  # (r,)
    names: tuple[str, ...]  # (r,) such as "speed ≤ 5", in the user's absolute values
    kinds: tuple[str, ...]  # (r,) "state", "output", "input", "previous input", "input rate" or "mixed"
    steps: Floats  # (r,) the last predicted step that each applies to; inf for all
    reserved: dict[str, Floats]  # (r,) for each cause: what b has lost because ξ is not the true state
    soft: tuple[SoftLimits, ...]
    input_set: Polytope  # over u
    domain: Polytope | None  # over ξ
    given_lower: Floats  # (p − s,)
    given_upper: Floats
    given_change: Floats  # inf where g may jump
    loop: Loop  # from the sample to θ, at run time
    estimation: Estimation | None = None  # None if the loop only copies
    model_error: Disturbance | None = None  # holds what the corner models add to the true next state

    @property
    def blocks(self) -> tuple[Block, ...]:
        return self.problem.blocks

    @property
    def labels(self) -> tuple[str, ...]:
        return self.problem.argument_labels

    @property
    def origin(self) -> Floats:
        return np.concatenate([block.origin for block in self.blocks])

    def entries(self, role: str) -> slice:
        """Where the blocks with this role stand in θ. The slice is empty if the argument has no such block."""
        roles = [block.role for block in self.blocks for _ in block.labels]
        start = roles.index(role) if role in roles else len(roles)
        return slice(start, start + roles.count(role))

    def pick(self, role: str) -> Floats:
        """The matrix (·, p) that takes those entries out of θ."""
        return np.eye(len(self.labels))[self.entries(role)]

    @property
    def tracked(self) -> Floats:
        """(q, s): the outputs that follow the reference, as rows over ξ. No rows without tracking."""
        tracking, state = self.problem.tracking, self.pick("state")[:, : len(self.A)]
        return state[:0] if tracking is None else tracking.C @ state

    @property
    def state_weight(self) -> Floats:
        """(p, p): xᵀQ x + (C x − r)ᵀ output (C x − r), as a quadratic form in θ."""
        problem, state = self.problem, self.pick("state")
        weight = state.T @ problem.Q @ state
        if problem.tracking is None or problem.output is None:
            return weight
        error = problem.tracking.C @ state - self.pick("reference")
        return weight + error.T @ problem.output @ error

    @property
    def input_weight(self) -> Floats:
        """(p + m, p + m): uᵀR u + Δuᵀ change Δu, as a quadratic form in (θ, u)."""
        problem, p, m = self.problem, len(self.labels), len(self.input_origin)
        u = np.eye(m, p + m, p)
        weight = u.T @ problem.R @ u
        if problem.change is None:
            return weight
        change = u - np.pad(self.pick("previous input"), ((0, 0), (0, m)))
        return weight + change.T @ problem.change @ change

    @property
    def stage_weight(self) -> Floats:
        """(s + m, s + m): the whole stage cost as a quadratic form in (ξ, u), both measured from a steady state."""
        p, m = len(self.labels), len(self.input_origin)
        kept = np.r_[: len(self.A), p : p + m]
        return (np.pad(self.state_weight, (0, m)) + self.input_weight)[np.ix_(kept, kept)]
