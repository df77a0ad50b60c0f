"""Bounds on e⁺ = F e + w for all time, by support functions. No invariant set is formed."""

from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import LimitReached
from explicit_drmpc.model._settings import SETTINGS
from explicit_drmpc.model._uncertainty import Uncertainty


def spectral_radius(matrix: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def powers(F: Floats, rows: Floats, tail: float) -> tuple[Floats, Floats] | None:
    """rows Fʲ for j < J, as (J, ·, n), and Fᴶ. J is doubled until |Fᴶ| is small. None if it never is."""
    moved, power = rows[None], F
    with np.errstate(over="ignore", invalid="ignore"):
        while np.isfinite(power).all():
            left = spectral_radius(np.abs(power))
            if left <= tail and len(moved) >= len(F):
                return moved, power
            if 2 * moved.size > SETTINGS.max_series_entries:
                return (moved, power) if left <= SETTINGS.longest_tail else None
            moved, power = np.concatenate([moved, moved @ power]), power @ power
    return None


@dataclass(frozen=True, eq=False)
class Series:
    """c·eₜ ≤ h₀(c Fᵗ) + Σ j<t h(c Fʲ), for each of some directions c, where h is the support function of w.

    From J steps on, eₜ = Fᴶ eₜ₋ⱼ + the last J disturbances. So |e| ≤ ρ at all times if ρ bounds the first J steps and
    ρ ≥ |Fᴶ| ρ + those disturbances, and the tail of the series is at most |c Fᴶ| ρ.
    """

    moved: Floats  # (J, r + 2n, n) the directions, then ± the axes, times Fʲ
    power: Floats  # Fᴶ
    reached: Floats  # (J + 1, r + 2n) Σ j<t h(c Fʲ)
    causes: dict[str, Floats]  # (r,) each cause's part of the last of those sums

    @classmethod
    def of(cls, F: Floats, drive: Uncertainty, directions: Floats) -> "Series":
        n = len(F)
        found = powers(F, np.vstack([directions, np.eye(n), -np.eye(n)]), SETTINGS.series_tail)
        if found is None:
            raise LimitReached(
                "The observer's error dies out too slowly to be bounded. Give a larger observer.gain, or sample more "
                "slowly."
            )
        moved, power = found
        steps = {cause: h.reshape(moved.shape[:2]) for cause, h in drive.worst(moved.reshape(-1, n)).items()}
        reached = np.pad(sum(steps.values(), np.zeros(moved.shape[:2])).cumsum(axis=0), ((1, 0), (0, 0)))
        return cls(moved, power, reached, {cause: h.sum(axis=0)[: len(directions)] for cause, h in steps.items()})

    def bounds(self, start: Floats) -> dict[str, Floats]:
        """(r,) for each cause. Their sum holds at all times, if |e₀| ≤ start."""
        n, count = len(self.power), self.moved.shape[1] - 2 * len(self.power)
        total, early = self.reached[-1], (np.abs(self.moved) @ start + self.reached[:-1]).max(axis=0)
        early_box = np.maximum(early, total)[count:].reshape(2, n).max(axis=0)
        box = np.linalg.solve(np.eye(n) - np.abs(self.power), early_box)
        whole = np.maximum(early, total + np.abs(self.moved[0] @ self.power) @ box)[:count]
        return self.causes | {"first estimate": np.maximum(whole - total[:count], 0.0)}

    def harmless_start(self) -> Floats:
        """(n,): the largest box for e₀, shaped like the lasting error, that raises no bound by more than a little."""
        n, count = len(self.power), self.moved.shape[1] - 2 * len(self.power)
        shape = self.reached[-1, count:].reshape(2, n).max(axis=0)
        room = ((1 + SETTINGS.first_estimate_growth) * self.reached[-1] - self.reached[:-1])[:, :count]
        need = (np.abs(self.moved) @ shape)[:, :count]
        # A one-sided disturbance leaves no room at all on its other side.
        room = np.maximum(room, SETTINGS.first_estimate_growth * need.max(axis=0, initial=0))
        return shape * np.divide(room, need, out=np.ones_like(need), where=need > room).min(initial=1.0)
