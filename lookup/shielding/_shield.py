"""The shield without memory."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lookup._arrays import Bools, Floats
from lookup.shielding._rows import slack, with_images


@dataclass(frozen=True, eq=False)
class Shield:
    """Clips one input after the other: stage i and [lower, upper] leave an interval for uᵢ, given θ and u₀ … uᵢ₋₁.

    θ is outside if an interval is empty. The rows of all stages together keep the limits and put every successor into
    `invariant`, and there no interval is empty.
    """

    stages: tuple[Floats, ...]  # stage i: (·, p + i + 2) half-spaces over (θ, u₀ … uᵢ)
    lower: Floats  # (m,) finite; the input's own limits where it has them
    upper: Floats  # (m,)
    invariant: Floats  # (·, p + 1) half-spaces over θ; only the proof reads them
    mirrored: bool  # every row [a | b] here stands for [−a | b] too

    def clip(self, theta: Floats, proposed: Floats) -> tuple[Floats, Bools]:
        """The inputs (k, m) and the inside flags (k,). Between bounds that cross, the input is their middle."""
        known, inside = theta, np.ones(len(theta), bool)
        for i, (rows, above, below) in enumerate(self._sides):
            room = slack(rows, known)
            with np.errstate(over="ignore"):
                high = np.min(room[:, : len(above)] / above, axis=1, initial=self.upper[i])
                low = np.max(room[:, len(above) : len(above) + len(below)] / below, axis=1, initial=self.lower[i])
            inside &= (low <= high) & np.all(room[:, len(above) + len(below) :] >= 0, axis=1)
            low, high = np.minimum(low, self.upper[i]), np.maximum(high, self.lower[i])
            u = np.where(low <= high, np.clip(proposed[:, i], low, high), (low + high) / 2)
            known = np.column_stack([known, u])
        return known[:, theta.shape[1] :], inside

    def both_halves(self, rows: Floats) -> Floats:
        """All the half-spaces that these stored ones stand for."""
        return with_images(rows, self.mirrored)

    @cached_property
    def _sides(self) -> list[tuple[Floats, Floats, Floats]]:
        """For each stage: its rows without uᵢ (upper bounds, lower bounds, the rest), and their factors on uᵢ."""
        sides = []
        for stage in self.stages:
            rows = self.both_halves(stage)
            factor = rows[:, -2]
            ordered = np.vstack([rows[factor > 0], rows[factor < 0], rows[factor == 0]])
            sides.append((np.delete(ordered, -2, axis=1), factor[factor > 0], factor[factor < 0]))
        return sides
