"""The line or plane through the controller's argument that a figure shows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from numbers import Integral

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.errors import BadInput
from explicit_drmpc.law import Law
from explicit_drmpc.plots._clipping import clip_squares
from explicit_drmpc.plots._settings import STYLE
from explicit_drmpc.simulation import Section, Subject, subject_of

Entry = str | int  # a label, or an index from 0
Fixed = Mapping[str, float] | Mapping[int, float] | Mapping[Entry, float]


@dataclass(frozen=True, eq=False)
class Slice:
    """The entries `axes` of θ vary, and the others keep their values in `point`. All values are absolute."""

    law: Law
    subject: Subject
    axes: tuple[int, ...]  # one or two
    point: Floats  # (p,)

    @property
    def fixed(self) -> dict[int, float]:
        return {index: float(value) for index, value in enumerate(self.point) if index not in self.axes}

    @property
    def settings(self) -> list[str]:
        """The fixed entries, such as "speed = 0"."""
        return [f"{self.law.model.labels[i]} = {value:.4g}" for i, value in self.fixed.items()]

    def completed(self, values: Sequence[float]) -> Floats:
        """The argument at a point given along the two axes, or by its leading entries: the slice supplies the rest."""
        theta, state_size = self.point.copy(), len(self.law.problem.states)
        if len(values) == len(self.axes) and len(values) != state_size:
            theta[list(self.axes)] = values
        elif state_size <= len(values) <= len(theta):
            theta[: len(values)] = values
        else:
            labels = ", ".join(self.law.model.labels)
            raise BadInput(f"A start has {len(values)} numbers. Give one for each axis, or the entries {labels}.")
        return theta

    def boundary_points(self, count: int) -> Floats:
        """Arguments (count, p) that are evenly spaced around the outline."""
        rim, along = self.rim()
        stops = (np.arange(count) + 0.5) / max(count, 1) * along[-1]
        return self.lift(np.column_stack([np.interp(stops, along, coordinate) for coordinate in rim.T]))

    def rim(self) -> tuple[Floats, Floats]:
        """The outline, closed and pulled just inside, and the distance along it to each corner as a figure shows it."""
        corners = self.outline + STYLE.rim_retreat * (self.outline.mean(axis=0) - self.outline)
        closed = np.vstack([corners, corners[:1]])
        return closed, np.append(0, np.cumsum(np.linalg.norm(np.diff(closed, axis=0) / np.ptp(closed, axis=0), axis=1)))

    def lift(self, points: Floats) -> Floats:
        """The arguments (…, p) at points (…, 2) of the slice. A line ignores the second coordinate."""
        inner = self.law.model.origin + self.subject.centre
        base = self.point + STYLE.slice_nudge * (inner - self.point)
        theta = np.broadcast_to(base, (*points.shape[:-1], len(base))).copy()
        theta[..., self.axes] = points[..., : len(self.axes)]
        return theta

    @cached_property
    def regions(self) -> tuple[Ints, Floats]:
        """The regions that the slice meets, and their polygons (k, corners, 2), padded with the last corner."""
        return self._cut(self.law.regions.facets, self.law.regions.facet_start)

    @cached_property
    def outline(self) -> Floats:
        """The feasible set's polygon (corners, 2). It has no corners if the slice misses the set."""
        feasible, axes, origin = self.subject.feasible, list(self.axes), self.law.model.origin
        if feasible.covers is None:
            return self._cut(feasible.rows, np.array([0, len(feasible.rows)]))[1].reshape(-1, 2)
        # A governor's set has no list of facets, so rays feel for it from a point that linear programs find.
        base = self.lift(np.zeros(2)) - origin
        section = Section.fixing({index: base[index] for index in self.fixed}, len(base))
        if (corners := feasible.corners(section)) is None:
            return np.zeros((0, 2))
        inner = section(corners.mean(axis=0))
        if not feasible.covers(inner[None])[0]:
            return np.zeros((0, 2))
        middle = (origin + inner)[axes]

        def reached(rays: Floats) -> Floats:
            return rays * feasible.reach(inner, rays @ np.eye(len(inner))[axes])[:, None]

        if len(axes) == 1:
            ends = middle + reached(np.array([[-1.0], [1], [1], [-1]]))
            return np.column_stack([ends, [0, 0, 1, 1]])
        angles = np.linspace(0, 2 * np.pi, STYLE.outline_rays, endpoint=False)
        circle, stretch = np.column_stack([np.cos(angles), np.sin(angles)]), np.diag(feasible.scale[axes])
        for _ in range(3):  # each round spreads the rays more evenly around a thin set
            points = reached(circle @ stretch.T)
            stretch[:] = np.linalg.cholesky(points.T @ points)
        return middle + points

    def _cut(self, facets: Floats, start: Ints) -> tuple[Ints, Floats]:
        """Clip in units of the feasible set's box. A line is a strip whose second coordinate runs from 0 to 1."""
        tree, origin, axes = self.law.tree, self.law.model.origin, list(self.axes)
        lower, upper = np.append((origin + tree.lower)[axes], 0)[:2], np.append((origin + tree.upper)[axes], 1)[:2]
        middle, half = (lower + upper) / 2, (upper - lower) / 2
        rows = np.zeros((len(facets), 3))
        rows[:, : len(axes)] = facets[:, axes] * half[: len(axes)]
        rows[:, 2] = facets @ np.append(origin - self.lift(middle), 1)
        kept, polygons = clip_squares(rows, start)
        return kept, middle + half * polygons


def choose_slice(law: Law, axes: Sequence[Entry] | None = None, at: Fixed | None = None) -> Slice:
    """By default the first two free entries vary. The rest are at the operating point, or central if that misses."""
    labels = law.model.labels
    fixed = {index_of(entry, labels): value for entry, value in (at or {}).items()}
    if axes is None:
        free = [index for index in range(len(labels)) if index not in fixed][:2]
    else:
        free = [index_of(entry, labels) for entry in ([axes] if isinstance(axes, str) else axes)]
    if len(free) not in (1, 2) or len(set(free)) < len(free) or set(free) & set(fixed):
        raise BadInput(f"A figure needs one or two different axes that are not fixed. Choose from {', '.join(labels)}.")
    if not np.isfinite(list(fixed.values())).all():
        raise BadInput("A slice is fixed at NaN or an infinity. Give finite numbers.")

    subject, origin = subject_of(law), law.model.origin

    def defaults() -> Iterator[Floats]:
        yield origin
        yield origin + subject.centre
        section = Section.fixing({index: value - origin[index] for index, value in fixed.items()}, len(labels))
        if (corners := subject.feasible.corners(section)) is not None:
            yield origin + section(corners.mean(axis=0))

    for default in defaults():
        view = Slice(law, subject, tuple(free), np.array([fixed.get(i, value) for i, value in enumerate(default)]))
        if len(view.outline):
            return view
    lower, upper = origin + law.tree.lower, origin + law.tree.upper
    ranges = ", ".join(f"{labels[i]} from {lower[i]:.4g} to {upper[i]:.4g}" for i in fixed)
    raise BadInput(
        f"The slice at {', '.join(view.settings)} misses the feasible set. Move it inwards: the set has {ranges}."
    )


def index_of(entry: Entry, labels: Sequence[str]) -> int:
    if isinstance(entry, Integral) and 0 <= entry < len(labels):
        return int(entry)
    if entry in labels:
        return labels.index(entry)
    guess = "".join(f" Did you mean {near!r}?" for near in get_close_matches(str(entry), labels, n=1))
    raise BadInput(f"There is no {entry!r}.{guess} Choose from {', '.join(labels)}.")
