"""A table in the form that all checks share."""

from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.cells import Unfolded, unfold
from explicit_drmpc.table import Law


@dataclass(frozen=True, eq=False)
class Subject:
    law: Law
    unfolded: Unfolded
    centre: Floats  # (p,) of the table's box
    scale: Floats  # (p,) half its width
    input_scale: Floats  # (m,) half the range of each input
    feasible: Floats  # (·, p + 1) the set that the table claims: its boundary and its box, each row as stored
    acceptance: Floats  # (·,) by how much a·θ may exceed b in each of these rows before the lookup says outside

    @classmethod
    def of(cls, law: Law) -> "Subject":
        unfolded = unfold(law.tree)
        tree = unfolded.tree
        lower, upper = law.tree.lower, law.tree.upper
        if law.tree.mirror >= 0:
            unused = (np.arange(len(lower)) == law.tree.mirror) & (lower <= 0)
            upper = np.where(unused, upper, np.minimum(upper, -lower))
            lower = -upper
        boundary, axes = np.unique(tree.boundary + 0.0, axis=0), np.eye(len(lower))
        feasible = np.vstack([boundary, np.column_stack([axes, upper]), np.column_stack([-axes, -lower])])
        half_width = (law.tree.upper - law.tree.lower) / 2
        acceptance = tree.tolerance * np.concatenate([np.ones(len(boundary)), half_width, half_width])
        centre, scale = (tree.upper + tree.lower) / 2, (tree.upper - tree.lower) / 2
        return cls(law, unfolded, centre, scale, _input_scale(law), feasible, acceptance)

    def sizes(self, normals: Floats) -> Floats:
        """What to divide a·θ − b by for a distance in θ / scale."""
        sizes = np.linalg.norm(normals * self.scale[: normals.shape[1]], axis=1)
        return np.where(sizes > 0, sizes, 1.0)

    def normalised(self, half_spaces: Floats) -> Floats:
        return half_spaces / self.sizes(half_spaces[:, :-1])[:, None]

    def laws_of(self, leaves: Ints) -> Floats:
        return self.unfolded.tree.laws[self.unfolded.tree.leaf_law[leaves]]

    def describe_facet(self, row: int) -> str:
        """A row of `feasible`, in the user's labels."""
        facet = self.feasible[row]
        weights = np.abs(facet[:-1]) * self.scale
        facet = facet / (abs(facet[np.argmax(weights)]) or 1.0)
        terms = zip(facet[:-1], self.law.problem.argument_labels, weights > 1e-9 * weights.max(), strict=True)
        left = " ".join(f"{factor:+.6g} {label}" for factor, label, shown in terms if shown)
        return f"the feasible set's facet {left} ≤ {facet[-1]:.9g}"


def affine(matrix: Floats, point: Floats) -> Floats:
    return matrix[..., :-1] @ point + matrix[..., -1]


def _input_scale(law: Law) -> Floats:
    """An input with no limit on one side is measured against the values that it takes."""
    lower, upper = law.problem.input_set.bounding_box()
    laws = law.tree.laws[law.region_law]
    used = np.abs(np.einsum("rij,rj->ri", laws[:, :, :-1], law.regions.centres) + laws[:, :, -1]).max(axis=0)
    swing = np.abs(laws[np.argmax(law.regions.radii), :, :-1]) @ law.regions.scale
    taken = np.maximum(used, swing)
    return np.where(np.isfinite(upper - lower), (upper - lower) / 2, np.where(taken > 0, taken, 1.0))
