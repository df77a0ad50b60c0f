"""What happened in a simulation, and whether any limit was broken."""

import csv
import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Bools, Floats
from explicit_drmpc._files import replacing
from explicit_drmpc.model import model_of
from explicit_drmpc.problem import Problem
from explicit_drmpc.readers import csv_text
from explicit_drmpc.simulation._limits import Limits
from explicit_drmpc.simulation._settings import SETTINGS


@dataclass(frozen=True, eq=False)
class Simulation:
    """Samples 0 to `steps` of every run, in absolute values. After a run diverges, its samples are NaN and outside."""

    problem: Problem
    theta: Floats  # (runs, steps + 1, p) the argument that the law was given
    u: Floats  # (runs, steps + 1, m) as it was sent; it acts after the delay
    d: Floats  # (runs, steps, n)
    inside: Bools  # (runs, steps + 1)
    kinds: tuple[str, ...]  # (runs,) of disturbance
    x: Floats  # (runs, steps + 1, n) the true state
    y: Floats  # (runs, steps + 1, sensors)
    estimate: Floats  # (runs, steps + 1, n)
    reference: Floats  # (runs, steps + 1, tracked outputs)
    measured: Floats  # (runs, steps + 1, measured disturbances)
    shield_acts: Bools | None  # (runs, steps + 1); None without a shield
    _applied_before: Floats  # (runs, m)
    _scale: Floats  # (n,) half the width of a box around the feasible set

    @property
    def time(self) -> Floats:
        """The time of each sample, or its number if the problem has no dt."""
        return np.arange(self.theta.shape[1], dtype=np.float64) * (self.problem.dt or 1.0)

    @property
    def error_bound(self) -> Floats | None:
        """(n,) the most that the estimate is off while the stated bounds hold. None if the state is known."""
        estimation = model_of(self.problem).estimation
        return None if estimation is None or not estimation.error.any() else estimation.error

    @property
    def violations(self) -> int:
        """The number of samples at which a hard limit is broken."""
        return int(self.broken.sum())

    @property
    def outside(self) -> int:
        """The number of samples outside the feasible set."""
        return int((~self.inside).sum())

    @property
    def ok(self) -> bool:
        return not self.violations and not self.outside

    @property
    def broken(self) -> Bools:
        """(runs, steps + 1) whether any hard limit is broken."""
        return np.asarray(self.broken_limits.any(axis=2))

    @cached_property
    def broken_limits(self) -> Bools:
        """(runs, steps + 1, limits)"""
        return (self._excess > 0) & ~self.limits.soft

    @cached_property
    def limits(self) -> Limits:
        return Limits.of(self.problem)

    @cached_property
    def signals(self) -> Floats:
        """(runs, steps + 1, ·) what the rows of `limits` act on."""
        return np.dstack([self.x, self.u, self._sent(1), self._sent(self.problem.delay)])

    def summary(self) -> dict[str, Any]:
        """The counts, and for each limit its smallest margin in the limit's own units: negative if it was passed."""
        limits, bounds = self.limits, self.error_bound
        counts, margins = self.broken_limits.sum(axis=(0, 1)), 0.0 - np.fmax.reduce(self._excess, axis=(0, 1))
        listed = zip(limits.names, limits.kinds, counts.tolist(), margins.tolist(), limits.soft.tolist(), strict=True)
        errors = np.nanmax(np.abs(self.x - self.estimate), axis=(0, 1)).tolist()
        estimated = [] if bounds is None else zip(self.problem.states, errors, bounds.tolist(), strict=True)
        return {
            "ok": self.ok,
            "runs": self.d.shape[0],
            "steps": self.d.shape[1],
            "violations": self.violations,
            "outside": self.outside,
            "soft_exceeded": int(np.any((self._excess > 0) & limits.soft, axis=2).sum()),
            "shield_acts": None if self.shield_acts is None else int(self.shield_acts.sum()),
            "limits": [dict(zip(("name", "kind", "violations", "margin", "soft"), row, strict=True)) for row in listed],
            "estimates": [dict(zip(("state", "error", "bound"), row, strict=True)) for row in estimated],
        }

    def write_csv(self, path: str | os.PathLike[str]) -> None:
        """One row for each sample. The disturbance in a row acts after it, so a run's last row has none."""
        problem, model = self.problem, model_of(self.problem)
        previous = self.theta[:, :, model.entries("previous input")]
        d = np.pad(self.d, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
        labels = [*model.labels, *problem.inputs, *(f"disturbance of {name}" for name in problem.states)]
        columns = [self.x, previous, self.reference, self.measured, self.u, d]
        if self.error_bound is not None:
            labels += [f"sample of {name}" for name in model.loop.sample_labels]
            labels += [f"estimate of {name}" for name in problem.states]
            columns += [self.y, self.estimate]
        named = {"inside": self.inside, "violation": self.broken, "shield": self.shield_acts}
        flags = {name: flag.astype(int) for name, flag in named.items() if flag is not None}
        values, times = np.dstack(columns), self.time
        with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(["run", "kind", "step", "time", *map(csv_text, labels), *flags])
            for run, step in np.ndindex(self.inside.shape):
                numbers = ["" if np.isnan(value) else value for value in values[run, step].tolist()]
                marks = [flag[run, step] for flag in flags.values()]
                writer.writerow([run, self.kinds[run], step, f"{times[step]:.12g}", *numbers, *marks])

    def _sent(self, age: int) -> Floats:
        """The input of `age` steps ago."""
        return np.hstack([np.repeat(self._applied_before[:, None], age, axis=1), self.u])[:, : self.u.shape[1]]

    @cached_property
    def _excess(self) -> Floats:
        """rows · z − b, and zero where that is only rounding."""
        # An input counts only up to its limits, or a wild one would pass other violations off as rounding.
        allowed = np.clip(self.u - self.problem.origin.input, *model_of(self.problem).input_set.bounding_box())
        largest_input = np.fmax.reduce(np.abs(allowed), axis=(0, 1))
        excess = self.signals @ self.limits.rows.T - self.limits.b
        ranges = np.abs(self.limits.rows) @ np.concatenate([self._scale, *[largest_input] * 3])
        return np.where(np.abs(excess) <= SETTINGS.violation * ranges, 0.0, excess)
