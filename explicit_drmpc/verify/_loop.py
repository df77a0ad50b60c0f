"""From the argument to the true state: what the other proofs take from the model is proved here, by other code.

They show that θ stays in the table's set if it is disturbed within `model.uncertainty`, and that it keeps `model.b`.
Left to show is that the stored loop disturbs θ by no more, and that the true state then keeps the stated limits.
"""

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.law import Law
from explicit_drmpc.verify._findings import Check, Worst
from explicit_drmpc.verify._loop_errors import LoopErrors
from explicit_drmpc.verify._loop_form import read_form
from explicit_drmpc.verify._model_error import check_model_error
from explicit_drmpc.verify._settings import SETTINGS
from explicit_drmpc.verify._symmetry import images_of
from lookup.shielding import Governor


def check_loop(law: Law) -> list[Check]:
    """No checks if the state is measured exactly, the plant is exact, and the stored loop is a plain copy."""
    model, problem = law.model, law.model.problem
    mismatch, gain = read_form(law)
    fails = "The stored loop does not compute the argument as the stored sensor, observer and delay ask for."
    holds = "The stored loop computes the argument as the sensor, the observer and the delay ask for."
    form = Worst(mismatch).judged("loop", SETTINGS.loop_tolerance, holds, fails)
    if not form.passed:
        return [form]
    if model.estimation is None and problem.uncertainty is None:
        return []
    errors = LoopErrors(law, gain)
    checks = [form, _check_errors(law, errors)]
    return checks if problem.uncertainty is None else [*checks, check_model_error(law, errors)]


def _claimed_set(law: Law) -> Floats:
    """Half-spaces over θ, and over a governor's plan, that hold wherever the table says inside."""
    guard, rows = law.shielding and law.shielding.guard, law.feasible
    if not isinstance(guard, Governor):
        return rows
    widened = np.column_stack([rows[:, :-1], np.zeros((len(rows), len(guard.bound))), rows[:, -1]])
    return np.vstack([widened, guard.rows, *[images_of(guard.rows)] * guard.mirrored])


def _check_errors(law: Law, errors: LoopErrors) -> Check:
    model, n, s = law.model, len(law.problem.A), len(law.model.A)
    directions = np.vstack([_claimed_set(law)[:, :s], model.C])
    lost = sum(model.reserved.values(), np.zeros(len(model.b)))
    excess = np.concatenate(
        [errors.push(directions[:, :n]) - model.uncertainty.support(directions), errors.distance(model.C[:, :n]) - lost]
    )
    sizes = np.abs(np.vstack([directions, model.C])[:, :n]) @ errors.reach
    worst = Worst(float(np.max(excess / np.where(sizes > 0, sizes, 1.0), initial=-np.inf)))
    fails = "The true state can be further from the argument, or move it by more, than the table has reserved."
    return worst.judged("true state", SETTINGS.loop_tolerance, _promise(law), fails)


def _promise(law: Law) -> str:
    problem, estimation = law.model.problem, law.model.estimation
    conditions = []
    if estimation is not None and estimation.initial_error is not None:
        bounds = zip(problem.states, estimation.initial_error, strict=True)
        near = ", ".join(f"{bound:g} in {label}" for label, bound in bounds)
        conditions.append(f"the first estimate is off by at most {near}")
    if problem.delay:
        conditions.append(f"the state keeps its limits and the table's range until step {problem.delay}")
    return "The limits hold for the true state" + (f", if {', and '.join(conditions)}." if conditions else ".")
