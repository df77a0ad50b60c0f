"""The runs on which laws are fitted, chosen and at last measured, and what the implicit controller does on them."""

from functools import cached_property

import numpy as np

from explicit_drmpc._arrays import Bools, Floats
from explicit_drmpc.fit._runs import Core, Implicit, Record, Runs, accepted, draw_given
from explicit_drmpc.fit._settings import SETTINGS
from explicit_drmpc.fit._steady import SteadyLaw
from explicit_drmpc.fit._trial import KINDS, Trial
from explicit_drmpc.model import Model
from explicit_drmpc.records import Design
from explicit_drmpc.shield import FeasibleSet

# Each use has random numbers of its own, so no run serves two of them.
_REGION, _PACE, _FITTING, _CHOOSING, _MEASURING, _RESTING = range(6)


class Bench:
    def __init__(self, model: Model, design: Design) -> None:
        self.model, self.design, self.feasible = model, design, FeasibleSet(design)
        self.steady, self.implicit = SteadyLaw.of(model, design), Implicit(design)
        self.region = self._anywhere(SETTINGS.region_samples, self._rng(_REGION))
        self._tracks = bool(len(model.tracked))

        rng = self._rng(_PACE)
        starts = self._at_rest(SETTINGS.runs // 2, rng) if self._tracks else self.region[: SETTINGS.runs // 2]
        pace = Runs.draw(self.steady, starts, SETTINGS.most_steps, 1, rng, disturbed=False).under(self.implicit)
        unspent = np.cumsum(np.sum(pace.costs * pace.inside, axis=1)[::-1])
        self.steps = max(SETTINGS.least_steps, int(np.sum(unspent > SETTINGS.unspent * unspent[-1])))
        ends = self._at_rest(8 * SETTINGS.runs, rng)
        # The greatest |θ| on the way from one steady state to another.
        self.visited: Floats = np.abs(np.vstack([*pace.theta, ends])).max(axis=0)

    @cached_property
    def fitting(self) -> Trial:
        return self._trial(_FITTING, SETTINGS.training_runs)

    @cached_property
    def choosing(self) -> Trial:
        return self._trial(_CHOOSING, SETTINGS.runs)

    @cached_property
    def measuring(self) -> Trial:
        return self._trial(_MEASURING, 2 * SETTINGS.runs)

    @cached_property
    def resting(self) -> Trial:
        """One long plateau without disturbance."""
        rng = self._rng(_RESTING)
        starts, steps = self._starts(SETTINGS.resting_runs, rng), SETTINGS.resting_plateaus * self.steps
        runs = Runs.draw(self.steady, starts, steps, 1, rng, disturbed=False)
        return Trial(runs, runs.under(self.implicit))

    def settles(self, core: Core) -> bool:
        """Whether the core comes to rest, with no offset and no chatter, wherever the implicit controller does."""
        optimal, own = self.resting.optimal, self.resting.runs.under(core)
        typical_cost, typical_move = optimal.costs.max(axis=0).mean(), np.ptp(optimal.u, axis=0).mean(axis=0)
        last = np.s_[-SETTINGS.least_steps :]

        def is_still(record: Record, share: float) -> Bools:
            return np.all(np.abs(np.diff(record.u[last], axis=0)) <= share * typical_move, axis=(0, 2))

        allowed = 2 * optimal.costs[last].max(axis=0) + SETTINGS.near_rest**2 * typical_cost
        settled = is_still(own, SETTINGS.near_rest) & (own.costs[-1] <= allowed)
        return bool(np.all(settled[is_still(optimal, SETTINGS.at_rest) & optimal.inside[-1] & own.inside[-1]]))

    def region_kept(self, core: Core) -> float:
        return float(accepted(core, self.region).mean())

    def _trial(self, use: int, count: int) -> Trial:
        rng, plateaus = self._rng(use), SETTINGS.plateaus if len(self.model.given_lower) else 1
        count = count * SETTINGS.plateaus // plateaus
        runs = Runs.draw(self.steady, self._starts(count, rng), self.steps, plateaus, rng, disturbed=True)
        return Trial(runs, runs.under(self.implicit))

    def _starts(self, count: int, rng: np.random.Generator) -> Floats:
        starts, s = self._anywhere(count, rng), len(self.model.A)
        if self._tracks:
            # The feasible set may reach far beyond any reference. Such starts are drawn in towards a steady state.
            resting, reach = self._at_rest(count, rng), SETTINGS.start_spread * self.visited
            way = starts - resting
            room = np.divide(reach - np.sign(way) * resting, np.abs(way), out=np.ones_like(way), where=way != 0)
            starts = resting + room[:, :s].min(axis=1, keepdims=True).clip(0, 1) * way
        if len(self.model.given_lower):
            starts[1::KINDS] = self._at_rest(len(starts[1::KINDS]), rng)
            given = np.clip(0.0, self.model.given_lower, self.model.given_upper)
            starts[::KINDS] = self.steady.resting_argument(given[None])
        return starts

    def _anywhere(self, count: int, rng: np.random.Generator) -> Floats:
        theta, s = self.feasible.sample(count, rng), len(self.model.A)
        return np.hstack([theta[:, :s], theta[:, s:].clip(self.model.given_lower, self.model.given_upper)])

    def _at_rest(self, count: int, rng: np.random.Generator) -> Floats:
        """Steady states, a little way in from the limits that some of them lie on."""
        theta = self.steady.resting_argument(draw_given(self.model, count, rng))
        return theta + SETTINGS.jitter * (theta.mean(axis=0) - theta)

    @staticmethod
    def _rng(use: int) -> np.random.Generator:
        return np.random.default_rng([SETTINGS.seed, use])
