"""The directions in which a worst-case run pushes. It looks one step ahead, and plans its noise over a few."""

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.simulation._limits import Limits
from explicit_drmpc.simulation._settings import SETTINGS
from explicit_drmpc.simulation._subject import Subject


class WorstCase:
    """Its targets are the hard limits on the true state, and the faces of the feasible set."""

    def __init__(self, subject: Subject, rng: np.random.Generator) -> None:
        model, plant, scale = subject.model, subject.plant, subject.feasible.scale
        n, s, state, measured = len(plant.A), len(model.A), model.entries("state"), model.entries("measured")
        rays = np.zeros((0, len(scale)))
        if not subject.feasible.is_listed:
            rays = rng.standard_normal((SETTINGS.boundary_probes, len(subject.corners)))
            rays = rays @ (subject.corners - subject.centre)
            rays[:, s:] = 0  # a bound on what is given is no challenge to the controller
        faces = subject.feasible.faces(subject.centre, np.vstack([rays, -rays]))
        limits = Limits.of(model.problem)
        stated = limits.about(model.problem)[limits.only_on("state")]
        on_x, on_argument = stated[:, :n], np.vstack([stated[:, :n] @ model.pick("state"), faces[:, :-1]])

        # Over (x, θ). A disturbance reaches the argument through the prediction across the delay.
        targets = np.zeros((len(on_argument), n + len(scale) + 1))
        targets[: len(stated), :n], targets[: len(stated), -1] = on_x, stated[:, -1]
        targets[len(stated) :, n:] = faces
        pushes = np.vstack([on_x, faces[:, state] @ np.linalg.matrix_power(plant.A, plant.delay)])
        on_measured = on_argument[:, measured] + on_argument[:, :s] @ model.E @ model.pick("measured")[:, s:].T
        moves = np.minimum(model.given_change, model.given_upper - model.given_lower) @ model.pick("measured")[:, s:].T

        reach = model.uncertainty.support(on_argument[:, :s])
        swing = reach + model.uncertainty.support(-on_argument[:, :s]) + np.abs(on_measured) @ moves
        sizes, carried = np.abs(on_argument) @ scale, np.abs(on_argument[:, :s]) @ scale[:s]
        moved = np.minimum(swing, carried) > SETTINGS.untouched * sizes
        targets[:, -1] -= np.append(plant.disturbance.support(on_x), reach[len(stated) :])
        self._targets = targets[moved] / swing[moved, None]
        self._pushes, self._on_measured = pushes[moved], on_measured[moved]
        self._noise_plan = _noise_plan(subject)

    def aim(self, x: Floats, theta: Floats, phases: Ints) -> tuple[Floats, Floats, Floats]:
        """The directions for the state, the noise and the measured disturbance: at the target the fewest swings off."""
        push, on_measured = np.zeros_like(x), np.zeros((len(x), self._on_measured.shape[1]))
        if len(self._targets):
            nearest = np.argmax(np.hstack([x, theta]) @ self._targets[:, :-1].T - self._targets[:, -1], axis=1)
            push, on_measured = self._pushes[nearest], self._on_measured[nearest]
        return push, np.einsum("ki,kij->kj", push, self._noise_plan[phases % len(self._noise_plan)]), on_measured


def _noise_plan(subject: Subject) -> Floats:
    """Matrices (steps, n, sensors) that turn a push into the direction of the noise, for one cycle.

    The error x − x̂ owes −Φʲ L to the noise of j steps ago, with Φ = (I − L C) A. The cycle builds up the error that
    hides the approach to a limit best, and begins with the noise that throws the estimate towards it.
    """
    plant, gain = subject.plant, subject.observer_gain
    scale = subject.feasible.scale[subject.model.entries("state"), None]
    decay, effects = (np.eye(len(gain)) - gain @ plant.C) @ plant.A, [gain]
    while len(effects) < SETTINGS.max_noise_plan:
        older = decay @ effects[-1]
        if np.abs(older / scale).max() <= SETTINGS.forgotten * np.abs(gain / scale).max():
            break
        effects.append(older)
    return np.array([gain, *(-plant.A @ effect for effect in reversed(effects))])
