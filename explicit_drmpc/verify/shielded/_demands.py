"""What safety demands of the numbers v that a guard checks: (θ, u) for a shield, and (θ, z) for a governor."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.model import Model
from explicit_drmpc.verify._findings import Check, Counterexample, Worst, moved_inwards
from explicit_drmpc.verify._obligations import Zone, limit_rows, successor_rows, worst_successor
from explicit_drmpc.verify.shielded._as_run import AsRun
from explicit_drmpc.verify.shielded._polyhedron import Polyhedron
from explicit_drmpc.verify.shielded._settings import SETTINGS
from lookup.shielding import Shield


@dataclass(frozen=True, eq=False)
class PlanCounterexample(Counterexample):
    plan: Floats | None = None  # (n,) what the governor then holds


@dataclass(frozen=True, eq=False)
class Demand:
    """Half-spaces over v. Each may be stated in several forms, of which one has to hold."""

    forms: Floats  # (forms, k, len(v) + 1)
    names: Sequence[str]
    onward: Floats | None = None  # (k, p) if they are about the next argument, their normals there


class Demands:
    def __init__(self, model: Model, run: AsRun) -> None:
        self.model, self.run, guard = model, run, run.guard
        self.p, (self.s, m) = len(model.labels), model.B.shape
        if isinstance(guard, Shield):
            own_lower, own_upper, self.gain = guard.lower, guard.upper, np.eye(m, self.p + m + 1, self.p)
        else:
            own_lower, own_upper, self.gain = -guard.bound, guard.bound, guard.gain
        # The box of v. The caller keeps the given entries within their bounds.
        noise = run.seen.argument[self.s :]
        self.lower = np.r_[run.lower[: self.s], np.maximum(run.lower[self.s :], model.given_lower - noise), own_lower]
        self.upper = np.r_[run.upper[: self.s], np.minimum(run.upper[self.s :], model.given_upper + noise), own_upper]
        self.reach = np.maximum(np.abs(self.lower), np.abs(self.upper))
        self._input_size = np.abs(self.gain) @ np.r_[self.reach, 1]
        self._roundoff = SETTINGS.roundoff * (len(self.reach) + m + len(model.uncertainty.terms) + 4)
        self.premise = self.passing(1)

    def within(self, parts: list[Floats], entries: int | None = None) -> Polyhedron:
        """Half-spaces over the first entries of v, each part over as many as it has, and their box."""
        count = entries or len(self.reach)
        rows = [np.c_[part[:, :-1], np.zeros((len(part), count + 1 - part.shape[1])), part[:, -1]] for part in parts]
        return Polyhedron(np.vstack(rows), self.lower[:count], self.upper[:count])

    def passing(self, sign: float) -> Polyhedron:
        """A set that holds every v at which the guard's checks pass. With the sign −1, one in which they all pass."""
        return self.within([self.run.loosened(stage, sign) for stage in range(len(self.run.row_errors))])

    def limits(self) -> Demand:
        """The hard limits and the domain. Those on the previous input held when it was the input."""
        model, noise = self.model, self.run.seen
        needed = np.array([kind != "previous input" for kind in model.kinds], bool) & ~self._kept_by_clipping()
        rows, names = limit_rows(model, noise)[needed], list(itertools.compress(model.names, needed))
        if model.domain is not None:
            a = np.pad(model.domain.A, ((0, 0), (0, rows.shape[1] - 1 - self.s)))
            rows = np.vstack([rows, np.c_[a, np.abs(a[:, : self.p]) @ noise.argument - model.domain.b]])
            names += ["[domain]"] * len(a)
        sizes = np.abs(rows) @ np.r_[self.reach[: self.p], self._input_size, 1]
        return Demand(self._over_v(rows, sizes)[None], names)

    def successors(self, target: Floats, names: Sequence[str]) -> Demand:
        """The next argument, as the guard will see it, is in the half-spaces (k, p + 1) and passes the box."""
        model, run, axes = self.model, self.run, np.eye(self.s, self.p)
        target = np.vstack([target, np.c_[axes, run.upper[: self.s]], np.c_[-axes, -run.lower[: self.s]]])
        names = [*names, *[f"the table's range of {label}" for label in model.labels[: self.s]] * 2]
        growth = np.abs(np.hstack([model.A, model.E, model.B])) @ np.r_[self.reach[: self.p], self._input_size]
        sizes = np.abs(target) @ np.r_[growth + self.reach[: self.s], 3 * self.reach[self.s : self.p], 1]
        forms = [self._over_v(successor_rows(model, target, zone, run.seen), sizes) for zone in _bounds_on_given(model)]
        return Demand(np.array(forms), names, target[:, :-1])

    def worst(self, premise: Polyhedron, demand: Demand) -> Worst:
        """The greatest proved excess, as a share of the range that the half-space's normal spans in the box."""
        count = len(demand.names)
        if not count:
            return Worst(-1.0)
        excess, rows, points = np.full(count, np.inf), demand.forms[0].copy(), np.zeros((count, len(self.reach)))
        for form in demand.forms:
            unproved = np.flatnonzero(excess > 0)
            found, where = premise.excess(form[unproved])
            better = found < excess[unproved]
            kept = unproved[better]
            excess[kept], rows[kept], points[kept] = found[better], form[kept], where[better]
        sizes = np.abs(rows[:, :-1]) @ self.reach
        shares = excess / np.where(sizes > 0, sizes, 1.0)
        row = int(shares.argmax())
        if shares[row] <= 0:
            return Worst(shares[row])
        ends = np.array([points[row], premise.ball[0] * premise.reach])
        v = moved_inwards(ends, ends @ rows[row, :-1] - rows[row, -1])
        return Worst(shares[row], self._counterexample(v, demand, row))

    def common_checks(self) -> list[Check]:
        model, run, s, certain = self.model, self.run, self.s, self.passing(-1)
        radius = certain.projected(certain.rows[:, :-1].any(axis=0) | (np.arange(len(self.reach)) < s)).ball[1]
        inside = Worst(-radius if radius > 0 else 1.0)
        checks = [
            inside.judged("inside", 0.0, "The guard takes some arguments for inside.", "No argument is inside."),
            self.worst(self.premise, self.limits()).judged(
                "limits",
                0.0,
                "Whatever is proposed, an input that the guard lets through keeps every hard limit.",
                "The guard lets an input through that can break {limit}.",
            ),
        ]
        if s < self.p:
            noise = run.noise.argument[s:]
            beyond = np.maximum(run.lower[s:] - (model.given_lower - noise), model.given_upper + noise - run.upper[s:])
            entry = int(np.argmax(beyond / run.reach[s:]))
            fails = f"Some values of {model.labels[s + entry]} within its bounds are taken for outside."
            holds = "Every reference and measured disturbance within its bounds is accepted."
            checks.append(Worst(beyond[entry] / run.reach[s + entry]).judged("references", 0.0, holds, fails))
        return checks

    def _kept_by_clipping(self) -> np.ndarray:
        """The limits on one input that a shield's own bounds keep. No arithmetic comes between the two."""
        model, guard = self.model, self.run.guard
        single = np.array([kind == "input" for kind in model.kinds], bool) & (np.count_nonzero(model.D, axis=1) == 1)
        if not isinstance(guard, Shield):
            return np.zeros_like(single)
        entry, factor = np.abs(model.D).argmax(axis=1), np.where(single, model.D.sum(axis=1), 1.0)
        limit = model.b / factor
        return single & np.where(factor > 0, guard.upper[entry] <= limit, guard.lower[entry] >= limit)

    def _over_v(self, rows: Floats, sizes: Floats) -> Floats:
        """From rows·(θ, u, 1) ≤ 0, whose terms add up to `sizes`, to half-spaces over v."""
        through_input = rows[:, self.p : -1] @ self.gain
        through_input[:, : self.p] += rows[:, : self.p]
        level = -rows[:, -1] - through_input[:, -1] - self._roundoff * (sizes + np.abs(rows[:, -1]))
        return np.c_[through_input[:, :-1], level]

    def _counterexample(self, v: Floats, demand: Demand, row: int) -> Counterexample:
        theta, u, name = v[: self.p], self.gain @ np.r_[v, 1], demand.names[row]
        successor, disturbance = None, None
        if demand.onward is not None:
            successor, disturbance = worst_successor(self.model, demand.onward[row], theta, u, True)
        plan = None if isinstance(self.run.guard, Shield) else v[self.p :]
        return PlanCounterexample(theta, name, u, disturbance, successor, plan=plan)


def _bounds_on_given(model: Model) -> list[Zone]:
    """The next value of a given entry is within `change` of this one, and within its bounds. Either may be used."""
    change, walls = model.given_change, np.zeros((0, len(model.labels) + 1))
    changing = np.flatnonzero(np.isfinite(change))
    choices = list(itertools.product((True, False), repeat=min(len(changing), SETTINGS.most_changing_entries)))
    steps = np.tile(change, (len(choices), 1))
    steps[:, changing] = np.where([np.resize(choice, len(changing)) for choice in choices], change[changing], np.inf)
    return [Zone(walls, step, step) for step in steps]
