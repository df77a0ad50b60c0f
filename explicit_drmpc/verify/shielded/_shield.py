"""The proof of a shield: what passes is safe and stays in the invariant set, and there something always passes."""

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.numerics import on_threads
from explicit_drmpc.verify._findings import Check, Counterexample, Worst
from explicit_drmpc.verify.shielded._corners import enclosing_points
from explicit_drmpc.verify.shielded._demands import Demand, Demands
from explicit_drmpc.verify.shielded._settings import SETTINGS
from lookup.shielding import Shield


class ShieldProof:
    def __init__(self, demands: Demands, shield: Shield) -> None:
        self.demands, self.shield, self.run = demands, shield, demands.run
        self.stages = range(len(shield.stages))
        # A row on the given entries alone is the caller's to keep, so the proof does without it.
        rows = shield.both_halves(shield.invariant)
        facets = np.flatnonzero(rows[:, : demands.s].any(axis=1))
        self.invariant = rows[facets]
        names = [f"facet {facet // (1 + shield.mirrored)} of the invariant set" for facet in facets]
        self.successors = demands.successors(self.invariant, names)

    def safety(self) -> list[Check]:
        return [
            self.demands.worst(self.demands.premise, self.successors).judged(
                "successors",
                0.0,
                "Every successor, under every disturbance, is in the invariant set.",
                "The shield lets an input through whose successor can cross {limit}.",
            ),
            Worst.of(on_threads(self._narrowest_interval, self.stages)).judged(
                "intervals",
                0.0,
                "Everywhere in the invariant set, each stage leaves an interval for its input.",
                "In the invariant set, {limit}.",
            ),
        ]

    def tightness(self) -> Check:
        """The last stage refuses no input that keeps the limits and the invariant set, but for the margins."""
        demands, last = self.demands, self.run.loosened(self.stages[-1])
        forms = [*demands.limits().forms, *self.successors.forms]
        earlier = [self.run.loosened(i) for i in self.stages[:-1]]
        needed = demands.within([*earlier, last[last[:, -2] == 0], *forms])
        rows = last[last[:, -2] != 0]
        allowed = dict(SETTINGS.given_up)[demands.model.problem.precision]
        rows[:, -1] += allowed * (np.abs(rows) @ np.r_[demands.reach, 1])
        return demands.worst(needed, Demand(rows[None], ["an input that is safe"] * len(rows))).judged(
            "tight",
            0.0,
            "The last stage refuses only what the limits and the invariant set demand, and a margin for rounding.",
            "The shield refuses {limit}, so its rows are not those of its invariant set.",
        )

    def _narrowest_interval(self, stage: int) -> Worst:
        """The width is concave in what is known before the stage, so it is least at a vertex."""
        known = self.demands.within([self.invariant, *map(self.run.loosened, range(stage))], self.demands.p + stage)
        rows = self.run.loosened(stage, -1)
        # The interval has to hold a whole multiple of the input's step.
        rows[:, -1] -= np.abs(rows[:, -2]) * self.run.input_step[stage] / 2
        rows[:, -1] -= (
            SETTINGS.roundoff * rows.shape[1] * (np.abs(rows) @ np.r_[self.demands.reach[: len(known.reach) + 1], 1])
        )

        used = np.count_nonzero(np.vstack([known.rows[:, :-1], rows[:, :-2]]), axis=0) > 0
        used[0] = True
        rows = rows[:, np.r_[used, True, True]]
        label = self.demands.model.problem.inputs[stage]
        worst = Worst(1.0, Counterexample(np.zeros(self.demands.p), f"no vertices were found to try {label} at"))
        for corners in enclosing_points(known.projected(used)):
            shortfall = self._shortfall(stage, rows, corners)
            point = (known.lower + known.upper) / 2
            point[used] = self._off_the_walls(stage, rows, corners, shortfall)
            theta, earlier = np.split(point, [self.demands.p])
            u = np.r_[earlier, np.zeros(len(self.stages) - stage)] if stage else None
            worst = Worst(shortfall.max(), Counterexample(theta, f"the shield can leave no value for {label}", u))
            if worst.excess <= 0 or worst.excess > SETTINGS.clear_failure:
                break
        return worst

    def _off_the_walls(self, stage: int, rows: Floats, corners: Floats, shortfall: Floats) -> Floats:
        """The worst corner, moved inwards as far as it keeps half of its shortfall."""
        corner = corners[shortfall.argmax()]
        tried = corner + np.r_[0.5 ** np.arange(1, 50), 0][:, None] * (corners.mean(axis=0) - corner)
        return tried[np.argmax(self._shortfall(stage, rows, tried) >= shortfall.max() / 2)]

    def _shortfall(self, stage: int, rows: Floats, points: Floats) -> Floats:
        """By how much the bounds on the input cross at each point, or a row without the input fails, as shares."""
        factor, reach = rows[:, -2], self.demands.reach[self.demands.p + stage] or 1.0
        sizes = np.abs(np.delete(rows, -2, axis=1)) @ np.r_[np.abs(points).max(axis=0), 1]
        divisor = np.where(factor != 0, np.abs(factor), np.where(sizes > 0, sizes, 1.0))
        room = np.c_[-rows[:, :-2], rows[:, -1]] / divisor[:, None]
        above, below, flat = room[factor > 0], room[factor < 0], room[factor == 0]
        # A value within half a step of the bounds has a nearest multiple within them.
        half_step = self.run.input_step[stage] / 2

        def in_block(block: Floats) -> Floats:
            high = np.min(block @ above.T, axis=1, initial=self.shield.upper[stage] + half_step)
            low = -np.min(block @ below.T, axis=1, initial=half_step - self.shield.lower[stage])
            return np.maximum((low - high) / reach, -np.min(block @ flat.T, axis=1, initial=np.inf))

        blocks = 1 + len(points) * len(rows) // SETTINGS.block_entries
        return np.concatenate([*map(in_block, np.array_split(np.c_[points, np.ones(len(points))], blocks))])
