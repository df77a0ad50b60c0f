"""The QP that Offline DRMPC solves beforehand, once for each vertex dⁱ, for that vertex's deadbeat sequence.

    minimise    Σ l=0…M−1  stage cost (zₗ, wₗ)
    subject to  zₗ₊₁ = A zₗ + B wₗ,   z₀ = dⁱ,   z_M = 0
                c·zₗ + e·wₗ ≤ b    for each limit, as it was stated, and each l < M

`eliminate_equalities` takes the cost and the equalities, which all vertices share. `solve_for_each_vertex` adds the
limits. `_joint_design.py` is the other way to choose the sequences.
"""

from functools import lru_cache

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design.plant._controllability import reachable_subspace
from explicit_drmpc.design.plant._lqr import square_root
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.program._least_distance_form import least_distance_basis
from explicit_drmpc.design.program._prediction import predict
from explicit_drmpc.design.program._program import Program, require_size
from explicit_drmpc.design.solver._least_distance import LeastDistance


@lru_cache(maxsize=4)
def eliminate_equalities(model: ScaledModel, steps: int, *, cancel: bool) -> Floats:
    """(M + 1, s + m, s + freedom): each (zₗ, wₗ) as a map from (d, y), where the cost is |y|² plus a form in d.

    Without `cancel`, z_M is free and costs what the LQR takes to work it off.
    """
    s, m = model.B.shape
    require_size((steps + 1) * (s + m + len(model.b)), s + steps * m)
    start, moves = np.split(np.eye(s + steps * m), [s])
    plan = predict(model, start, moves, steps)
    cost = [*(model.stage_cost @ plan[:-1]), *([] if cancel else [square_root(model.regulator.cost) @ plan[-1, :s]])]
    program = Program(
        parameter_count=s,
        cost=np.vstack(cost),
        rows=start[:0],
        equalities=plan[-1, : s * cancel],  # z_M = 0
        equality_rank=reachable_subspace(model.A, model.B, steps).shape[1] * cancel,
        first_input=plan[0, s:],
        plan=plan,
        end=start[:0],
    )
    plan = plan @ least_distance_basis(program)[0]
    plan[-1] *= not cancel  # exactly zero
    return plan


def solve_for_each_vertex(model: ScaledModel, rows: Floats, used: Floats) -> Floats | None:
    """(groups, vertices, freedom): the shortest y with used + rows · y ≤ b at each step. None if a vertex has none.

    `rows` (M · r, freedom) is what y does to the limits, and `used` (groups, vertices, M, r) what each vertex does.
    """
    groups, vertices = used.shape[:2]
    choices, found = LeastDistance(rows).solve((model.b_at_rest - used).reshape(groups * vertices, len(rows)))
    return choices.reshape(groups, vertices, rows.shape[1]) if found.all() else None
