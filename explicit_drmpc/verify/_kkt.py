"""The optimality conditions at the vertices of regions.

Let v(θ) be the affine point that holds a region's active rows S with equality. For any μ ≥ 0, v is the exact optimum
once the cost's gradient is moved by r = v + M_Sᵀ μ and each row by its violation. Moving the gradient back moves the
optimum by at most |r|, so |r| bounds the error of the input, however ill-conditioned S is. The least |r| and the
violations are convex in θ, so the vertices decide.
"""

from collections.abc import Iterator

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.cells import Pieces, row_maxima
from explicit_drmpc.numerics import nonnegative_least_squares
from explicit_drmpc.records import MPQP, Regions
from explicit_drmpc.verify._findings import Counterexample, Finding, Worst, case_near
from explicit_drmpc.verify._least_distance import LeastDistance
from explicit_drmpc.verify._precise import precise_optimiser
from explicit_drmpc.verify._settings import SETTINGS
from explicit_drmpc.verify._subject import Subject, affine


class ActiveSets:
    """The optimisers and multipliers of some regions, from their active sets alone.

    Given the `qp`, the optimisers of nearly dependent sets come from it, in many digits.
    """

    def __init__(self, program: LeastDistance, regions: Regions, chosen: Ints, qp: MPQP | None = None) -> None:
        self._program = program
        first, counts = regions.active_start[chosen], np.diff(regions.active_start)[chosen]
        slots = np.arange(max(1, counts.max()))
        used = slots < counts[:, None]
        # Short sets are filled up with an extra zero row, which gets a direction of its own in each slot.
        self._rows = np.full(used.shape, len(program.M))
        self._rows[used] = regions.active[(first[:, None] + slots)[used]]
        M, d = (np.vstack([part, np.zeros(part.shape[1])])[self._rows] for part in (program.M, program.d))
        Q, R = np.linalg.qr(np.concatenate([M, np.eye(len(slots)) * ~used[:, None]], axis=2).swapaxes(1, 2))
        R[:, slots, slots] += R[:, slots, slots] == 0  # dependent rows show in the residuals
        along = np.linalg.solve(R.swapaxes(1, 2), d)
        self._optimisers = Q[:, : program.M.shape[1]] @ along
        if qp is not None:
            for own in np.flatnonzero(np.abs(R[:, slots, slots]).min(axis=1) < SETTINGS.nearly_dependent):
                z = precise_optimiser(qp, regions.active_of(chosen[own]))
                self._optimisers[own] = np.linalg.pinv(program.basis) @ (z - program.optimum)
        self._off_rows = M @ self._optimisers - d
        self._multipliers = -np.linalg.solve(R, along)
        self._gradients = self._optimisers + M.swapaxes(1, 2) @ self._multipliers
        self.input_laws: Floats = program.U @ self._optimisers + program.free

    def examine(self, shapes: Pieces, subject: Subject) -> Iterator[Finding]:
        """The worst violation of a row, the bound on the input's error, and the greatest |v|."""
        program, own = self._program, shapes.source
        rows = np.repeat(self._rows[own], shapes.sizes, axis=0)
        v = shapes.apply(self._optimisers[own])
        allowed = np.repeat(subject.unresolved(np.linalg.norm(self._optimisers[own], axis=1)), shapes.sizes)
        # Each row's excess M v − d·(θ, 1) − allowed is affine in these.
        points = np.column_stack([allowed, v, shapes.points])
        limits = np.column_stack([-np.ones(len(program.M)), program.M, -program.d])
        first = affine(limits, points[0])
        greatest = row_maxima(limits, points, np.full(len(limits), first.max()))
        row = int(np.argmax(np.where(greatest > first.max(), greatest, first)))
        excess = affine(limits[row], points.T)
        yield "regions", _worst(shapes, excess, int(np.argmax(excess)), program.names[row])
        off = np.abs(shapes.apply(self._off_rows[own])) - allowed[:, None]
        vertex, slot = divmod(int(np.argmax(off)), off.shape[1])
        if rows[vertex, slot] < len(program.M):
            yield "regions", _worst(shapes, off[:, slot], vertex, program.names[rows[vertex, slot]])

        # With the multipliers that are negative set to zero. No row of M is longer than 1.
        residuals = np.linalg.norm(shapes.apply(self._gradients[own]), axis=1)
        residuals -= np.minimum(shapes.apply(self._multipliers[own]), 0.0).sum(axis=1) + allowed
        settled = SETTINGS.refine_above
        for vertex in sorted(np.flatnonzero(residuals > settled).tolist(), key=lambda vertex: -residuals[vertex]):
            if settled < residuals[vertex] < np.inf:
                active = rows[vertex][rows[vertex] < len(program.M)]
                least = nonnegative_least_squares(program.M[active].T, -v[vertex])[1]
                residuals[vertex] = min(residuals[vertex], least - allowed[vertex])
                settled = max(settled, residuals[vertex])
        yield "multipliers", _worst(shapes, residuals, int(np.argmax(residuals)), "the sign of a multiplier")
        yield "length", Worst(float(np.linalg.norm(v, axis=1).max()))


def _worst(shapes: Pieces, excess: Floats, vertex: int, limit: str) -> Worst:
    return Worst(float(excess[vertex]), Counterexample(case_near(shapes, excess, vertex)[1], limit))
