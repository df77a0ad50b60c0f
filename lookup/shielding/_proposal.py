"""The law behind a shield: a tree, and a small network that follows it."""

from dataclasses import dataclass

import numpy as np

from lookup._arrays import Floats, Ints
from lookup.shielding._rows import affine


@dataclass(frozen=True, eq=False)
class Layer:
    """Appends k values to a list: weights · (values[reads], 1), each clamped to its finite bounds."""

    reads: Ints
    weights: Floats  # (k, len(reads) + 1)
    lower: Floats  # (k,) zero for a rectifier
    upper: Floats  # (k,)


@dataclass(frozen=True, eq=False)
class Proposal:
    """A list of values: θ, then the m values of the tree's law within these bounds, then those of each layer.

    The tree's boundary facets are not tested.
    """

    lower: Floats  # (m,) finite
    upper: Floats  # (m,)
    layers: tuple[Layer, ...]
    targets: Ints  # which values are proposed: (1, m) an input for a shield, or (·, n) plans for a governor

    def values(self, theta: Floats, from_tree: Floats) -> Floats:
        values = np.hstack([theta, np.clip(from_tree, self.lower, self.upper)])
        for layer in self.layers:
            values = np.hstack([values, affine(layer.weights, values[:, layer.reads]).clip(layer.lower, layer.upper)])
        return values

    def __call__(self, theta: Floats, from_tree: Floats) -> Floats:
        """The targets (k, targets, ·) at k arguments, given the tree's values there."""
        return self.values(theta, from_tree)[:, self.targets]
