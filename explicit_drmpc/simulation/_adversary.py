"""All that the controller cannot choose: the disturbance, the noise, the plant's model and the measured disturbance."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.errors import BadInput
from explicit_drmpc.problem import Disturbance
from explicit_drmpc.simulation._scenario import jumps, rows_of_numbers
from explicit_drmpc.simulation._subject import Subject
from explicit_drmpc.simulation._worst_case import WorstCase

KINDS = ("worst", "vertex", "random", "constant", "none")
_STEADY = ("constant", "given")  # these runs keep one model and one measured disturbance, under random noise


def kinds_of_runs(subject: Subject, disturbance: str | ArrayLike, runs: int) -> tuple[str, ...]:
    if not isinstance(disturbance, str):
        return ("given",) * runs
    if disturbance == "mixed":
        observer = subject.model.problem.observer
        mixed = KINDS[: 4 if observer is not None and observer.offset_free else 3]
        return tuple(mixed[run % len(mixed)] for run in range(runs))
    if disturbance not in KINDS:
        raise BadInput(
            f"There is no disturbance {disturbance!r}. Choose constant, mixed, worst, vertex, random or none."
        )
    return (disturbance,) * runs


def given_sequence(disturbance: ArrayLike, steps: int, size: int) -> Floats:
    values = rows_of_numbers("disturbance", disturbance, size)
    if values.shape not in ((1, size), (steps, size)):
        raise BadInput(f"disturbance has shape {values.shape}. Give {size} numbers, or a row of them for each step.")
    return np.broadcast_to(values, (steps, size))


class Adversary:
    """Draws from each set through its support function, so no vertex is ever listed.

    `live` are the runs that go on, and the other arguments have one row for each of those.
    """

    def __init__(
        self,
        subject: Subject,
        kinds: tuple[str, ...],
        noise: str | None,
        corner: int | None,
        steps: int,
        rng: np.random.Generator,
    ) -> None:
        runs, corners, measured = len(kinds), len(subject.plant.pairs) - 1, subject.model.problem.measured_entries
        _check_overrides(subject, noise, corner, corners)
        self._plant, self._estimation, self._rng, self._corner = subject.plant, subject.model.estimation, rng, corner
        self._kinds = np.array(kinds)
        self._noise_kinds = np.array([noise or ("random" if kind in _STEADY else kind) for kind in kinds])
        self._worst = WorstCase(subject, rng) if "worst" in (*kinds, noise) else None
        self._loads = self._draw(self._plant.disturbance, np.where(self._kinds == "constant", "vertex", "none"))
        self._models = 1 + rng.integers(corners, size=runs) if corners else np.zeros(runs, int)
        if measured.labels:
            self._range, self._change = (measured.lower, measured.upper), measured.change
            self._levels = jumps(*self._range, runs, steps, rng)[rng.permutation(runs)]

    def first_errors(self) -> tuple[Floats, Floats]:
        """The true state less the estimate that the controller is started with, and the noise on its first sample."""
        estimation, n = self._estimation, len(self._plant.A)
        most = np.zeros(n) if estimation is None or estimation.initial_error is None else estimation.initial_error
        return (
            self._draw(Disturbance(np.eye(n), -most, most), self._noise_kinds),
            self._draw(self._plant.noise, self._noise_kinds),
        )

    def move(
        self, step: int, live: Ints, successors: Floats, theta: Floats, v: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """The next state before the disturbance, the disturbance, the next noise and the next measured disturbance.

        `successors` are those of each model, and `theta` is the next argument if nothing unforeseen happens.
        """
        push, on_noise, on_v = self._worst.aim(successors[:, 0], theta, step + live) if self._worst else [None] * 3
        d = self._draw(self._plant.disturbance, self._kinds[live], push) + self._loads[live]
        noise = self._draw(self._plant.noise, self._noise_kinds[live], on_noise)
        return self._successor(live, successors, push), d, noise, self._measured(step, live, v, on_v)

    def _successor(self, live: Ints, successors: Floats, push: Floats | None) -> Floats:
        kinds, (runs, models, _) = self._kinds[live], successors.shape
        if models == 1 or self._corner is not None:
            return successors[:, 0 if self._corner is None else 1 + self._corner]
        chosen = np.where(np.isin(kinds, _STEADY), self._models[live], self._rng.integers(1, models, size=runs))
        if push is not None:
            chosen = np.where(kinds == "worst", 1 + np.einsum("kci,ki->kc", successors[:, 1:], push).argmax(1), chosen)
        mixed = np.einsum("kc,kci->ki", self._rng.dirichlet(np.ones(models - 1), runs), successors[:, 1:])
        return np.where((kinds == "random")[:, None], mixed, successors[np.arange(runs), chosen * (kinds != "none")])

    def _measured(self, step: int, live: Ints, v: Floats, direction: Floats | None) -> Floats:
        """It heads for a level, as fast as it may."""
        if not v.size:
            return v
        kinds, (lower, upper), level = self._kinds[live, None], self._range, self._levels[live, step + 1]
        if direction is not None:
            level = np.where((kinds == "worst") & (direction != 0), np.where(direction > 0, upper, lower), level)
        move = np.clip(level - v, -self._change, self._change)
        pace = np.where(kinds == "random", self._rng.random(v.shape) ** 2, np.isin(kinds, ("worst", "vertex")))
        return np.where(pace > 0, np.clip(v + pace * move, lower, upper), v)

    def _draw(self, source: Disturbance, kinds: np.ndarray, worst: Floats | None = None) -> Floats:
        """A point for each kind. Without a direction, the worst is a random vertex."""
        points = np.zeros((len(kinds), len(source.E)))
        if not (source.lower.any() or source.upper.any()):
            return points
        inner, outer = kinds == "random", np.isin(kinds, ("worst", "vertex"))
        widths = source.upper - source.lower
        along = self._rng.standard_normal((len(kinds), len(widths))) / np.where(widths > 0, widths, 1)
        if worst is not None:
            aimed = worst @ source.E
            along = np.where(((kinds == "worst") & aimed.any(axis=1))[:, None], aimed, along)
        if source.points is None:
            points[outer] = np.where(along[outer] >= 0, source.upper, source.lower) @ source.E.T
        else:
            points[outer] = source.points[np.argmax(along[outer] @ source.points.T, axis=1)] @ source.E.T
        points[inner] = source.sample(self._rng, int(inner.sum()))
        return points


def _check_overrides(subject: Subject, noise: str | None, corner: int | None, corners: int) -> None:
    if noise is not None and subject.model.problem.sensor is None:
        raise BadInput("A kind of noise was given, but the problem has no [sensor]. Add it, or omit the noise.")
    if noise not in (None, "worst", "vertex", "random", "none"):
        raise BadInput(f"There is no noise {noise!r}. Choose worst, vertex, random or none.")
    if corner is not None and not (isinstance(corner, Integral) and 0 <= corner < corners):
        raise BadInput(
            f"There is no such corner model: the problem's [uncertainty] has {corners}. Choose one of them, or none."
        )
