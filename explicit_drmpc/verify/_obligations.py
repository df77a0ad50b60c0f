"""The safety proof as affine inequalities in (θ, u), each of which must hold on every cell.

They are built from the plant, the limits and the table's boundary alone, in floats or in fractions.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Bools, Floats
from explicit_drmpc.verify._findings import Counterexample
from explicit_drmpc.verify._settings import SETTINGS
from explicit_drmpc.verify._subject import Subject

Numbers = Any  # an array of floats, or of fractions
Convert = Callable[[Floats], Numbers]


@dataclass(frozen=True, eq=False)
class Obligation:
    """rows · (θ, u, 1) ≤ 0."""

    rows: Numbers  # (q, p + m + 1)
    sizes: Floats  # (q,) dividing by these makes each excess a share of half the range
    limits: tuple[str | int, ...]  # (q,) the limit's name, or a row of Subject.feasible
    normals: Floats | None = None  # (q, p) if the rows limit the next argument, their normals there
    disturbed: bool = False

    def counterexample(self, subject: Subject, row: int, state: Floats, u: Floats) -> Counterexample:
        problem, limit = subject.law.problem, self.limits[row]
        found = Counterexample(state, limit if isinstance(limit, str) else subject.describe_facet(limit), u)
        if self.normals is None:
            return found
        loop, normal = problem.loop, self.normals[row]
        s = len(loop.A)
        d = problem.disturbance.maximiser(normal[:s] @ loop.G) * self.disturbed
        successor = loop.A @ state[:s] + loop.B @ u + loop.G @ d
        if problem.tracking is not None:
            successor = np.append(successor, np.where(normal[s:] > 0, problem.tracking.upper, problem.tracking.lower))
        return replace(found, disturbance=d + 0.0, successor=successor)


def list_obligations(subject: Subject, input_error: Floats, convert: Convert = np.asarray) -> dict[str, Obligation]:
    """By the name of the check. The applied input may be off by `input_error`."""
    problem, feasible = subject.law.problem, subject.feasible
    loop, p = problem.loop, len(subject.scale)
    s, m = loop.B.shape
    limits = np.column_stack([loop.C, np.zeros((len(loop.b), p - s)), loop.b])
    on_input = loop.D.any(axis=1)
    facets, names = np.arange(len(feasible)), np.array(loop.names, dtype=object)

    def now(half_spaces: Floats, D: Floats, labels: Any) -> Obligation:
        a, b = half_spaces[:, :-1], half_spaces[:, -1]
        sizes = np.linalg.norm(np.hstack([a * subject.scale, D * subject.input_scale]), axis=1)
        rows = np.column_stack([convert(a), convert(D), convert(np.abs(D) @ input_error) - convert(b)])
        return Obligation(rows, np.where(sizes > 0, sizes, 1.0), tuple(labels.tolist()))

    def after(chosen: Bools, with_limits: bool, disturbed: bool) -> Obligation:
        # a·θ⁺ = a_ξ (A ξ + B (u + e) + G d) + a_r r⁺, at the worst e, d and r⁺
        kept = ~on_input & with_limits
        half_spaces = np.vstack([limits[kept], feasible[chosen]])
        a, b = convert(half_spaces[:, :-1]), convert(half_spaces[:, -1])
        through_input = a[:, :s] @ convert(loop.B)
        offset = np.abs(through_input) @ convert(input_error) - b
        if disturbed:
            offset = offset + _disturbance_support(subject, a[:, :s] @ convert(loop.G), convert)
        if problem.tracking is not None:
            offset = offset + _box_support(a[:, s:], convert(problem.tracking.lower), convert(problem.tracking.upper))
        rows = np.column_stack([a[:, :s] @ convert(loop.A), 0 * a[:, s:], through_input, offset])
        labels = (*names[kept], *facets[chosen].tolist())
        return Obligation(rows, subject.sizes(half_spaces[:, :-1]), labels, half_spaces[:, :-1], disturbed)

    robust = problem.method != "nominal"
    of_reference = bounds_reference(subject, feasible)
    of_domain = _from_domain(subject) & ~of_reference
    obligations = {
        "inside": now(feasible, np.zeros((len(feasible), m)), facets),
        "state limits": now(limits[~on_input], loop.D[~on_input], names[~on_input]),
        "input limits": now(limits[on_input], loop.D[on_input], names[on_input]),
        "successors": after(~of_reference & ~of_domain, True, robust),
        "references": after(of_reference, False, True),
        "domain": after(of_domain, False, robust),
    }
    if not robust and not problem.disturbance.is_zero:
        obligations["disturbance"] = after(~of_reference, True, True)
    return {name: obligation for name, obligation in obligations.items() if len(obligation.sizes)}


def bounds_reference(subject: Subject, half_spaces: Floats) -> Bools:
    """Which rows limit the reference alone. No margin can be reserved on them, and none is needed."""
    s = len(subject.law.problem.loop.A)
    weights = np.abs(subject.normalised(half_spaces)[:, :-1]) * subject.scale
    return (weights[:, :s].max(axis=1) < SETTINGS.same_facet) & weights[:, s:].any(axis=1)


def _from_domain(subject: Subject) -> Bools:
    """Which rows of the feasible set are there because of [domain]: its own, and the box around what it left."""
    domain, p = subject.law.problem.domain, len(subject.scale)
    if domain is None:
        return np.zeros(len(subject.feasible), bool)
    cuts = np.column_stack([domain.A, np.zeros((len(domain.b), p - domain.dimension)), domain.b])
    difference = subject.normalised(subject.feasible)[:, None] - subject.normalised(cuts)
    apart = np.abs(difference[..., :-1]) @ subject.scale + np.abs(difference @ np.append(subject.centre, -1))
    matches = (apart < SETTINGS.same_facet).any(axis=1)
    matches[-2 * p :] = True
    return matches


def _disturbance_support(subject: Subject, directions: Numbers, convert: Convert) -> Numbers:
    disturbance = subject.law.problem.disturbance
    along = directions @ convert(disturbance.E)
    if disturbance.points is not None:
        return (along @ convert(disturbance.points).T).max(axis=1)
    return _box_support(along, convert(disturbance.lower), convert(disturbance.upper))


def _box_support(directions: Numbers, lower: Numbers, upper: Numbers) -> Numbers:
    return np.maximum(directions * lower, directions * upper).sum(axis=1)
