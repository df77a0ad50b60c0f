"""Bounds on the plant's stable modes, which no admissible input and no disturbance can break.

Without state limits, a fast stable mode lets the controller start absurdly far out: at a pole of 0.1 and a horizon of
10, at 10¹⁰ times its usual size. Such bounds cut that off. They change no input, and leave the feasible set invariant.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import schur

from explicit_drmpc._arrays import Bools, Floats
from explicit_drmpc.design._formulation import Formulation
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.methods._method import method_of
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.plant._scales import rounded_down
from explicit_drmpc.design.tightening._rounding_reserve import Reserve
from explicit_drmpc.errors import LimitReached
from explicit_drmpc.polytopes import Polytope, invariant_set


@dataclass(frozen=True, eq=False)
class StableMode:
    """y = rows · ξ follows y⁺ = dynamics y + rows · (B u + E v + w). A complex or repeated pole has several rows."""

    model: ScaledModel
    rows: Floats  # orthonormal
    dynamics: Floats

    @property
    def pole(self) -> float:
        return float(np.abs(np.linalg.eigvals(self.dynamics)).max())

    @property
    def driven(self) -> float:
        """About how far it can be driven."""
        axes = np.eye(len(self.rows))
        return float(self._support(np.vstack([axes, -axes])).max() / (1 - self.pole))

    def extent(self, formulation: Formulation) -> float:
        return float(max(formulation.feasible_set.support(sign * row) for row in self.rows for sign in (1, -1)))

    def bounded(self, formulation: Formulation, size: float) -> Formulation | None:
        """With |y| ≤ size added to the domain, and whatever else makes that invariant."""
        axes, model = np.vstack([np.eye(len(self.rows)), -np.eye(len(self.rows))]), self.model
        if not 0 < size < np.inf:
            return None
        with suppress(LimitReached):
            found = invariant_set(
                self.dynamics, axes, np.ones(len(axes)), lambda a: self._support(a) / size, SETTINGS.max_mode_rows
            )
            if np.all(found.b > SETTINGS.min_mode_room):
                rows = found.A @ self.rows / model.state_scale
                largest = np.abs(rows).max(axis=1)
                bounds = size * found.b / largest
                bounds *= -rounded_down(-bounds[0], 2) / bounds[0]  # a larger copy is invariant too
                rows = np.pad(rows / largest[:, None], ((0, 0), (0, len(model.given_scale))))
                return replace(formulation, domain=formulation.domain.intersect(Polytope(rows, bounds)))
        return None

    def _support(self, directions: Floats) -> Floats:
        loop, along = self.model.unscaled, directions @ self.rows / self.model.state_scale
        pushed, ranges = along @ loop.E, np.array([loop.given_lower, loop.given_upper])
        given = (pushed[:, None] * ranges).max(axis=1).sum(axis=1)
        inputs = np.maximum(*(loop.input_set.support(sign * along @ loop.B) for sign in (1, -1)))
        return inputs + np.maximum(given, 0) + np.maximum(loop.uncertainty.support(along), 0)


def stable_modes(model: ScaledModel) -> Iterator[StableMode]:
    """The fastest first."""
    n = len(model.problem.A)
    poles, done = np.linalg.eigvals(model.A[:n, :n]), np.zeros(n, dtype=bool)
    for index in np.argsort(np.abs(poles)):
        if done[index] or abs(poles[index]) > 1 - SETTINGS.stability_gap:
            continue

        def near(real: Any, imaginary: Any, pole: complex = poles[index]) -> Bools:
            return np.hypot(real - pole.real, np.abs(imaginary) - abs(pole.imag)) <= SETTINGS.same_pole * (
                1 - abs(pole)
            )

        done |= near(poles.real, poles.imag)
        with suppress(np.linalg.LinAlgError):
            triangle, vectors, count = schur(model.A[:n, :n].T, sort=near)
            if count:
                rows = np.pad(vectors[:, :count].T, ((0, 0), (0, model.state_count - n)))
                yield StableMode(model, rows, triangle[:count, :count].T)


def shortened(formulation: Formulation) -> Formulation:
    """If the feasible set is too long for the precision, with the bounds that shorten it most."""
    model, found = formulation.model, formulation
    most = SETTINGS.formats[model.problem.precision].max_length
    most = min(most, SETTINGS.max_length_with_remainder) if formulation.tightening.leaves_remainder else most
    modes, poles = [*stable_modes(model)] if model.problem.has_terminal_set else [], []
    length = _length(formulation) if modes else 0.0
    while modes and length > most:
        shrink = min(SETTINGS.shortened_length, most / 10) / length
        sizes = [max(shrink * mode.extent(found), SETTINGS.mode_headroom * mode.driven) for mode in modes]
        options = [mode.bounded(found, size) or found for mode, size in zip(modes, sizes, strict=True)]
        lengths = [_length(option) for option in options]
        if lengths[best := int(np.argmin(lengths))] > SETTINGS.worthwhile_cut * length:
            break
        found, length = options[best], lengths[best]
        poles.append(f"{modes.pop(best).pole:.3g}")
    if not poles:
        return formulation
    labels, shrunk = np.array(model.unscaled.labels), formulation.reach / found.reach
    far = np.argmax(shrunk)
    remark = (
        f"The feasible set reaches {labels[far]} = {formulation.reach[far]:.2g}, along what settles by itself (pole "
        f"modulus {' and '.join(poles)}). The controller is kept to a part of it, up to {found.reach[far]:.2g}, which "
        "the plant cannot leave. No input changes. State limits or a [domain] choose another part."
    )
    return replace(found, remarks=(remark,))


def _length(formulation: Formulation) -> float:
    model, s = formulation.model, formulation.model.state_count
    error = SETTINGS.min_interior * formulation.reach
    taken = Reserve(0 * model.input_scale, error[:s], error[s:], formulation.reach).tightening(model)
    length = np.max(taken.full / np.where(taken.room > SETTINGS.min_interior, taken.room, 1.0), initial=0.0)
    # A plan that starts near the state, as in a tube, makes the disturbance a thickness too.
    if method_of(model.problem).free_start and (response := formulation.tightening.response) is not None:
        pushed = np.abs(response.left).max(axis=(0, 1)) * model.state_scale
        unlimited = (pushed > 0) & ~model.unscaled.C.any(axis=0)
        length = max(length, np.max(error[:s][unlimited] / pushed[unlimited], initial=0.0))
    return float(length) / SETTINGS.min_interior
