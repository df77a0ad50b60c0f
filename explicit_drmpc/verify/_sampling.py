"""The lookup controller against the implicit solver: in every region, at random states and along the boundary."""

from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Bools, Floats
from explicit_drmpc.design import ImplicitController
from explicit_drmpc.law import Law
from explicit_drmpc.numerics import count_threads, on_threads
from explicit_drmpc.records import MPQP, Regions
from explicit_drmpc.verify._findings import Check, Counterexample, Worst
from explicit_drmpc.verify._precise import precise_input
from explicit_drmpc.verify._settings import SETTINGS
from explicit_drmpc.verify._subject import Subject


@dataclass(frozen=True, eq=False)
class Comparison:
    states: int
    max_error: float  # as a share of half the input's range
    checks: tuple[Check, ...]


def compare(law: Law, subject: Subject) -> Comparison:
    design, facets = law.design, subject.normalised(subject.feasible)
    states = _states(law.regions, subject, facets)
    table = law.controller().evaluate(states + law.model.origin)
    # Unlike `ImplicitController.evaluate`, this spends no time on fallbacks for the states outside.
    batches = np.array_split(states, min(count_threads(), len(states)))
    solved = on_threads(lambda batch: ImplicitController.from_design(design).optimisers(batch), batches)
    z, solvable = map(np.concatenate, zip(*solved, strict=True))

    both = np.flatnonzero(table.inside & solvable)
    u = table.u - law.model.input_origin
    optimal = z @ design.input_z.T + states @ design.input_theta.T + design.input_offset
    errors = (np.abs(u[both] - optimal[both]) / subject.input_scale).max(axis=1)
    error = Worst(0.0)
    for rank, at in enumerate(both[np.argsort(errors)[::-1]]):
        found = _difference(law, subject, states[at], u[at], optimal[at])
        disputed = found.excess > SETTINGS.input_tolerance and rank < SETTINGS.random_states
        if disputed:
            found = _looked_into(law, subject, states[at], u[at], optimal[at])
        error = Worst.of([error, found])
        if not disputed or found.excess > SETTINGS.input_tolerance:
            break

    def disagreement(at: int) -> Worst:
        depth = abs(np.max(facets[:, :-1] @ states[at] - facets[:, -1]))
        finding = "inside, but the QP has no solution" if table.inside[at] else "outside, but the QP has a solution"
        return Worst(depth, Counterexample(states[at], finding))

    differ = np.flatnonzero(table.inside != solvable)
    differ = differ[table.inside[differ] | _keeps_rows(design.qp, z[differ], states[differ])]
    misplaced = Worst.of([Worst(0.0), *map(disagreement, differ.tolist())])
    checks = (
        error.judged(
            "sampled inputs",
            SETTINGS.input_tolerance,
            f"The lookup gives the implicit solver's input at {len(both):,} states, in every region.",
            "The lookup and the implicit solver differ in {limit}.",
        ),
        misplaced.judged(
            "sampled outside",
            SETTINGS.undecided_band,
            f"They agree on which of {len(states):,} states are outside.",
            "The lookup takes a state for {limit}.",
        ),
    )
    return Comparison(len(states), float(errors.max(initial=0.0)), tuple(check.absolute(law.model) for check in checks))


def _difference(
    law: Law, subject: Subject, state: Floats, u: Floats, optimal: Floats, allowed: Floats | float = 0.0
) -> Worst:
    excess = np.abs(u - optimal) / subject.input_scale - allowed
    label = law.problem.inputs[int(np.argmax(excess))]
    return Worst(excess.max(), Counterexample(state, label, u, optimal_input=optimal))


def _looked_into(law: Law, subject: Subject, state: Floats, u: Floats, solved: Floats) -> Worst:
    """The difference beyond what float64 cannot resolve in the laws nearby; if it is large, from the true optimum."""
    misses = np.maximum.reduceat(law.regions.facets @ np.append(state, -1.0), law.regions.facet_start[:-1])
    near = law.tree.laws[law.region_law[misses <= SETTINGS.undecided_band]]
    allowed = subject.unresolved(near / subject.input_scale[:, None]).max(axis=0, initial=0.0)
    if (found := _difference(law, subject, state, u, solved, allowed)).excess <= SETTINGS.input_tolerance:
        return found
    optimal = precise_input(law.design, law.regions.active_of(int(np.argmin(misses))), state)
    return found if optimal is None else _difference(law, subject, state, u, optimal, allowed)


def _keeps_rows(qp: MPQP, z: Floats, states: Floats) -> Bools:
    """Near the tip of a thin set the solver finds a z for a state well outside, by loosening the rows within its
    tolerance. That is no evidence against the table.
    """
    terms = np.abs(z) @ np.abs(qp.A.T) + np.abs(states) @ np.abs(qp.B.T) + np.abs(qp.b)
    return np.all(z @ qp.A.T - states @ qp.B.T - qp.b <= SETTINGS.graze * (1 + terms), axis=1)


def _states(regions: Regions, subject: Subject, facets: Floats) -> Floats:
    """None is right on the boundary: there the solver must relax the QP, which large gains magnify in its input."""
    rng = np.random.default_rng(SETTINGS.seed)
    p = len(subject.scale)
    centres = regions.centres[regions.radii >= min(SETTINGS.unresolved_width, regions.radii.max())]
    anywhere = subject.centre + 1.1 * subject.scale * rng.uniform(-1, 1, (SETTINGS.random_states, p))

    # Rays leave from regions' centres: in random directions, and straight at each facet from the nearest of them.
    origins = centres[rng.integers(len(centres), size=SETTINGS.boundary_rays)]
    normals = facets[rng.permutation(len(facets))[: SETTINGS.boundary_rays], :-1]
    origins = np.vstack([origins, origins[np.argmax(normals @ origins.T, axis=1)]])
    directions = np.vstack([rng.normal(size=(SETTINGS.boundary_rays, p)), normals * subject.scale]) * subject.scale
    speeds, room = directions @ facets[:, :-1].T, facets[:, -1] - origins @ facets[:, :-1].T
    times = np.divide(room, speeds, out=np.full_like(room, np.inf), where=speeds > 0)
    hits = np.isfinite(times.min(axis=1))
    origins, directions, times = origins[hits], directions[hits], times[hits]
    boundary = origins + times.min(axis=1)[:, None] * directions
    step = SETTINGS.boundary_offset * facets[times.argmin(axis=1), :-1] * subject.scale**2
    between = origins + rng.uniform(size=(len(origins), 1)) * (boundary - origins)
    return np.vstack([centres, anywhere, between, boundary - step, boundary + step])
