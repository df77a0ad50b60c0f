"""What the proof of safety claims about a tree, and which of that its problem promises."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Bools, Floats
from explicit_drmpc.design import method_of
from explicit_drmpc.verify._findings import Counterexample
from explicit_drmpc.verify._obligations import (
    Convert,
    Noise,
    Numbers,
    Zone,
    limit_rows,
    successor_rows,
    worst_successor,
)
from explicit_drmpc.verify._subject import Subject

# What is said if a check passes, and if it fails.
SENTENCES = {
    "inside": (
        "The cells taken for inside are exactly the feasible set.",
        "A state is taken for inside although it is beyond {limit}.",
    ),
    "state limits": (
        "The feasible set lies within the state limits.",
        "A state that is taken for inside breaks the limit {limit}.",
    ),
    "input limits": (
        "On every cell the law keeps every limit that involves the input.",
        "The law gives an input that breaks the limit {limit}.",
    ),
    "next state": (
        "Every successor{when} keeps the hard limits on the state.",
        "A successor breaks the limit {limit}.",
    ),
    "successors": (
        "Every successor{when} is in the feasible set{apart}.",
        "A successor leaves the feasible set: it is beyond {limit}.",
    ),
    "invariance": (
        "Every successor{when} is in the feasible set{apart}, although no terminal set ensures that.",
        "With no terminal set, nothing keeps the state in the feasible set: a successor is beyond {limit}. Each input "
        "keeps the hard limits for one step, but the table may have no input for a later state. Set shield = true, or "
        'use terminal = "lqr".',
    ),
    "references": (
        "The lookup accepts every reference and measured disturbance within its bounds.",
        "A reference or measured disturbance within its bounds is beyond {limit}.",
    ),
    "domain": (
        "No successor leaves the [domain].",
        "The [domain] cuts the feasible set so that it is not invariant: a successor is beyond {limit}. "
        "While the state stays in the [domain] every limit holds, and the first state outside it still keeps the "
        "state limits, but the table has no input for it. Widen or remove [domain], or set shield = true.",
    ),
    "disturbance": (
        "Every successor under the stated disturbance is in the feasible set, although the design ignores it.",
        'method = "nominal" ignores the disturbance, which can push the state beyond {limit}. '
        'The other checks hold only without disturbance. Use method = "drmpc".',
    ),
}
NOT_PROMISED = ("invariance", "domain", "disturbance")


@dataclass(frozen=True, eq=False)
class Claim:
    """rows·(θ, u, 1) ≤ 0."""

    rows: Numbers  # (q, p + m + 1)
    sizes: Floats  # (q,) dividing by these makes each excess a share of half the range
    limits: tuple[str | int, ...]  # (q,) the limit's name, or a row of Subject.feasible
    enforced: Bools  # (q,) whether pulling the input into its limits ensures the row
    normals: Floats | None = None  # (q, p) if the rows limit the next argument, their normals there
    disturbed: bool = False

    def counterexample(self, subject: Subject, row: int, state: Floats, u: Floats) -> Counterexample:
        limit = self.limits[row]
        found = Counterexample(state, limit if isinstance(limit, str) else subject.describe_facet(limit), u)
        if self.normals is None:
            return found
        successor, disturbance = worst_successor(subject.model, self.normals[row], state, u, self.disturbed)
        return replace(found, disturbance=disturbance, successor=successor)


def list_claims(subject: Subject, zone: Zone, noise: Noise, convert: Convert = np.asarray) -> dict[str, Claim]:
    """By the name of the check."""
    model, feasible, p = subject.model, subject.feasible, len(subject.scale)
    facets, names = np.arange(len(feasible)), np.array(model.names, dtype=object)
    on_input, limits = model.D.any(axis=1), limit_rows(model, noise, convert)
    state_limits = np.column_stack([model.C, np.zeros((len(model.b), model.E.shape[1])), model.b])[~on_input]
    # The pull keeps the input within its limits, and so the next previous input too.
    untouched = (sum(model.reserved.values()) == 0) & (model.uncertainty.support(model.C) == 0)
    enforced = np.isin(model.kinds, ("input", "previous input")) & untouched

    def now(rows: Numbers, labels: Any, enforced: Bools) -> Claim:
        sizes = np.linalg.norm(rows[:, :-1].astype(float) * np.append(subject.scale, subject.input_scale), axis=1)
        return Claim(rows, np.where(sizes > 0, sizes, 1.0), tuple(labels.tolist()), enforced)

    def after(with_limits: bool, chosen: Bools, disturbed: bool, zone: Zone = zone) -> Claim:
        targets = (state_limits[: len(state_limits) * with_limits], feasible[chosen])
        rows = [
            successor_rows(model, target, zone, noise, disturbed=disturbed, as_seen=as_seen, convert=convert)
            for target, as_seen in zip(targets, (False, True), strict=True)
        ]
        normals, labels = np.vstack(targets)[:, :p], (*names[~on_input & with_limits], *facets[chosen].tolist())
        sure = np.append(enforced[~on_input & with_limits], nothing[chosen])
        return Claim(np.vstack(rows), subject.sizes(normals), labels, sure, normals, disturbed)

    robust, nothing = method_of(model.problem).robust, np.zeros(len(feasible), bool)
    jumps = Zone(zone.walls, *np.full((2, model.E.shape[1]), np.inf))
    of_given = subject.on_given_alone(subject.unrounded)
    ordinary = ~of_given & ~subject.of_domain
    inside = np.column_stack([feasible[:, :p], np.zeros((len(feasible), model.B.shape[1])), -feasible[:, p]])
    claims = {"inside": now(convert(inside), facets, nothing)}
    always = ~on_input & np.isinf(model.steps)
    claims["state limits"] = now(limits[always], names[always], np.zeros(always.sum(), bool))
    claims["input limits"] = now(limits[on_input], names[on_input], enforced[on_input])
    if model.problem.has_terminal_set:
        claims["successors"] = after(True, ordinary, robust)
    else:
        claims |= {"next state": after(True, nothing, robust), "invariance": after(False, ordinary, robust)}
    claims |= {
        "references": after(False, of_given, True, jumps),
        "domain": after(False, subject.of_domain, robust),
    }
    if not robust and (not model.uncertainty.is_zero or model.E.any()):
        claims["disturbance"] = after(True, ~of_given, True)
    return {name: claim for name, claim in claims.items() if len(claim.sizes)}
