"""The plant as a guard sees it: without the reference, scaled to the table's box, and with rounding as noise."""

from dataclasses import astuple, dataclass

import numpy as np

from explicit_drmpc._arrays import Bools, Floats, Ints
from explicit_drmpc.model import Model
from explicit_drmpc.polytopes import mirror_rows
from explicit_drmpc.rounding import format_named
from explicit_drmpc.rounding.shielded import Margins, margins_for
from explicit_drmpc.shield._settings import SETTINGS


@dataclass(frozen=True, eq=False)
class Dynamics:
    """y⁺ = A y + B u + w, where y = θ[used] / scale and u is divided by `input_scale`. No entry exceeds one."""

    model: Model
    used: Ints  # (d,)
    scale: Floats  # (d,)
    input_scale: Floats  # (m,)
    A: Floats
    B: Floats
    drift: Floats  # (d,) w is the model's uncertainty, plus drift ± noise
    noise: Floats  # (d,)
    limits: Floats  # (·, d + m + 1) half-spaces over (y, u), apart from the limits on single inputs
    lower: Floats  # (d + m,) a box for (y, u): the table's, and the input's own limits where it has them
    upper: Floats
    given: Bools  # (d,) the entries that are measured: they stay within the box, but no input makes them
    margins: Margins
    fixed_point: bool

    @property
    def dimension(self) -> int:
        return len(self.used)

    @property
    def is_symmetric(self) -> bool:
        probes = np.random.default_rng(0).normal(size=(8 * self.dimension, self.dimension))
        even = np.allclose(self.support(probes), self.support(-probes), rtol=1e-12, atol=0)
        boxed = np.allclose(self.lower, -self.upper, rtol=1e-12, atol=0)
        return even and boxed and mirror_rows(self.limits[:, :-1], self.limits[:, -1]) is not None

    @property
    def mean_push(self) -> Floats:
        """A point in the middle of the set of w."""
        axes = np.eye(self.dimension)
        probes = np.vstack([axes, np.random.default_rng(0).normal(size=(8 * len(axes), len(axes)))])
        ends = [self.model.uncertainty.maximiser(c) for c in self._on_state(np.vstack([probes, -probes]))]
        whole = np.pad(np.mean(ends, axis=0), (0, len(self.model.given_lower)))
        return whole[self.used] / self.scale + self.drift

    def support(self, normals: Floats) -> Floats:
        """max n·w for each row n."""
        rounding = normals @ self.drift + np.abs(normals) @ self.noise
        return self.model.uncertainty.support(self._on_state(normals)) + rounding

    def successors(self, normals: Floats, levels: Floats) -> Floats:
        """The half-spaces over (y, u) in which every successor keeps normals · y ≤ levels."""
        return np.column_stack([normals @ self.A, normals @ self.B, levels - self.support(normals)])

    def pulled_in(self, rows: Floats, times: float) -> Floats:
        """Half-spaces over (y, some of u), less so many of the margins that checking them on the chip needs."""
        moved = rows.copy()
        moved[:, -1] -= times * max(self.margins.row, SETTINGS.least_margin) * np.abs(rows).sum(axis=1)
        return moved

    def box(self, entries: int, *, padding: float = 0.0) -> Floats:
        """Half-spaces for the box of the first entries of (y, u). `padding` moves those of the state outwards."""
        carried = np.append(~self.given, np.zeros(len(self.input_scale), bool))[:entries]
        extra = padding * carried * (self.upper - self.lower)[:entries] / 2
        axes = np.eye(entries)
        return np.column_stack(
            [np.vstack([axes, -axes]), np.r_[self.upper[:entries] + extra, extra - self.lower[:entries]]]
        )

    def over_argument(self, rows: Floats) -> Floats:
        """A matrix whose first d columns are for y, with columns for θ in the user's units in their place."""
        on_theta = np.zeros((len(rows), len(self.model.labels)))
        on_theta[:, self.used] = rows[:, : self.dimension] / self.scale
        return np.hstack([on_theta, rows[:, self.dimension :]])

    def scaled_gain(self, gain: Floats) -> Floats:
        """From the first entries of θ to the input in the user's units, as a gain from y to u."""
        whole = np.pad(gain, ((0, 0), (0, len(self.model.labels) - gain.shape[1])))
        return whole[:, self.used] * self.scale / self.input_scale[:, None]

    def _on_state(self, normals: Floats) -> Floats:
        return self.over_argument(normals)[:, : len(self.model.A)]


