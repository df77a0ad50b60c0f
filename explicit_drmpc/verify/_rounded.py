"""Safety of the code that runs on a chip: the same claims, on the rounded tree's own cells.

The loop's state is taken to be the argument that the chip sees. Its rounding then acts as a small disturbance, and the
input is never compared with the exact law's, so the slope of the law does not multiply it.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.cells import Pieces, map_cells, unfold
from explicit_drmpc.law import InputLimits, Law
from explicit_drmpc.records import Tree
from explicit_drmpc.verify._findings import Certificate, Finding, worst_by_name
from explicit_drmpc.verify._loop import check_loop
from explicit_drmpc.verify._obligations import Noise
from explicit_drmpc.verify._safety import SHORTFALL, Safety
from explicit_drmpc.verify._settings import SETTINGS
from explicit_drmpc.verify._subject import Subject, box_rows
from explicit_drmpc.verify._symmetry import is_symmetric


@dataclass(frozen=True, eq=False)
class ChipLaw:
    """What the chip computes, in the model's units. The tree is the law's own, row for row, with rounded numbers."""

    tree: Tree
    plane_error: Floats  # (P,) the chip may take either side where |a·θ − b| is at most this
    facet_error: Floats  # (K,) likewise for the boundary
    law_error: Floats  # (laws, m) of evaluating each law
    limits: InputLimits  # rounded inwards
    pull_error: Floats  # (m,) by how much its pull into them can differ from the lookup's
    argument_error: Floats  # (p,) between the true argument and the one that the tree sees


class _Failed(Exception):
    pass


def prove_rounded(law: Law, chip: ChipLaw, *, to_the_end: bool = True) -> tuple[Certificate, float]:
    """Prove that from any argument that the chip takes for inside, the limits hold and it takes the next for inside.

    Also gives the factor by which the design's reserve falls short, roughly, or 1. Unless `to_the_end`, the proof stops
    at the first promised claim that fails.
    """
    subject, reserve = _subject(law, chip), None
    if law.origin is not None:
        on_argument = np.pad(law.design.state_margin, (0, law.model.E.shape[1])) / 2
        reserve = Noise(on_argument, law.design.input_margin)
    noise = replace(Noise.none(law.model), argument=chip.argument_error)
    # The chip also accepts what misses a state limit by rounding alone. The claim on successors keeps those limits.
    errors = np.vstack([chip.law_error, chip.law_error]) + chip.pull_error
    safety = Safety(subject, noise, errors, reserve, without=("inside", "state limits"))
    findings: list[Finding] = []

    def examine(cells: Pieces) -> None:
        findings.extend(batch := list(safety.examine(cells)))
        if batch and not to_the_end and not Certificate(tuple(safety.checks(worst_by_name(batch)))).ok:
            raise _Failed

    with suppress(_Failed):
        map_cells(subject.unfolded.part(is_symmetric(subject)), examine, slack=SETTINGS.cell_slack)
    found = worst_by_name(findings)
    return Certificate.of(law.model, safety.checks(found) + check_loop(law)), 1 + max(found[SHORTFALL].excess, 0.0)


def _subject(law: Law, chip: ChipLaw) -> Subject:
    """Its cells hold all that the chip may take for inside, and its feasible set only what it surely does."""
    tree, exact = chip.tree, Subject.of(law)
    reach = np.append(np.maximum(-tree.lower, tree.upper), 1.0)

    def doubt(rows: Floats, error: Floats) -> Floats:
        return error + SETTINGS.cell_slack * (np.abs(rows) @ reach) + np.finfo(float).tiny

    # Cells are enlarged by one slack for all planes, so each plane is scaled to make that its error.
    planes = tree.planes * (SETTINGS.cell_slack / doubt(tree.planes, chip.plane_error))[:, None]
    shift = np.outer(doubt(tree.boundary, chip.facet_error), np.eye(len(reach))[-1])
    unfolded = unfold(replace(tree, planes=planes, boundary=tree.boundary + shift))
    sure = unfolded.tree.boundary - 2 * np.vstack([shift] * (1 + (tree.mirror >= 0)))
    sure, rows = np.unique(sure + 0.0, axis=0, return_index=True)
    unrounded = np.vstack([exact.unfolded.tree.boundary[rows], box_rows(law.tree)])
    feasible, acceptance = np.vstack([sure, box_rows(tree)]), np.zeros(len(unrounded))
    return replace(
        exact, unfolded=unfolded, limits=chip.limits, feasible=feasible, unrounded=unrounded, acceptance=acceptance
    )
