"""The two proofs, safety and optimality, in one pass over the cells."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from explicit_drmpc._arrays import Floats
from explicit_drmpc.cells import Pieces, map_cells
from explicit_drmpc.errors import BadInput
from explicit_drmpc.law import Law
from explicit_drmpc.verify._findings import Certificate, Check, Finding, worst_by_name
from explicit_drmpc.verify._least_distance import LeastDistance
from explicit_drmpc.verify._loop import check_loop
from explicit_drmpc.verify._maximality import check_maximality
from explicit_drmpc.verify._obligations import Noise
from explicit_drmpc.verify._optimality import Optimality
from explicit_drmpc.verify._provenance import check_design, check_reserve
from explicit_drmpc.verify._safety import RESERVE, Safety
from explicit_drmpc.verify._settings import SETTINGS
from explicit_drmpc.verify._subject import Subject
from explicit_drmpc.verify._symmetry import is_symmetric
from explicit_drmpc.verify.shielded import certify_shielded


def certify(law: Law, *, input_error: ArrayLike | None = None) -> Certificate:
    """Prove that the law keeps every limit for ever and, if it came from a QP, that it is that QP's solution.

    With `input_error` (m,), the limits must hold, with no tolerance, although each applied input is off by that much.
    """
    m = len(law.problem.inputs)
    error = np.zeros(m) if input_error is None else np.asarray(input_error, dtype=float).reshape(-1)
    if len(error) not in (1, m) or not np.all((error >= 0) & (error < np.inf)):
        raise BadInput(f"input_error is {error.tolist()}. Give a finite bound ≥ 0 for each of the {m} inputs.")
    if law.shielding is None:
        return prove(law, Subject.of(law), np.zeros(m) + error)
    if error.any():
        raise BadInput("input_error does not apply to a shielded table. Leave it out; `export` proves the rounding.")
    return certify_shielded(law)


def prove_safety(law: Law) -> Certificate:
    """The first proof alone. It reads the model and the tree, and nothing of the law's origin."""
    if law.shielding is not None:
        return certify_shielded(law)
    return prove(replace(law, origin=None), Subject.of(law), Noise.none(law.model).input)


def prove(law: Law, subject: Subject, input_error: Floats) -> Certificate:
    none, origin, halved = Noise.none(law.model), law.origin, is_symmetric(subject)
    share = 0.0 if origin is None or input_error.any() else np.max(origin.design.input_margin / subject.input_scale)
    reserve = replace(none, input=law.design.input_margin) if share > SETTINGS.least_reserve else None
    safety, optimality, others = Safety(subject, replace(none, input=input_error), reserve=reserve), None, []
    if origin is not None:
        try:
            program = LeastDistance.of(origin.design, subject)
        except np.linalg.LinAlgError:
            others = [Check("design", False, -1.0, SETTINGS.design_tolerance, "The stored QP is not strictly convex.")]
        else:
            optimality = Optimality(law, subject, program, halved)
            halved, middle = optimality.halved, origin.regions.centres.mean(axis=0)
            others = [check_maximality(subject, program, optimality.optimiser_length, middle)]
            others.append(check_design(law, origin, subject, program))

    def examine(cells: Pieces) -> list[Finding]:
        return [*safety.examine(cells), *(optimality.examine(cells) if optimality else ())]

    found = worst_by_name(*map_cells(subject.unfolded.part(halved), examine, slack=SETTINGS.cell_slack))
    checks = safety.checks(found)
    if reserve is not None:
        unresolved = subject.unresolved(law.tree.laws[law.tree.leaf_law] / subject.input_scale[:, None]).max()
        others.append(check_reserve(found[RESERVE], checks, SETTINGS.reserve_tolerance * share + unresolved))
    return Certificate.of(
        law.model, checks + check_loop(law), (optimality.checks(found) if optimality else []) + others
    )
