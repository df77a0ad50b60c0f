"""Points on the boundary of the feasible set, and the faces that a disturbance can push the state towards."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import OptimizeResult, linprog

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import NumericalFailure
from explicit_drmpc.records import MPQP, Regions
from explicit_drmpc.simulation._settings import SETTINGS
from explicit_drmpc.simulation._subject import Subject


@dataclass(frozen=True, eq=False)
class Outline:
    centre: Floats  # (p,) inside the feasible set
    points: Floats  # (count, p) on its boundary
    faces: Floats  # (·, p + 1) half-spaces that hold the set and touch it


def outline_of(subject: Subject, count: int, rng: np.random.Generator) -> Outline:
    probes = count if subject.regions is not None else max((count + 1) // 2, SETTINGS.boundary_probes)
    directions = rng.standard_normal((probes, len(subject.scale)))
    directions[:, len(subject.problem.loop.A) :] = 0  # a bound on the reference is no challenge to the controller
    if subject.regions is not None:
        return _from_table(subject.regions, directions)
    return _from_qp(subject.qp, subject.scale, directions, count)


def _from_table(regions: Regions, directions: Floats) -> Outline:
    """Follow rays from the centre to the first facet that they meet."""
    centre = regions.centres.mean(axis=0)
    normals, slack = regions.feasible[:, :-1], regions.feasible @ np.append(-centre, 1)
    points = [centre + ray / np.max(normals @ ray / slack) for ray in directions * regions.scale]
    return Outline(centre, np.array(points), regions.feasible)


def _from_qp(qp: MPQP, scale: Floats, rays: Floats, count: int) -> Outline:
    """Two LPs for each ray, so the set is never projected: one finds a corner, and one follows a ray."""
    lifted = _LiftedSet(qp, scale)
    directions = -rays
    directions[1::2] = rays[0:-1:2]  # opposite corners, so that their mean is well inside
    corners = np.array([lifted.corner(direction) for direction in directions])
    centre = corners.mean(axis=0)
    hits = [lifted.hit(centre, ray) for ray in rays]
    points = np.vstack([(hit, corner) for (hit, _), corner in zip(hits, corners, strict=True)])
    normals = np.vstack([(normal, direction) for (_, normal), direction in zip(hits, directions, strict=True)])
    faces = np.column_stack([normals / scale, np.sum(normals * points, axis=1)])
    points = centre + (1 - SETTINGS.start_retreat) * (points[:count] - centre)
    return Outline(centre * scale, points * scale, faces)


class _LiftedSet:
    """The QP's constraints over (θ / scale, z, t), where t is the length of a ray."""

    def __init__(self, qp: MPQP, scale: Floats) -> None:
        self.size, variables = len(scale), len(qp.f)
        cuts = np.hstack([qp.A_theta * scale, np.zeros((len(qp.b_theta), variables))])
        self.A, self.b = _unit_rows(np.vstack([np.hstack([-qp.B * scale, qp.A]), cuts]), np.append(qp.b, qp.b_theta))
        self.A_eq, self.b_eq = _unit_rows(np.hstack([-qp.B_eq * scale, qp.A_eq]), qp.b_eq)
        self.bounds = [*zip(qp.lower / scale, qp.upper / scale, strict=True), *[(None, None)] * (variables + 1)]

    def corner(self, direction: Floats) -> Floats:
        cost = np.append(-direction, np.zeros(len(self.bounds) - self.size))
        return self._minimise(cost, self.A_eq, self.b_eq).x[: self.size]

    def hit(self, origin: Floats, ray: Floats) -> tuple[Floats, Floats]:
        """Where the ray leaves the set, and the outward normal there: the multipliers of θ − t·ray = origin."""
        on_ray = np.eye(self.size, len(self.bounds))
        on_ray[:, -1] = -ray
        cost = np.append(np.zeros(len(self.bounds) - 1), -1)
        result = self._minimise(cost, np.vstack([on_ray, self.A_eq]), np.append(origin, self.b_eq))
        return result.x[: self.size], result.eqlin.marginals[: self.size]

    def _minimise(self, cost: Floats, A_eq: Floats, b_eq: Floats) -> OptimizeResult:
        for method in ("highs-ds", "highs-ipm"):
            result = linprog(cost, self.A, self.b, A_eq, b_eq, self.bounds, method=method)
            if result.status == 0:
                return result
        raise NumericalFailure(
            f"No point on the boundary of the feasible set was found ({result.message}). Try a shorter horizon."
        )


def _unit_rows(A: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Rows of length one, with a zero column added for t."""
    lengths = np.linalg.norm(A, axis=1)
    lengths[lengths == 0] = 1
    return np.column_stack([A / lengths[:, None], np.zeros(len(b))]), b / lengths
