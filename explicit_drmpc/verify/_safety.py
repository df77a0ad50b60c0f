"""The limits hold for ever: each obligation at the vertices of each cell."""

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.cells import Pieces
from explicit_drmpc.verify._extremes import greatest
from explicit_drmpc.verify._findings import Check, Worst, moved_inwards
from explicit_drmpc.verify._obligations import list_obligations
from explicit_drmpc.verify._settings import SETTINGS
from explicit_drmpc.verify._subject import Subject, affine

# What is said if the check passes, and if it fails.
_SENTENCES = {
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
        "The stored law asks for an input that breaks the limit {limit}.",
    ),
    "successors": (
        "Every successor{when} is in the feasible set{apart}.",
        "A successor leaves the feasible set: it is beyond {limit}.",
    ),
    "references": (
        "The reference may jump anywhere within its bounds.",
        "A reference within its bounds is beyond {limit}.",
    ),
    "domain": (
        "No successor leaves the [domain].",
        "The [domain] cuts the feasible set so that it is not invariant: a successor is beyond {limit}. "
        "While the state stays in the [domain] every limit holds, and the first state outside it still keeps the "
        "state limits, but the table has no input for it. Widen or remove [domain].",
    ),
    "disturbance": (
        "Every successor under the stated disturbance is in the feasible set, although the design ignores it.",
        'method = "nominal" ignores the disturbance, which can push the state beyond {limit}. '
        'The other checks hold only without disturbance. Use method = "drmpc".',
    ),
}
NOT_PROMISED = ("domain", "disturbance")


class Safety:
    def __init__(self, subject: Subject, input_error: Floats) -> None:
        self._subject, self._exact_input = subject, not input_error.any()
        self._obligations = list_obligations(subject, input_error)
        self._rows = {name: one.rows / one.sizes[:, None] for name, one in self._obligations.items()}
        self._rows_with_pull = {name: self._with_pull(rows) for name, rows in self._rows.items()}

    def examine(self, cells: Pieces) -> dict[str, Worst]:
        laws = self._subject.laws_of(cells.leaf)
        u = cells.apply(laws)
        lifted, all_rows = np.hstack([cells.points, u]), self._rows
        moved = self._pulled_by(u)
        if self._exact_input and np.any(moved > SETTINGS.refine_above * self._subject.input_scale):
            steepness = np.abs(laws[:, :, :-1]) @ self._subject.scale
            lifted = np.hstack([lifted, moved, np.repeat(steepness, np.diff(cells.start), axis=0)])
            all_rows = self._rows_with_pull
        found = {}
        for name, rows in all_rows.items():
            excess, row, vertex = greatest(rows, lifted)
            cell = cells.owner(vertex)
            own = lifted[cells.start[cell] : cells.start[cell + 1]]
            state = moved_inwards(cells.vertices_of(cell), own @ rows[row, :-1] + rows[row, -1])
            case = (self._subject, row, state, affine(laws[cell], state))
            found[name] = Worst(excess, self._obligations[name].counterexample(*case) if excess > 0 else None)
        return found

    def _pulled_by(self, u: Floats) -> Floats:
        """A bound on how far the lookup moves each input to keep the input limits. It is convex in u."""
        limits = self._subject.law.input_limits
        moved = np.maximum(np.maximum(limits.lower - u, u - limits.upper), 0.0)
        if len(limits.facets):
            normals = limits.facets[:, :-1]
            gauges, offset = normals / (limits.facets[:, -1] - normals @ limits.centre)[:, None], u - limits.centre
            excess = np.maximum((offset @ gauges.T + moved @ np.abs(gauges.T)).max(axis=1) - 1, 0.0)
            moved = moved + np.outer(excess, np.abs(offset).max(axis=0))
        return moved

    def _with_pull(self, rows: Floats) -> Floats:
        """The rows over (θ, u, moved, steepness, 1).

        A steep law turns the rounding in a cell's walls into a visible excess over an input limit, which the lookup
        removes. A row that this enforces need only hold at a state within the tolerance, and all else must
        survive the move.
        """
        p = len(self._subject.scale)
        on_input, enforced = rows[:, p:-1], np.abs(rows[:, :p]) @ self._subject.scale < SETTINGS.graze
        if enforced.any():
            most = self._subject.law.problem.input_set.support(on_input[enforced]) + rows[enforced, -1]
            enforced[enforced] = most <= SETTINGS.refine_above
        allowance = -SETTINGS.limit_tolerance * np.abs(on_input) * enforced[:, None]
        return np.hstack([rows[:, :-1], np.abs(on_input) * ~enforced[:, None], allowance, rows[:, -1:]])

    def checks(self, batches: list[dict[str, Worst]]) -> list[Check]:
        subject = self._subject
        acceptance = subject.acceptance / subject.sizes(subject.feasible[:, :-1])
        # A successor must be one that the lookup accepts. Rounded inputs get no tolerance: they need a real margin.
        accepted = min(SETTINGS.limit_tolerance, float(acceptance.min()))
        tolerances = {"inside": SETTINGS.boundary_tolerance, "references": accepted}
        when = " without disturbance" if subject.law.problem.method == "nominal" else " under every disturbance"
        apart = ", the [domain] apart" if "domain" in self._rows else ""
        checks = []
        for name in self._rows:
            worst = Worst.of(batch[name] for batch in batches)
            holds, fails = _SENTENCES[name]
            if name == "inside" and acceptance.max() > max(SETTINGS.boundary_tolerance, worst.excess):
                worst, fails = Worst(acceptance.max()), "The lookup's tolerance takes states far outside for inside."
            tolerance = tolerances.get(name, accepted if self._exact_input else 0.0)
            holds = holds.format(when=when, apart=apart)
            checks.append(worst.judged(name, tolerance, holds, fails, name not in NOT_PROMISED))
        return checks
