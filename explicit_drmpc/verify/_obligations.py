"""Safety as affine inequalities in (θ, u): the limits hold now, and the successor lies in a given polytope.

They are built from the model alone, in floats or in fractions, and serve any kind of law.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.model import Model
from explicit_drmpc.problem import Disturbance

Numbers = Any  # an array of floats, fractions or decimals
Convert = Callable[[Floats], Numbers]


@dataclass(frozen=True, eq=False)
class Noise:
    """Rounding. The law sees the argument to within `argument`, and the plant gets its input to within `input`.

    In all rows, θ is the argument that the law sees. With θ = (ξ, g) + δ, the next one is
    A ξ + B u + E g + w + δ⁺, so δ acts as a disturbance −[A E] δ + δ⁺, however steep the law is.
    """

    argument: Floats  # (p,)
    input: Floats  # (m,)

    @classmethod
    def none(cls, model: Model) -> "Noise":
        return cls(np.zeros(len(model.labels)), np.zeros(model.B.shape[1]))

    @property
    def is_zero(self) -> bool:
        return not (self.argument.any() or self.input.any())


@dataclass(frozen=True, eq=False)
class Zone:
    """A part of the argument's space in which the range of the next given entries is affine in the present ones."""

    walls: Floats  # (·, p + 1) half-spaces; none if the zone is everything
    can_fall: Floats  # (p − s,) how far each entry can fall in a step; inf where its lower bound stops it first
    can_rise: Floats


def zones(model: Model) -> Iterator[Zone]:
    """g⁺ ≤ min(upper, g + change) has a kink, and so has the lower end. The zones lie between the kinks.

    Each bound of a minimum holds everywhere, so rounding in the walls cannot make a row wrong.
    """
    s, p = len(model.A), len(model.labels)
    ranges = zip(np.eye(p)[s:], model.given_lower, model.given_upper, model.given_change, strict=True)
    for chosen in itertools.product(*itertools.starmap(_intervals, ranges)):
        walls = np.vstack([np.zeros((0, p + 1)), *(one.walls for one in chosen)])
        yield Zone(walls, np.ravel([one.can_fall for one in chosen]), np.ravel([one.can_rise for one in chosen]))


def _intervals(axis: Floats, lower: float, upper: float, change: float) -> Iterator[Zone]:
    """The zones of one given entry."""
    kinks = sorted({kink for kink in (lower + change, upper - change) if lower < kink < upper})
    for begin, end in itertools.pairwise([-np.inf, *kinks, np.inf]):
        walls = np.array([np.append(-axis, -begin), np.append(axis, end)])[np.isfinite([begin, end])]
        middle = (max(begin, lower) + min(end, upper)) / 2
        yield Zone(
            walls, *(np.array([change if room > change else np.inf]) for room in (middle - lower, upper - middle))
        )


def limit_rows(model: Model, noise: Noise, convert: Convert = np.asarray) -> Numbers:
    """(r, p + m + 1): rows·(θ, u, 1) ≤ 0 if the model's hard limits hold for the true state and the applied input."""
    C = convert(np.pad(model.C, ((0, 0), (0, model.E.shape[1]))))
    D = convert(model.D)
    return np.column_stack([C, D, abs(C) @ convert(noise.argument) + abs(D) @ convert(noise.input) - convert(model.b)])


def successor_rows(
    model: Model,
    target: Floats,
    zone: Zone,
    noise: Noise,
    *,
    disturbed: bool = True,
    as_seen: bool = True,
    convert: Convert = np.asarray,
) -> Numbers:
    """(k, p + m + 1): in the zone, rows·(θ, u, 1) ≤ 0 if every next argument lies in `target` (k, p + 1).

    Unless `disturbed`, w is zero and the measured disturbances stay as they are. Unless `as_seen`, the target is for
    the true argument, and not for the one that the law will see.
    """
    s = len(model.A)
    a, b = convert(target[:, :-1]), convert(target[:, -1])
    on_loop, on_given = a[:, :s], a[:, s:]
    on_argument, on_input = on_loop @ convert(np.hstack([model.A, model.E])), on_loop @ convert(model.B)

    # Each given entry goes as far as it can in the row's direction: by a step from where it is, or to its bound.
    rises = target[:, s:-1] > 0
    step = np.where(rises, zone.can_rise, -zone.can_fall)
    if not disturbed:
        step[:, model.E.any(axis=0)] = 0.0
    follows = np.isfinite(step)
    on_argument[:, s:] += np.where(follows, on_given, 0)
    offset = (on_given * convert(np.where(follows, step, np.where(rises, model.given_upper, model.given_lower)))).sum(1)

    offset = offset - b + abs(on_input) @ convert(noise.input)
    offset = offset + (abs(on_argument) + abs(a) * int(as_seen)) @ convert(noise.argument)
    for term in model.uncertainty.terms if disturbed else ():
        offset = offset + support(term.source, on_loop @ convert(term.G), convert)
    return np.column_stack([on_argument, on_input, offset])


def worst_successor(model: Model, normal: Floats, state: Floats, u: Floats, disturbed: bool) -> tuple[Floats, Floats]:
    """The next argument that goes furthest along `normal` (p,), and the stated disturbance d that then acts."""
    s, terms = len(model.A), model.uncertainty.terms
    points = [term.source.maximiser(normal[:s] @ term.G) * disturbed + 0.0 for term in terms]
    loop = np.hstack([model.A, model.E]) @ state + model.B @ u
    loop = loop + sum(term.G @ point for term, point in zip(terms, points, strict=True))
    change = np.where(model.E.any(axis=0) & (not disturbed), 0.0, model.given_change)
    given = np.clip(state[s:] + np.where(normal[s:] > 0, change, -change), model.given_lower, model.given_upper)
    stated = (point for term, point in zip(terms, points, strict=True) if term.source is model.problem.disturbance)
    return np.append(loop, given), next(stated, np.zeros(len(model.problem.A)))


def support(source: Disturbance, directions: Numbers, convert: Convert = np.asarray) -> Numbers:
    """max c·d over the set, for each row c."""
    along = directions @ convert(source.E)
    if source.points is not None:
        return (along @ convert(source.points).T).max(axis=1)
    return np.maximum(along * convert(source.lower), along * convert(source.upper)).sum(axis=1)
