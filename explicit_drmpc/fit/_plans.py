"""The targets of a governor. The last is the plan of the implicit controller's own linear law."""

from dataclasses import replace

import daqp
import numpy as np

from explicit_drmpc._arrays import Bools, Floats
from explicit_drmpc.fit._bench import Bench
from explicit_drmpc.fit._network import Goal
from explicit_drmpc.fit._proposals import extended, steady_offset, training_states, values_of, with_network
from explicit_drmpc.fit._runs import Record
from explicit_drmpc.fit._settings import SETTINGS
from explicit_drmpc.fit._steady import SteadyLaw
from explicit_drmpc.shield import Planned
from lookup.shielding import Layer, Proposal


class BestPlans:
    """A governor that solves for its best plan at every step. No chip runs it: it is what fitted plans imitate."""

    def __init__(self, planned: Planned, steady: SteadyLaw) -> None:
        self.planned, self._steady, governor = planned, steady, planned.governor
        rows, room = governor.both_halves(governor.rows), np.repeat(planned.room, 1 + governor.mirrored)
        self._on_theta, on_plan = np.hsplit(rows[:, :-1], [-len(governor.bound)])
        self._on_plan, self._levels = np.ascontiguousarray(on_plan), rows[:, -1] - SETTINGS.plan_slack * room
        # An error in a plan matters as far as it moves the rows.
        self.metric: Floats = (on_plan / room[:, None]).T @ (on_plan / room[:, None])

    def plans(self, theta: Floats) -> tuple[Floats, Bools]:
        """The nearest to the preferred plan that keeps a little clear of every row, and where there is one."""
        offset = self._steady.offset(theta[:, len(self._steady.model.A) :])
        plans = np.column_stack([theta, offset, np.ones(len(theta))]) @ self.planned.preferred.T
        room, found = self._levels - theta @ self._on_theta.T, np.ones(len(theta), bool)
        identity = np.eye(plans.shape[1])
        for index in np.flatnonzero(np.any(plans @ self._on_plan.T > room, axis=1)):
            plans[index], _, flag, _ = daqp.solve(identity, -plans[index], self._on_plan, room[index])
            found[index] = flag == 1
        return plans, found

    def start(self, theta: Floats) -> Floats:
        plans, found = self.plans(theta)
        return np.where(found[:, None], plans, self.planned.governor.start(theta))

    def step(self, theta: Floats, memory: Floats) -> tuple[Floats, Bools, Floats]:
        plans, found = self.plans(theta)
        return self.planned.governor.step(theta, np.where(found[:, None], plans, memory)[:, None], memory)


def preferred_plan(proposal: Proposal, planned: Planned, gain: Floats) -> Proposal:
    """The plan for the preferred input gain · ξ + the tree's values."""
    p, bound = planned.preferred.shape[1] - len(gain) - 1, planned.governor.bound
    weights = planned.preferred.copy()
    weights[:, : gain.shape[1]] += weights[:, p:-1] @ gain
    reads = np.flatnonzero(weights[:, :-1].any(axis=0))
    return extended(proposal, Layer(reads, weights[:, [*reads, -1]], -bound, bound))


def fitted_plan(bench: Bench, best: BestPlans, records: list[Record], widths: tuple[int, ...]) -> Proposal:
    """A network's plan, and then the preferred one, which takes over wherever it keeps the rows."""
    theta, bound = training_states(bench, records), best.planned.governor.bound
    plans, found = best.plans(theta)
    theta, plans = theta[found], plans[found]
    # The network gives the plan's distance from a linear guess, in coordinates where the rows are round.
    base = steady_offset(bench.steady)
    values = np.column_stack([values_of(base, bench.steady, theta), np.ones(len(theta))])
    sizes = np.abs(values).max(axis=0).clip(np.finfo(float).tiny)
    guess = np.linalg.lstsq(values / sizes, plans, rcond=SETTINGS.least_spread / 10)[0].T / sizes
    to_round = np.linalg.cholesky(best.metric).T
    wanted = (plans - values @ guess.T) @ to_round.T
    spread = wanted.std()

    goal = Goal(wanted / spread, wanted / spread, np.eye(len(bound)))
    proposal, output = with_network(base, values[:, :-1], goal, widths)
    weights = spread * np.linalg.solve(to_round, output.weights)
    weights = np.column_stack([guess[:, :-1], weights[:, :-1], guess[:, -1] + weights[:, -1]])
    proposal = extended(
        proposal, Layer(np.append(np.arange(values.shape[1] - 1), output.reads), weights, -bound, bound)
    )
    both = preferred_plan(proposal, best.planned, 0 * bench.steady.gain)
    return replace(both, targets=np.vstack([proposal.targets, both.targets]))
