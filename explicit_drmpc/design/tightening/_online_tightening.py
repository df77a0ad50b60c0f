"""The tightening as a linear function of the deadbeat sequences, for designs that choose them by optimisation.

    τₗ ≥ c·zₗⁱ + e·wₗⁱ  for each vertex i,   τₗ ≥ 0,   and step k loses  Σ over l < k of τₗ

This says the same as a row for each of the pᴹ combinations of p vertices, with p · M rows for each limit.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.tightening._deadbeat_sequences import Family


@dataclass(frozen=True, eq=False)
class Epigraph:
    """rows · (y, τ) ≤ bounds says that τ[group, step, limit] is at least each vertex's effect on that limit.

    y[group, vertex] picks a response from the family.
    """

    rows: sparse.csr_matrix
    bounds: Floats
    effects: sparse.csr_matrix  # (M · r, columns) the sum of τ over the groups; kept at zero or above
    choice_shape: tuple[int, int, int]

    @classmethod
    def of(cls, model: ScaledModel, family: Family, groups: Floats) -> "Epigraph":
        count, vertices, _ = groups.shape
        on_choice = np.concatenate(model.limits @ family.free)
        each = sparse.identity(len(on_choice))
        choices = sparse.kron(sparse.identity(count * vertices), on_choice)
        maxima = sparse.kron(sparse.identity(count), sparse.vstack([each] * vertices))
        effects = sparse.hstack([sparse.csr_matrix((len(on_choice), choices.shape[1])), *[each] * count], format="csr")
        return cls(
            rows=sparse.vstack([sparse.hstack([choices, -maxima]), -effects], format="csr"),
            bounds=np.append(-family.respond(groups).on_limits(model), np.zeros(len(on_choice))),
            effects=effects,
            choice_shape=(count, vertices, on_choice.shape[1]),
        )

    def choices(self, variables: Floats) -> Floats:
        return variables[: np.prod(self.choice_shape)].reshape(self.choice_shape)

    def weighted_sum(self, weights: np.ndarray) -> sparse.csr_matrix:
        """(r, columns): each limit's effects, added over the steps with these weights (M,)."""
        return sparse.kron(weights[None], sparse.identity(self.effects.shape[0] // len(weights))) @ self.effects
