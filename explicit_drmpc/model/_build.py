"""From what the user states to the loop that is controlled."""

from functools import lru_cache

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.model._model import Model, SoftLimits
from explicit_drmpc.model._real_plant import completed, with_real_plant, with_rounding_for
from explicit_drmpc.model._uncertainty import Term, Uncertainty
from explicit_drmpc.polytopes import Polytope
from explicit_drmpc.problem import Observer, Problem, Rows, bounds_about, input_bounds
from lookup.loop import plain_loop


@lru_cache(maxsize=16)
def model_of(problem: Problem) -> Model:
    """Raises BadInput for a plant that is not detectable, an unstable observer, or an unbounded model error."""
    ideal = _assemble(problem)
    if not (problem.sensor or problem.observer or problem.delay or problem.uncertainty):
        return ideal
    whole = completed(ideal)
    return with_real_plant(ideal) if whole is problem else model_of(whole)


def fitted_to_box(problem: Problem, lower: Floats, upper: Floats) -> Problem:
    """`model_of(problem).problem`, or a copy that reserves more for the loop's rounding if a box around θ needs that.

    The model has to guess how far states without limits go. A first design knows.
    """
    whole, stated = model_of(problem).problem, problem.observer or Observer()
    if whole.observer is None or whole.observer.rounding is None or stated.rounding is not None:
        return whole
    return with_rounding_for(_assemble(whole), whole.observer, np.maximum(-lower, upper)[: len(problem.A)])


def _assemble(problem: Problem) -> Model:
    """The loop as it would be with an exact plant, an exact state and no delay."""
    blocks, (n, m) = problem.blocks, problem.B.shape
    ends = np.cumsum([len(block.labels) for block in blocks])
    p, s = ends[-1], sum(len(block.labels) for block in blocks if not block.given)
    # Each of these picks its part from (θ, u).
    pick = dict(zip([*(block.kind for block in blocks), "input"], np.split(np.eye(p + m), ends), strict=True))
    step = np.zeros((p + m, p + m))
    for block in blocks:
        for (to, source), matrix in block.dynamics.items():
            step += pick[to].T @ matrix @ pick[source]

    def matrices(parts: list[Rows]) -> tuple[Floats, Floats]:
        rows = np.vstack([sum(matrix @ pick[kind] for kind, matrix in part.on.items()) for part in parts])
        assert not rows[:, s:p].any(), "a limit cannot depend on a given block"
        return rows[:, :s].copy(), rows[:, p:].copy()

    # Stored tables list the mixed limits after those of the other blocks.
    limits = sorted((rows for block in blocks for rows in block.limits), key=lambda rows: rows.kind == "mixed")
    hard = [rows for rows in limits if rows.soft is None]
    C, D = matrices(hard)
    lower, upper, change = np.hstack([block.bounds for block in blocks])
    domain = problem.domain
    if domain is not None:
        b = bounds_about(domain.A, domain.b, problem.origin.state)
        domain = Polytope(domain.A @ pick["state"][:, :s], b)
    input_set = Polytope(problem.input_set.A, input_bounds(problem.input_set, problem.origin.input))
    references = len(pick.get("reference", ()))
    return Model(
        problem=problem,
        input_origin=problem.origin.input,
        A=step[:s, :s].copy(),
        B=step[:s, p:].copy(),
        E=step[:s, s:p].copy(),
        uncertainty=Uncertainty((Term("disturbance", np.eye(s, n), problem.disturbance),)),
        C=C,
        D=D,
        b=np.concatenate([rows.b for rows in hard]),
        names=tuple(name for rows in hard for name in rows.names),
        kinds=tuple(rows.kind for rows in hard for _ in rows.b),
        steps=np.array([rows.steps for rows in hard for _ in rows.b], dtype=float),
        reserved={},
        soft=tuple(
            SoftLimits(*matrices([rows]), rows.b, rows.names, rows.soft, rows.steps)
            for rows in limits
            if rows.soft is not None and len(rows.b)
        ),
        input_set=input_set,
        domain=domain,
        given_lower=lower,
        given_upper=upper,
        given_change=change,
        loop=plain_loop(
            problem.states, problem.origin.state, s > n, references, np.array([lower, upper]), _rest_input(input_set)
        ),
    )


def _rest_input(limits: Polytope) -> Floats:
    """The operating point's input, brought within the limits."""
    nearest = np.clip(0.0, *limits.bounding_box())
    return nearest if limits.contains(nearest) else limits.chebyshev()[0]
