"""The limits hold for ever: each claim at the vertices of each cell. This needs only the model and the tree."""

from collections.abc import Iterator

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.cells import Pieces, row_maxima
from explicit_drmpc.design import method_of
from explicit_drmpc.verify._claims import NOT_PROMISED, SENTENCES, Claim, list_claims
from explicit_drmpc.verify._findings import Check, Finding, Worst, case_near
from explicit_drmpc.verify._obligations import Noise, Zone, zones
from explicit_drmpc.verify._saturation import clipped_parts, pulled_by
from explicit_drmpc.verify._settings import SETTINGS
from explicit_drmpc.verify._subject import Subject, affine

# What `examine` finds beside the claims: the worst promised claim with the reserve as further noise, and the most by
# which one fails, in units of what the reserve gives it.
RESERVE, SHORTFALL = "reserve", "shortfall"

# Each claim by name, and what the reserve adds to its rows (q,), as a share of half the range.
_Claims = dict[str, tuple[Claim, Floats | None]]


class Safety:
    """`examine` takes batches of cells, on any thread, and `checks` sums up what it found.

    `arithmetic` (laws, m) bounds the error of evaluating each law, before its value is pulled into the limits. With
    that or with noise, the claims must hold with no tolerance. `without` names claims to leave out.
    """

    def __init__(
        self,
        subject: Subject,
        noise: Noise,
        arithmetic: Floats | None = None,
        reserve: Noise | None = None,
        without: tuple[str, ...] = (),
    ) -> None:
        self._subject, self._noise, self._arithmetic = subject, noise, arithmetic
        self._tolerant = noise.is_zero and arithmetic is None
        self._zones = [(zone.walls, self._rows(zone, reserve, without)) for zone in zones(subject.model)]
        self._seen: dict[str, float] = {}  # the worst so far, which only saves work

    def examine(self, cells: Pieces) -> Iterator[Finding]:
        for claims, parts, laws, u in self._parts(cells):
            spread = np.zeros_like(u)  # how far the input that is applied can be from u
            if self._arithmetic is not None:
                spread = np.repeat(self._arithmetic[self._subject.unfolded.tree.leaf_law[parts.leaf]], parts.sizes, 0)
            pull = pulled_by(self._subject.limits, u, spread) if len(self._subject.limits.facets) else np.zeros(1)
            uncertain = bool(spread.any() or pull.any())
            points = np.hstack([parts.points, u, spread + pull] if uncertain else [parts.points, u])
            for name, (claim, reserved) in claims.items():
                rows = (self._with_spread(claim, bool(pull.any())) if uncertain else claim.rows) / claim.sizes[:, None]
                if not self._noise.input.any():  # the clip is exact, and this arithmetic is not
                    rows[claim.enforced, -1] -= SETTINGS.cell_slack * np.abs(rows[claim.enforced, -1])
                offsets = {name: np.zeros(len(rows))} | ({} if reserved is None else {RESERVE: reserved})
                maxima = self._maxima(rows, points, offsets)
                for key, offset in offsets.items():
                    row = int(np.argmax(maxima + offset))
                    excess, case = float(maxima[row] + offset[row]), None
                    if excess > 0:
                        values = affine(rows[row], points.T) + offset[row]
                        part, state = case_near(parts, values, int(np.argmax(values)))
                        case = claim.counterexample(self._subject, row, state, affine(laws[part], state))
                    yield key, Worst(excess, case)
                if reserved is not None:
                    yield SHORTFALL, Worst(float(np.max(maxima / np.maximum(reserved, SETTINGS.graze))))

    def checks(self, found: dict[str, Worst]) -> list[Check]:
        subject, (_, names) = self._subject, self._zones[0]
        acceptance = subject.acceptance / subject.sizes(subject.feasible[:, :-1])
        # A successor must be one that the lookup accepts.
        accepted = min(SETTINGS.limit_tolerance, float(acceptance.min()))
        tolerances = {"inside": SETTINGS.boundary_tolerance, "references": max(accepted, SETTINGS.graze)}
        when = " under every disturbance" if method_of(subject.model.problem).robust else " without disturbance"
        apart = ", the [domain] apart" if "domain" in names else ""
        checks = []
        for name in names:
            worst, (holds, fails) = found.get(name, Worst()), SENTENCES[name]
            if name == "inside" and acceptance.max() > max(SETTINGS.boundary_tolerance, worst.excess):
                worst, fails = Worst(acceptance.max()), "The lookup's tolerance takes states far outside for inside."
            if not found:
                worst, fails = Worst(1.0), "The table takes no state for inside."
            tolerance = tolerances.get(name, accepted if self._tolerant else 0.0)
            holds = holds.format(when=when, apart=apart)
            checks.append(worst.judged(name, tolerance, holds, fails, name not in NOT_PROMISED))
        return checks

    def _rows(self, zone: Zone, reserve: Noise | None, without: tuple[str, ...]) -> _Claims:
        subject, reserved = self._subject, {}
        if reserve is not None:
            plain, noisy = (list_claims(subject, zone, noise) for noise in (Noise.none(subject.model), reserve))
            for name in {"input limits", "next state", "successors"} & set(plain):
                reserved[name] = (noisy[name].rows[:, -1] - plain[name].rows[:, -1]) / plain[name].sizes
        claims = list_claims(subject, zone, self._noise)
        return {name: (claim, reserved.get(name)) for name, claim in claims.items() if name not in without}

    def _maxima(self, rows: Floats, points: Floats, offsets: dict[str, Floats]) -> Floats:
        """Each row's greatest value, or a lower one where that is neither positive nor the worst with any offset."""
        first = affine(rows, points[0])
        floors = np.zeros(len(rows))
        for key, offset in offsets.items():
            floors = np.minimum(floors, max(self._seen.get(key, -np.inf), np.max(first + offset)) - offset)
        maxima = row_maxima(rows, points, floors)
        maxima = np.where(maxima <= floors, first, maxima)
        for key, offset in offsets.items():
            self._seen[key] = max(self._seen.get(key, -np.inf), float(np.max(maxima + offset)))
        return maxima

    def _parts(self, cells: Pieces) -> Iterator[tuple[_Claims, Pieces, Floats, Floats]]:
        """The parts of the cells on which the clipped input and the claims are both affine."""
        subject = self._subject
        negligible = SETTINGS.negligible_clip * subject.input_scale * self._tolerant
        for walls, claims in self._zones:
            inner = cells.within(walls)
            if len(inner):
                for part in clipped_parts(inner, subject.laws_of(inner.leaf), subject.limits, negligible):
                    yield claims, *part

    def _with_spread(self, claim: Claim, pulled: bool) -> Floats:
        """The rows over (θ, u, spread, 1). The input limits hold however the law's value is off."""
        on_input = claim.rows[:, len(self._subject.scale) : -1]
        rows = np.hstack([claim.rows[:, :-1], np.abs(on_input) * ~claim.enforced[:, None], claim.rows[:, -1:]])
        if pulled:
            coupling = claim.enforced & (np.count_nonzero(on_input, axis=1) > 1)
            rows[coupling, :-1], rows[coupling, -1] = 0.0, np.abs(on_input[coupling]) @ self._noise.input
        return rows
