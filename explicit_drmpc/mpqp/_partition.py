"""The solution of an mpQP, as users see it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.errors import BadInput
from explicit_drmpc.mpqp._location import deepest_regions
from explicit_drmpc.mpqp._settings import SETTINGS
from explicit_drmpc.records import MPQP, Regions


@dataclass(frozen=True, eq=False)
class Region:
    """The parameters with A θ ≤ b. Each affine map is a matrix [K | k], whose value is K θ + k."""

    A: Floats
    b: Floats
    centre: Floats
    active_set: Ints  # rows of the mpQP's A
    optimiser: Floats  # (n, p + 1)
    multipliers: Floats  # (len(active_set), p + 1)
    equality_multipliers: Floats  # (rows of A_eq, p + 1); the least such, if equalities are dependent


@dataclass(frozen=True, eq=False)
class Partition:
    """Critical regions that tile the whole feasible set: a sequence of `Region`, held as packed arrays."""

    qp: MPQP
    regions: Regions
    optimisers: Floats  # (R, n, p + 1)

    def __len__(self) -> int:
        return len(self.regions)

    def __iter__(self) -> Iterator[Region]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: int) -> Region:
        index, qp = range(len(self))[index], self.qp
        facets, active, optimiser = self.regions.facets_of(index), self.regions.active_of(index), self.optimisers[index]
        # H z + f + F θ + Aᵀλ + A_eqᵀμ = 0, solved with unit columns and comparable rows.
        weight = 1 / np.sqrt(np.where(np.diag(qp.H) > 0, np.diag(qp.H), np.abs(qp.H).max() or 1.0))[:, None]
        normals = np.concatenate([qp.A[active], qp.A_eq]).T * weight
        length = np.linalg.norm(normals, axis=0)
        length[length == 0] = 1.0
        gradient = (qp.H @ optimiser + np.column_stack([qp.F, qp.f])) * weight
        duals = np.linalg.lstsq(normals / length, -gradient, rcond=SETTINGS.singular)[0] / length[:, None]
        centre = self.regions.centres[index]
        return Region(
            facets[:, :-1], facets[:, -1], centre, active, optimiser, duals[: len(active)], duals[len(active) :]
        )

    def locate(self, theta: ArrayLike) -> Ints:
        """The index of the region that holds θ, or −1 if θ is infeasible. Takes (p,) or (k, p); O(R) for each θ."""
        points, regions = self._points(theta), self.regions
        flat = points.reshape(-1, points.shape[-1])
        found = deepest_regions(flat, regions.feasible, regions.facet_start, regions.facets)
        return found.reshape(points.shape[:-1])[()]

    def evaluate(self, theta: ArrayLike) -> Floats:
        """The optimiser z: (n,) for one θ, or (k, n) for k. Raises `lookup.OutsideDomain` if a θ is infeasible."""
        points, found = self._points(theta), self.locate(theta)
        if np.any(found < 0):
            from lookup import OutsideDomain

            outside = np.atleast_2d(points)[np.argmin(found)]
            raise OutsideDomain(f"The mpQP has no solution at θ = {outside.tolist()}. Test points with locate() first.")
        laws = self.optimisers[found]
        return np.einsum("...ij,...j->...i", laws[..., :-1], points) + laws[..., -1]

    def _points(self, theta: ArrayLike) -> Floats:
        p = len(self.regions.scale)
        try:
            points = np.array(theta, dtype=np.float64, order="C", ndmin=1)
        except (TypeError, ValueError):
            raise BadInput(f"θ is not an array of numbers. Give {p} numbers, or rows of {p}.") from None
        if points.ndim > 2 or points.shape[-1] != p:
            raise BadInput(f"θ has shape {points.shape}, but the mpQP has {p} parameters. Give ({p},) or (k, {p}).")
        return points
