"""Closed-loop runs on the model, and their cost. Everything is measured from the operating point."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from explicit_drmpc._arrays import Bools, Floats
from explicit_drmpc.design import ImplicitController
from explicit_drmpc.fit._settings import SETTINGS
from explicit_drmpc.fit._steady import SteadyLaw
from explicit_drmpc.model import Model
from explicit_drmpc.numerics import check_limits
from explicit_drmpc.records import Design


class Core(Protocol):
    def start(self, theta: Floats) -> Floats: ...

    def step(self, theta: Floats, memory: Floats) -> tuple[Floats, Bools, Floats]: ...


def accepted(core: Core, theta: Floats) -> Bools:
    """Which arguments (k, p) a run can start from."""
    return core.step(theta, core.start(theta))[1]


class Implicit:
    """The implicit controller as a core. Its input is zero where the argument is outside.

    It remembers which runs are still inside, because a QP without a solution is the slowest to solve.
    """

    def __init__(self, design: Design) -> None:
        self._design, self._solver = design, ImplicitController.from_design(design)

    def start(self, theta: Floats) -> Floats:
        return np.ones((len(theta), 1))

    def step(self, theta: Floats, memory: Floats) -> tuple[Floats, Bools, Floats]:
        design, inside, z = self._design, memory[:, 0] > 0, np.zeros((len(theta), len(self._design.qp.H)))
        going = np.flatnonzero(inside)
        z[going], inside[going] = self._solver.optimisers(theta[going])
        u = z @ design.input_z.T + theta @ design.input_theta.T + design.input_offset
        return u * inside[:, None], inside, memory * inside[:, None]


@dataclass(frozen=True, eq=False)
class Record:
    """A run that goes outside stays where it is."""

    theta: Floats  # (steps, runs, p)
    u: Floats  # (steps, runs, m)
    costs: Floats  # (steps, runs) the stage costs, from the steady state that the implicit controller heads for
    inside: Bools  # (steps, runs) at this step and all before


@dataclass(frozen=True, eq=False)
class Runs:
    steady: SteadyLaw
    starts: Floats  # (runs, s)
    given: Floats  # (steps, runs, p − s)
    pushes: Floats  # (steps, runs, s)

    @classmethod
    def draw(
        cls, steady: SteadyLaw, starts: Floats, steps: int, plateaus: int, rng: np.random.Generator, *, disturbed: bool
    ) -> "Runs":
        """From `starts` (runs, p), through plateaus of random given entries, which move no faster than they may."""
        model, runs, s = steady.model, len(starts), len(steady.model.A)
        given, now = np.empty((plateaus * steps, runs, len(model.given_lower))), starts[:, s:]
        for step in range(len(given)):
            if step % steps == 0:
                aim = draw_given(model, runs, rng)
            given[step] = now = aim.clip(now - model.given_change, now + model.given_change)
        pushes = np.zeros((len(given) * runs, s))
        for term in model.uncertainty.terms if disturbed else ():
            pushes += term.source.sample(rng, len(pushes)) @ term.G.T
        return cls(steady, starts[:, :s], given, pushes.reshape(len(given), runs, s))

    def under(self, core: Core) -> Record:
        model, state, s = self.steady.model, self.starts, self.starts.shape[1]
        theta, memory = np.concatenate([self.pushes, self.given], axis=2), core.start(np.hstack([state, self.given[0]]))
        u, inside = np.empty((*theta.shape[:2], model.B.shape[1])), np.ones(theta.shape[:2], bool)
        for step in range(len(theta)):
            check_limits()
            theta[step, :, :s] = state
            u[step], now_inside, memory = core.step(theta[step], memory)
            inside[step:] &= now_inside
            following = state @ model.A.T + u[step] @ model.B.T + self.given[step] @ model.E.T + self.pushes[step]
            state = np.where(inside[step, :, None], following, state)
        return Record(theta, u, self._costs(np.concatenate([theta[..., :s], u], axis=2)), inside)

    @cached_property
    def _rest(self) -> Floats:
        return self.steady.rest(np.concatenate(self.given)).reshape(*self.given.shape[:2], -1)

    def _costs(self, both: Floats) -> Floats:
        model, away = self.steady.model, both - self._rest
        costs = np.sum(away @ model.stage_weight * away, axis=2)
        for soft in model.soft:
            costs += soft.weight * np.max(both @ np.hstack([soft.C, soft.D]).T - soft.b, axis=2, initial=0.0) ** 2
        return costs


def draw_given(model: Model, count: int, rng: np.random.Generator) -> Floats:
    shares = rng.random((count, len(model.given_lower)))
    shares = np.where(rng.random((count, 1)) < SETTINGS.corner_share, shares.round(), shares)
    return model.given_lower + shares * (model.given_upper - model.given_lower)
