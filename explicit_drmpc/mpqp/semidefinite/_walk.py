"""Exploring a semidefinite problem. Its multipliers may jump across a facet, so every facet is covered by probes."""

from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput, NumericalFailure
from explicit_drmpc.mpqp._settings import SETTINGS
from explicit_drmpc.mpqp._watch import Watch
from explicit_drmpc.mpqp.expansion._batch import Batch
from explicit_drmpc.mpqp.expansion._keys import keys_of
from explicit_drmpc.mpqp.exploration._ledger import Ledger
from explicit_drmpc.mpqp.exploration._walk import unsettled
from explicit_drmpc.mpqp.geometry._examine import Examined, Examiner
from explicit_drmpc.mpqp.reduction._least_distance import Form
from explicit_drmpc.mpqp.reduction._variables import SemidefiniteCost
from explicit_drmpc.mpqp.semidefinite._criss_cross import ActiveSet, solve_at
from explicit_drmpc.mpqp.semidefinite._limit import Limit, solve_in_the_limit
from explicit_drmpc.numerics import check_limits

_REMEMBERED_SETS = 4096


class _Beyond(NamedTuple):
    neighbours: list[ActiveSet]
    cuts: list[Floats]


class SemidefiniteWalk:
    def __init__(self, form: Form, cost: SemidefiniteCost) -> None:
        self._form, self._cost, self._examine = form, cost, Examiner(form.p)
        self._limit_of = lru_cache(_REMEMBERED_SETS)(self._find_limit)
        self._region_of = lru_cache(_REMEMBERED_SETS)(self._find_region)
        self._as_rows = np.append(-np.ones(form.p), 1.0)
        self._queue: list[ActiveSet] = []

    def start(self) -> float:
        """Find a first region. Its radius is zero if the feasible set has no interior, and NaN if that is unsettled."""
        form = self._form
        with suppress(NumericalFailure):
            self._queue = self._cover(form.D[form.unit_rows :, : form.p + 1] * self._as_rows, -1, ()).neighbours
            return self._region_of(self._queue[0]).radius if self._queue else 0.0
        return np.nan

    def explore(self, watch: Watch) -> Ledger:
        if not self._queue:
            raise unsettled()
        ledger, seen = Ledger(self._form), set(self._queue)
        for active in self._queue:
            ledger.add(self._expand(active, seen))
            watch.regions, watch.waiting = ledger.regions, len(self._queue) - ledger.regions
            check_limits()
        return ledger

    def _expand(self, active: ActiveSet, seen: set[ActiveSet]) -> Batch:
        form, limit, region, cuts = self._form, self._limit_of(active), self._region_of(active), []
        assert limit is not None
        for facet, row in enumerate(region.labels):
            beyond = (
                _Beyond([], [region.rows[facet]]) if row >= form.unit_rows else self._cover(region.rows, facet, active)
            )
            cuts += beyond.cuts
            self._queue += [other for other in dict.fromkeys(beyond.neighbours) if other not in seen]
            seen.update(beyond.neighbours)
        key = keys_of(np.isin(np.arange(form.m), active)[None], form.words)
        ball, outputs = np.append(region.centre, region.radius)[None], (form.output @ limit.v).reshape(1, -1)
        counts, no_links = np.array([len(region.rows)], np.int64), np.empty((0, 3), np.int64)
        return Batch(key, counts, ball, outputs, region.rows, no_links, key[:0], np.reshape(cuts, (-1, form.p + 1)))

    def _find_limit(self, active: ActiveSet) -> Limit | None:
        return solve_in_the_limit(self._form, self._cost, list(active))

    def _find_region(self, active: ActiveSet) -> Examined:
        limit = self._limit_of(active)
        assert limit is not None
        region = self._examine(limit.leading * self._as_rows)
        if limit.unbounded and region.radius > SETTINGS.same_plane:
            raise BadInput(
                "The mpQP is unbounded: for some parameters the cost falls without end along a direction in which H "
                "is flat. Add limits on the variables, or narrow the parameter range."
            )
        return region._replace(radius=0.0) if limit.unbounded else region

    def _cover(self, rows: Floats, facet: int, guess: ActiveSet) -> _Beyond:
        """As `cover_facet` does it: probe beyond a piece of the facet, subtract what is there, and repeat."""
        p, found = self._form.p, _Beyond([], [])
        plane = rows[facet] if facet >= 0 else np.zeros(p + 1)
        axes = np.linalg.svd(plane[None, :p])[2][1:].T if facet >= 0 else np.eye(p)

        def section(half_spaces: Floats, step: float, allowance: float) -> Floats:
            normals = half_spaces[:, :p]
            return np.column_stack(
                [normals @ axes, half_spaces[:, p] + allowance - (plane[p] + step) * normals @ plane[:p]]
            )

        pieces = [section(rows[np.arange(len(rows)) != facet], 0.0, 0.0)]
        for _ in range(SETTINGS.max_pieces):
            if not pieces or (facet < 0 and found.neighbours):
                return found
            check_limits()
            piece = self._examine(pieces.pop())
            if not piece.radius > SETTINGS.smallest_piece:
                continue
            answer, step = self._probe(piece, axes, plane, guess)
            if answer is None:
                if piece.radius > SETTINGS.widest_crack:
                    raise unsettled()
            elif isinstance(answer, tuple):
                found.neighbours.append(answer)
                within = section(self._region_of(answer).rows, step, 2 * step)
                if not (shared := self._examine(np.vstack([piece.rows, within]), len(piece.rows))).radius > 0:
                    raise unsettled()
                kept = shared.rows
                pieces += [np.vstack([kept[:last], -kept[last]]) for last in range(len(piece.rows), len(kept))]
            elif length := np.linalg.norm(answer[:p]):
                found.cuts.append(answer / length)
                pieces.append(np.vstack([piece.rows, section(found.cuts[-1][None], step, 0.0)]))
        raise unsettled()

    def _probe(
        self, piece: Examined, axes: Floats, plane: Floats, guess: ActiveSet
    ) -> tuple[ActiveSet | Floats | None, float]:
        step, attempt, d = SETTINGS.first_step, 0, axes.shape[1]
        while step <= SETTINGS.last_step:
            attempt += 1
            aside = piece.radius / (d + 1) * ((attempt * np.sqrt(np.arange(d) + 1.618)) % 1.0 - 0.5)
            point = axes @ (piece.centre + aside) + (plane[-1] + step) * plane[:-1]
            answer = solve_at(self._limit_of, point, guess if attempt % 3 else ())
            if isinstance(answer, np.ndarray) or (
                answer is not None and self._region_of(answer).radius > SETTINGS.thinnest
            ):
                return answer, step
            step *= 2 - attempt % 2
        return None, step
