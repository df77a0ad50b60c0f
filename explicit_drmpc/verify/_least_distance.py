"""The designed QP as a least-distance problem, in which a residual bounds a distance."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from explicit_drmpc._arrays import Floats
from explicit_drmpc.records import MPQP, Design
from explicit_drmpc.verify._settings import SETTINGS
from explicit_drmpc.verify._subject import Subject


@dataclass(frozen=True, eq=False)
class LeastDistance:
    """minimise ½ |v|² subject to M v ≤ d·(θ, 1), and apply u = U v + free·(θ, 1).

    The QP's own inequalities come first. Each row is divided by the range of its right-hand side, and v is scaled so
    that a change of length 1 moves no input by more than half its range.
    """

    M: Floats  # (rows, n)
    d: Floats  # (rows, p + 1)
    U: Floats  # (m, n)
    free: Floats  # (m, p + 1)
    names: tuple[str, ...]  # (rows,)
    basis: Floats  # the QP's z is basis v + optimum·(θ, 1)
    optimum: Floats

    @classmethod
    def of(cls, design: Design, subject: Subject) -> "LeastDistance":
        """Raises LinAlgError unless the QP is strictly convex."""
        qp = design.qp
        basis, particular, leftover = _solve_equalities(qp)
        # so that basisᵀ H basis is a multiple of I
        if basis.size:
            basis = solve_triangular(np.linalg.cholesky(basis.T @ qp.H @ basis), basis.T, lower=True).T
        optimum = particular - basis @ (basis.T @ (qp.H @ particular + np.column_stack([qp.F, qp.f])))
        basis = basis / (np.max(np.linalg.norm(design.input_z @ basis, axis=1) / subject.input_scale) or 1.0)

        axes = np.eye(len(qp.lower))
        cuts = np.column_stack([np.vstack([-qp.A_theta, -axes, axes]), np.r_[qp.b_theta, qp.upper, -qp.lower]])
        sides = np.vstack([np.column_stack([qp.B, qp.b]), cuts[np.isfinite(cuts[:, -1])]])
        A = np.vstack([qp.A, np.zeros((len(sides) - len(qp.b), len(qp.f)))])
        M = A @ basis
        sizes = np.maximum(_reach(sides, subject), np.linalg.norm(M, axis=1))
        sizes = np.where(sizes > 0, sizes, 1.0)[:, None]
        leftover = leftover / (_reach(particular * np.sqrt(np.abs(np.diag(qp.H)))[:, None], subject).max() or 1.0)
        leftover = leftover[_reach(leftover, subject) > SETTINGS.rank_tolerance]
        M = np.vstack([M / sizes, np.zeros((2 * len(leftover), M.shape[1]))])
        d = np.vstack([(sides - A @ optimum) / sizes, leftover, -leftover])
        free = design.input_z @ optimum + np.column_stack([design.input_theta, design.input_offset])
        names = (*design.row_names, *["a limit on the current state"] * (len(M) - len(qp.b)))
        return cls(M, d, design.input_z @ basis, free, names, basis, optimum)

    def distance(self, other: "LeastDistance", subject: Subject) -> float:
        """How far two problems are apart, whatever rotation of v lies between them."""
        if self.M.shape != other.M.shape:
            return 1.0
        mine, theirs = (np.vstack([one.M, one.U / subject.input_scale[:, None]]) for one in (self, other))
        left, _, right = np.linalg.svd(mine.T @ theirs)
        sides = _reach(self.d - other.d, subject) / np.maximum(1.0, _reach(self.d, subject))
        rows = np.abs(mine @ left @ right - theirs).max(initial=0.0)
        return float(max(rows, sides.max(initial=0.0), self.unconstrained_distance(other, subject)))

    def unconstrained_distance(self, other: "LeastDistance", subject: Subject) -> float:
        """How far the inputs of two problems are apart where no constraint is active."""
        sizes = np.maximum(subject.input_scale, _reach(self.free, subject))
        return float(np.max(_reach(self.free - other.free, subject) / sizes))


def _reach(maps: Floats, subject: Subject) -> Floats:
    """The greatest magnitude of each affine function on the table's box."""
    return np.abs(maps[:, :-1] @ subject.centre + maps[:, -1]) + np.abs(maps[:, :-1]) @ subject.scale


def _solve_equalities(qp: MPQP) -> tuple[Floats, Floats, Floats]:
    """z = basis w + particular·(θ, 1) solves the equalities wherever leftover·(θ, 1) = 0."""
    diagonal = np.diag(qp.H)
    unit = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))[:, None]
    lengths = np.linalg.norm(qp.A_eq * unit.T, axis=1, keepdims=True)
    lengths[lengths == 0] = 1.0
    left, singular, right = np.linalg.svd(qp.A_eq * unit.T / lengths)
    rank = int(np.sum(singular > SETTINGS.rank_tolerance))
    sides = left.T @ (np.column_stack([qp.B_eq, qp.b_eq]) / lengths)
    return unit * right[rank:].T, unit * right[:rank].T @ (sides[:rank] / singular[:rank, None]), sides[rank:]
