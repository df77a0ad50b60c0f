"""A tree and its model, in the form that all checks share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from explicit_drmpc._arrays import Bools, Floats, Ints
from explicit_drmpc.cells import Unfolded, unfold
from explicit_drmpc.law import InputLimits, Law
from explicit_drmpc.model import Model
from explicit_drmpc.records import Tree
from explicit_drmpc.verify._settings import SETTINGS


@dataclass(frozen=True, eq=False)
class Subject:
    model: Model
    unfolded: Unfolded
    limits: InputLimits  # what the law's value is pulled into
    centre: Floats  # (p,) of the tree's box
    scale: Floats  # (p,) half its width
    input_scale: Floats  # (m,) half the range of each input
    feasible: Floats  # (k, p + 1) the set that the tree claims: its boundary and then its box, each row as stored
    acceptance: Floats  # (k,) by how much a·θ may exceed b in each of these rows before the lookup says outside
    unrounded: Floats  # (k, p + 1) the same rows before any rounding for a chip, by which they are recognised

    @classmethod
    def of(cls, law: Law) -> "Subject":
        model, unfolded = law.model, unfold(law.tree)
        tree = unfolded.tree
        feasible = np.vstack([np.unique(tree.boundary + 0.0, axis=0), box_rows(law.tree)])
        half_width = (law.tree.upper - law.tree.lower) / 2
        acceptance = tree.tolerance * np.r_[np.ones(len(feasible) - 2 * len(half_width)), half_width, half_width]
        centre, scale = (tree.upper + tree.lower) / 2, (tree.upper - tree.lower) / 2
        return cls(model, unfolded, law.input_limits, centre, scale, _input_scale(law), feasible, acceptance, feasible)

    @cached_property
    def of_domain(self) -> Bools:
        """(k,) the rows that are there because of [domain]: its own, and the box around what it left."""
        p, domain, rows = len(self.scale), self.model.domain, self.unrounded
        if domain is None:
            return np.zeros(len(rows), bool)
        cuts = np.column_stack([domain.A, np.zeros((len(domain.b), p - domain.dimension)), domain.b])
        difference = self.normalised(rows)[:, None] - self.normalised(cuts)
        apart = np.abs(difference[..., :-1]) @ self.scale + np.abs(difference @ np.append(self.centre, -1))
        of_box = np.arange(len(rows)) >= len(rows) - 2 * p
        return ((apart < SETTINGS.same_facet).any(axis=1) | of_box) & ~self.on_given_alone(rows)

    def on_given_alone(self, half_spaces: Floats) -> Bools:
        """No margin can be reserved on such rows, and none is needed."""
        s, weights = len(self.model.A), np.abs(self.normalised(half_spaces)[:, :-1]) * self.scale
        return (weights[:, :s].max(axis=1) < SETTINGS.same_facet) & weights[:, s:].any(axis=1)

    def sizes(self, normals: Floats) -> Floats:
        """What to divide a·θ − b by for a distance in θ / scale."""
        sizes = np.linalg.norm(normals * self.scale, axis=1)
        return np.where(sizes > 0, sizes, 1.0)

    def normalised(self, half_spaces: Floats) -> Floats:
        return half_spaces / self.sizes(half_spaces[:, :-1])[:, None]

    def unresolved(self, maps: Floats) -> Floats:
        """How much of the change in affine functions (…, p + 1) float64 cannot place, where that is not negligible.

        The functions are in shares of half their range. A steep one turns the rounding of a wall into a visible error.
        """
        change = SETTINGS.argument_tolerance * (np.abs(maps[..., :-1]) @ self.scale)
        return np.maximum(change - SETTINGS.input_tolerance / 100, 0.0)

    def laws_of(self, leaves: Ints) -> Floats:
        return self.unfolded.tree.laws[self.unfolded.tree.leaf_law[leaves]]

    def describe_facet(self, row: int) -> str:
        """A row of `feasible`, in the user's labels and absolute values."""
        facet = self.feasible[row]
        weights = np.abs(facet[:-1]) * self.scale
        facet = facet / (abs(facet[np.argmax(weights)]) or 1.0)
        terms = zip(facet[:-1], self.model.labels, weights > SETTINGS.same_facet * weights.max(), strict=True)
        left = " ".join(f"{factor:+.6g} {label}" for factor, label, shown in terms if shown)
        return f"the feasible set's facet {left} ≤ {affine(facet, self.model.origin):.9g}"


def affine(matrix: Floats, point: Floats) -> Floats:
    return matrix[..., :-1] @ point + matrix[..., -1]


def box_rows(tree: Tree) -> Floats:
    """(2p, p + 1): the box that a tree accepts on both sides of its mirror."""
    lower, upper, axes = tree.lower, tree.upper, np.eye(len(tree.lower))
    if tree.mirror >= 0:
        unused = (np.arange(len(lower)) == tree.mirror) & (lower <= 0)
        upper = np.where(unused, upper, np.minimum(upper, -lower))
        lower = -upper
    return np.column_stack([np.vstack([axes, -axes]), np.append(upper, -lower)])


def _input_scale(law: Law) -> Floats:
    """An input with no limit on one side is measured against the values that it takes."""
    lower, upper = law.model.input_set.bounding_box()
    if law.origin is None:
        taken = np.median(np.abs(law.tree.laws) @ np.append(np.maximum(-law.tree.lower, law.tree.upper), 1), axis=0)
    else:
        laws, regions = law.tree.laws[law.region_law], law.regions
        used = np.abs(np.einsum("rij,rj->ri", laws[:, :, :-1], regions.centres) + laws[:, :, -1]).max(axis=0)
        taken = np.maximum(used, np.abs(laws[np.argmax(regions.radii), :, :-1]) @ regions.scale)
    return np.where(np.isfinite(upper - lower), (upper - lower) / 2, np.where(taken > 0, taken, 1.0))
