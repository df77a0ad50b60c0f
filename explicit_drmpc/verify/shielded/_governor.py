"""The proof of a governor: a plan that passes is safe, and passes again at the next step once it is shifted."""

from dataclasses import replace

import numpy as np

from explicit_drmpc.verify._findings import Check, Worst
from explicit_drmpc.verify.shielded._as_run import copies
from explicit_drmpc.verify.shielded._demands import Demand, Demands
from explicit_drmpc.verify.shielded._settings import SETTINGS
from lookup.shielding import Governor


def check_shifted_plan(demands: Demands, governor: Governor) -> Check:
    onward = _passes_again(demands, governor), _shifted_within_bounds(demands, governor)
    return Worst.of(demands.worst(demands.premise, demand) for demand in onward).judged(
        "successors",
        0.0,
        "Under every disturbance, the shifted plan passes every check at the next step.",
        "The governor accepts a plan that can cross {limit} at the next step.",
    )


def _passes_again(demands: Demands, governor: Governor) -> Demand:
    p, run, shift = demands.p, demands.run, governor.shift
    rows = run.loosened(0, -1)
    # A row that reads only entries which the shift keeps sees the same numbers again, and so gives the same answer.
    kept = np.all(shift == np.eye(*shift.shape), axis=1) & (run.plan_error == 0)
    moving = np.flatnonzero(rows[:, :-1][:, np.r_[np.ones(p, bool), ~kept]].any(axis=1))
    on_theta, on_plan, level = rows[moving, :p], rows[moving, p:-1], rows[moving, -1]

    # a·θ⁺ + c·z⁺ ≤ b, with z⁺ = shift·(z, 1) ± plan_error
    roundoff = SETTINGS.roundoff * shift.shape[1] * (np.abs(shift) @ np.r_[governor.bound, 1])
    level = level - on_plan @ shift[:, -1] - np.abs(on_plan) @ (run.plan_error + roundoff)
    demand = demands.successors(np.c_[on_theta, level], [f"its row {row // (1 + governor.mirrored)}" for row in moving])
    forms = demand.forms.copy()
    forms[:, : len(moving), p:-1] += on_plan @ shift[:, :-1]
    return replace(demand, forms=forms)


def _shifted_within_bounds(demands: Demands, governor: Governor) -> Demand:
    """The shifted plan is clamped, which must not change it."""
    shift, bound = governor.shift, governor.bound
    entries = np.flatnonzero(~(copies(shift) & (shift[:, :-1] @ bound <= bound) & (demands.run.plan_error == 0)))
    on_v, room = np.pad(shift[entries, :-1], ((0, 0), (demands.p, 0))), (bound - demands.run.plan_error)[entries]
    rows = np.vstack([np.c_[on_v, room - shift[entries, -1]], np.c_[-on_v, room + shift[entries, -1]]])
    return Demand(rows[None], [f"the bound on entry {entry}" for entry in entries] * 2)