@dataclass(frozen=True)
class Rounding:
    """The number formats that a guard leaves room for, and a factor on that room."""

    dtypes: tuple[str, ...]
    spare: float = 1.0

    def margins(self, terms: int, governor: bool) -> Margins:
        shares = np.max([astuple(margins_for(dtype, terms, governor)) for dtype in self.dtypes], axis=0)
        return Margins(*(self.spare * shares).tolist())


def dynamics_of(model: Model, lower: Floats, upper: Floats, rounding: Rounding, plan_entries: int = 0) -> Dynamics:
    """`lower` and `upper` bound (θ, u). A guard that remembers a plan keeps every entry of ξ, for its gain."""
    (s, m), p, remembers = model.B.shape, len(model.labels), plan_entries > 0
    margins = rounding.margins(s + int(model.E.any(axis=0).sum()) + (plan_entries or m), remembers)
    reach = np.maximum(-lower, upper)
    previous = np.arange(p)[model.entries("previous input")]
    if len(previous):
        reach[previous] = reach[p:] = np.maximum(reach[previous], reach[p:])
    error = margins.value * (reach + np.abs(np.append(model.origin, model.input_origin)))

    limits = _hard_limits(model)
    step = np.vstack([np.hstack([model.A, model.E, model.B]), np.zeros((p - s, p + m))])
    given = np.arange(p) >= s
    matters = np.count_nonzero(np.vstack([step[:, :p], limits[:, :p]]), axis=0) > 0
    unused = np.isin(np.arange(p), previous) & (not remembers) | given
    used = np.flatnonzero(matters | ~unused)

    # A measured entry that moves slowly is a state that a small disturbance moves. Any other may land anywhere.
    half, middle = (model.given_upper - model.given_lower) / 2, (model.given_upper + model.given_lower) / 2
    slow = (model.given_change < half) & (not remembers)
    step[s:, s:p] = np.diag(slow)
    noise = np.abs(step) @ error + error[:p] + np.append(np.zeros(s), np.where(slow, model.given_change, half))
    drift = np.append(np.zeros(s), np.where(slow, 0.0, middle))
    limits[:, -1] -= np.abs(limits[:, :-1]) @ error

    # The chip adds the operating point to the input, which must not carry it past a limit.
    columns, widening = np.append(used, p + np.arange(m)), error * np.append(given, -2.0 * (model.input_origin != 0))
    step = step[np.ix_(used, columns)] * reach[columns] / reach[used, None]
    limits = np.column_stack([limits[:, columns] * reach[columns], limits[:, -1]])
    return Dynamics(
        model=model,
        used=used,
        scale=reach[used],
        input_scale=reach[p:],
        A=step[:, :-m],
        B=step[:, -m:],
        drift=drift[used] / reach[used],
        noise=noise[used] / reach[used],
        limits=limits / np.linalg.norm(limits[:, :-1], axis=1, keepdims=True),
        lower=((lower - widening) / reach)[columns],
        upper=((upper + widening) / reach)[columns],
        given=given[used],
        margins=margins,
        fixed_point=any(format_named(dtype).is_fixed for dtype in rounding.dtypes),
    )


def _hard_limits(model: Model) -> Floats:
    """Half-spaces over (θ, u), with [domain]. The limits on single inputs, present or previous, are left to the box."""
    (s, m), p, kinds = model.B.shape, len(model.labels), np.array(model.kinds, dtype=object)
    single = (np.count_nonzero(model.D, axis=1) == 1) & (kinds == "input")
    rows = np.column_stack([model.C, np.zeros((len(model.b), p - s)), model.D, model.b])
    rows = rows[~single & (kinds != "previous input") & rows[:, :-1].any(axis=1)]
    if model.domain is None:
        return rows
    return np.vstack([rows, np.column_stack([np.pad(model.domain.A, ((0, 0), (0, p - s + m))), model.domain.b])])
