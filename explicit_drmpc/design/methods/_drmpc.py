"""Offline DRMPC (Schildbach 2023): deadbeat sequences, fixed beforehand, answer each disturbance.

They come from `tightening/_offline_qp.py` or `tightening/_joint_design.py`, and the QP that is left to solve online is
`program/_mpc_problem.py`.

Where cancelling all of it is impossible or does not fit the limits, the sequences cancel what is cheap to cancel, and
the LQR takes the remainder. The terminal set is then invariant under it, so the guarantee is the same.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.methods._method import Method, too_few_steps
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.tightening._deadbeat_sequences import Family, cancels_within
from explicit_drmpc.design.tightening._joint_design import joint_entries, joint_response
from explicit_drmpc.design.tightening._tightened_limits import Response, Tightening
from explicit_drmpc.errors import NumericalFailure
from explicit_drmpc.numerics import check_limits


def tighten(model: ScaledModel, groups: Floats, taken: Tightening) -> Tightening:
    problem = model.problem
    if not problem.is_open("deadbeat"):
        return deadbeat_tightening(model, groups, taken, (problem.deadbeat,))
    found = deadbeat_tightening(model, groups, taken, ("per-vertex", "joint"))
    if not found.joint:
        return found
    notice = 'Sequences chosen for each vertex alone do not fit the limits, so deadbeat = "joint" is used.'
    return replace(found, notices=(notice, *found.notices), choices={"deadbeat": "joint"})


def deadbeat_tightening(model: ScaledModel, groups: Floats, taken: Tightening, kinds: tuple[str, ...]) -> Tightening:
    """The first that leaves room. If none does, the first of all, with the others as its alternatives."""
    tried = []
    for found in _candidates(model, groups, taken, kinds):
        if found.leaves_room:
            return replace(found, notices=found.notices + _notices(model, found))
        tried.append(found)
        check_limits()
    if not tried:
        raise too_few_steps(model, "deadbeat_horizon", "cancel a disturbance")
    return replace(tried[0], alternatives=tuple(tried[1:]))


def _candidates(model: ScaledModel, groups: Floats, taken: Tightening, kinds: tuple[str, ...]) -> Iterator[Tightening]:
    problem, wanted = model.problem, model.problem.deadbeat_horizon
    steps, per_vertex, joint = min(wanted, model.steps), "per-vertex" in kinds, "joint" in kinds
    # A deadbeat horizon that is stated holds at least for the modes that do not settle by themselves.
    promised = not problem.is_open("deadbeat_horizon") and wanted <= steps
    least = promised * int(np.sum(np.abs(np.linalg.eigvals(model.A)) > 1 - SETTINGS.stability_gap))
    may_leave_some = problem.terminal != "origin" and least < model.state_count

    def with_remainder(response: Response) -> Tightening:
        return replace(taken.answering(response), leaves_remainder=True)

    def partly_cancelling() -> list[Tightening]:
        families = Family.unrestricted(model, steps).partly_cancelling(model)[least:]
        return sorted((with_remainder(family.respond(groups)) for family in families), key=lambda one: one.share)[:1]

    def jointly(family: Family) -> Iterator[Tightening]:
        if not per_vertex:
            yield _joint(model, family, groups, taken)
        elif joint and taken.leaves_room and joint_entries(model, family, groups) <= SETTINGS.max_tried_joint_entries:
            with suppress(NumericalFailure):  # it is only a fallback
                yield _joint(model, family, groups, taken)

    if wanted > steps and may_leave_some and not problem.is_open("deadbeat_horizon"):
        if per_vertex and cancels_within(model, wanted):
            yield with_remainder(Family.deadbeat(model, wanted, steps).respond(groups))
        yield from jointly(Family.unrestricted(model, steps))
    hopeless = False
    if cancels_within(model, steps):
        deadbeat = Family.deadbeat(model, steps)
        if per_vertex:
            # With tracking there is no one operating point from which the sequences should keep the limits.
            choices = None if model.tracks else deadbeat.per_vertex_choices(model, groups)
            yield (first := taken.answering(deadbeat.respond(groups, choices)))
            hopeless = first.share > SETTINGS.hopeless_share
        if not hopeless:
            yield from jointly(deadbeat)
    if may_leave_some and per_vertex:
        yield from partly_cancelling()
    if hopeless:
        yield from jointly(deadbeat)
    if may_leave_some and not least:
        yield from jointly(Family.unrestricted(model, steps))
    if may_leave_some and not per_vertex:
        yield from partly_cancelling()


def _joint(model: ScaledModel, family: Family, groups: Floats, taken: Tightening) -> Tightening:
    found = taken.answering(joint_response(model, family, groups, taken))
    return replace(found, joint=True, leaves_remainder=bool(family.left.any()))


def _notices(model: ScaledModel, found: Tightening) -> tuple[str, ...]:
    steps = min(model.problem.deadbeat_horizon, model.steps)
    if not found.leaves_remainder or not model.problem.has_terminal_set:
        return ()
    if steps < model.problem.deadbeat_horizon and not model.problem.is_open("deadbeat_horizon"):
        return ()
    return (
        f"A disturbance cannot be cancelled in {steps} step{'s' * (steps > 1)} within the limits. The controller "
        "cancels what it can afford to, and leaves the rest to the LQR. The guarantee is the same.",
    )


METHOD = Method(tighten, options=("deadbeat_horizon", "deadbeat"))
