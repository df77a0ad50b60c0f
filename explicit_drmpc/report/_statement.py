"""The problem as a reviewer reads it, and what robustness takes from each limit."""

from typing import Any

import numpy as np

from explicit_drmpc.design import method_of
from explicit_drmpc.law import Law
from explicit_drmpc.model import Model
from explicit_drmpc.simulation import Limits


def statement(model: Model) -> dict[str, Any]:
    """What problem.html needs beyond the problem's own fields."""
    problem, stated = model.problem, Limits.of(model.problem)
    sets = {"state": problem.state_set, "output": problem.output_set, "mixed": problem.mixed_set}
    limits: dict[str, list[str]] = {}
    for kind, name in zip(stated.kinds, stated.names, strict=True):
        soft, steps = (getattr(sets.get(kind), key, None) for key in ("soft", "steps"))
        title = kind + (f", soft with weight {soft:g}" if soft else "") + f", on steps 1 to {steps}" * bool(steps)
        limits.setdefault(title, []).append(name)
    settings = ["method", "horizon", *["control_horizon"] * (problem.control_horizon < problem.horizon)]
    settings += ["terminal", "precision", *method_of(problem).options]
    settings += [key for key in ("rounding_margin", "shield", "budget") if getattr(problem, key)]
    return {
        "limits": limits,
        "domain": None if problem.domain is None else np.column_stack([problem.domain.A, problem.domain.b]),
        "sources": [f"w{column + 1}" for column in range(problem.disturbance.E.shape[1])],
        "settings": {key: getattr(problem, key) for key in settings},
        "estimation": model.estimation,
    }


def held_back(law: Law) -> list[dict[str, Any]]:
    """For each limit, tightest first: its room, what the state's error takes by cause, and what the plan gives up."""
    model, rows = law.model, {}
    budget = None if law.origin is None else law.design.budget
    planned = dict(zip(budget.names, zip(budget.available, budget.used, strict=True), strict=True)) if budget else {}
    for index, (name, kind, room) in enumerate(zip(model.names, model.kinds, model.b, strict=True)):
        causes = {cause: lost[index] for cause, lost in model.reserved.items()}
        if kind != "previous input" and (budget or any(causes.values())):
            available, used = planned.get(name, (room + sum(causes.values()), sum(causes.values())))
            share = used / available if available > 0 else 0.0
            rows[name] = {"name": name, "available": available, "used": used, "share": share, "causes": causes}
    return sorted(rows.values(), key=lambda row: -round(row["share"], 6))
