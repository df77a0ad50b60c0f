"""The safety proof again, in rational arithmetic on the stored numbers.

Let S be the feasible set with the reference within its bounds. A state of S lies in the closed cell of the leaf that it
reaches, so it is enough that on each such cell the limits hold and every successor is in S.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.numerics import check_limits
from explicit_drmpc.verify._claims import NOT_PROMISED, Claim, list_claims
from explicit_drmpc.verify._findings import Check, Counterexample
from explicit_drmpc.verify._obligations import Noise, Numbers, zones
from explicit_drmpc.verify._settings import SETTINGS
from explicit_drmpc.verify._subject import Subject, box_rows

Progress = Callable[[int, int], None]
Inequalities = list[list[Fraction]]  # in cddlib's form b − a·θ ≥ 0


@dataclass(frozen=True, eq=False)
class ExactProof:
    check: Check
    excess: Fraction  # a·θ − b of the worst limit as it is stored: the proof holds if this is not positive
    limit: str


def load_backend() -> Any:
    try:
        import cdd.gmp
    except ImportError:
        raise BadInput(
            "The exact proof needs pycddlib with GMP. Install the system packages libcdd-dev and libgmp-dev, "
            "then run: pip install 'explicit-drmpc[exact]'"
        ) from None
    return cdd


def prove_exactly(subject: Subject, progress: Progress) -> ExactProof:
    searches = []
    for zone in zones(subject.model):
        claims = list_claims(subject, zone, Noise.none(subject.model), _fractions)
        del claims["inside"]
        if references := claims.get("references"):  # the lookup's own test must accept every reference
            references.rows[:, -1] -= _fractions(subject.acceptance[np.array(references.limits)])
        searches.append((_inequalities(zone.walls), {name: _Search(claim) for name, claim in claims.items()}))
    for done, (leaf, rows) in enumerate(_cells(subject)):
        check_limits()
        progress(done, subject.unfolded.cell_count)
        for walls, by_name in searches:
            for lifted in _clipped(subject, rows + walls, _fractions(subject.laws_of(np.array(leaf)))):
                for search in by_name.values():
                    search.visit(lifted, lifted.astype(float))

    found = [pair for _, by_name in searches for pair in by_name.items() if pair[1].share is not None]
    seen = dict(sorted(found, key=lambda pair: pair[1].share))
    if not seen:
        return ExactProof(Check("exact", False, 0.0, 0.0, "The table takes no state for inside."), Fraction(0), "")
    name = max((name for name in seen if name != "references" or seen[name].excess > 0), key=lambda n: seen[n].share)
    excess, share = seen[name].excess, float(seen[name].share)
    case = seen[name].counterexample(subject).absolute(subject.model)
    if excess <= 0:
        sentence = "In rational arithmetic, with no tolerance, every limit holds and every successor is feasible."
        return ExactProof(Check("exact", True, 0.0 - share, 0.0, sentence), excess, case.limit)
    reserved = subject.model.problem.precision != "float64"
    sentence = f"In rational arithmetic the worst violation is {float(excess):.3g}, of {case.limit}."
    if not reserved and name not in NOT_PROMISED:
        sentence += ' A float64 table reserves no margin that is sure to cover this; precision = "float32" does.'
    promised = reserved and any(search.excess > 0 for name, search in seen.items() if name not in NOT_PROMISED)
    return ExactProof(Check("exact", False, -share, 0.0, sentence, case, promised), excess, case.limit)


class _Search:
    """The worst row of one claim. Floats only skip the pairs that are surely better than one already seen."""

    def __init__(self, claim: Claim) -> None:
        self._claim, self._sizes = claim, _fractions(claim.sizes)
        self._rounded = (claim.rows / self._sizes[:, None]).astype(float)
        self.share: Any = None
        self.excess, self._row, self._point = Fraction(0), 0, np.empty(0)

    def visit(self, lifted: Numbers, rounded: Floats) -> None:
        values, doubt = self._rounded @ rounded.T, SETTINGS.exact_screen * np.abs(self._rounded) @ np.abs(rounded).T
        floor = max((values - doubt).max(), -np.inf if self.share is None else np.nextafter(float(self.share), -np.inf))
        for row, vertex in np.argwhere(values + doubt >= floor):
            excess = self._claim.rows[row] @ lifted[vertex]
            if self.share is None or excess / self._sizes[row] > self.share:
                self.share, self.excess = excess / self._sizes[row], excess
                self._row, self._point = row, rounded[vertex]

    def counterexample(self, subject: Subject) -> Counterexample:
        state, u = np.split(self._point[:-1], [len(subject.scale)])
        return self._claim.counterexample(subject, self._row, state, u)


def _cells(subject: Subject) -> Iterator[tuple[int, Inequalities]]:
    """Each path's leaf, and its cell."""
    tree = subject.unfolded.tree
    limits_state = ~subject.on_given_alone(tree.boundary)
    stack = [(subject.unfolded.root, _inequalities(box_rows(tree)))]
    while stack:
        node, rows = stack.pop()
        if node >= 0:
            plane, below, above = tree.nodes[node].tolist()
            stack.append((above, rows + _inequalities(-tree.planes[[plane]])))
            stack.append((below, rows + _inequalities(tree.planes[[plane]])))
            continue
        facets = tree.leaf_facets[tree.leaf_facet_start[~node] : tree.leaf_facet_start[~node + 1]]
        yield ~node, rows + _inequalities(tree.boundary[facets[limits_state[facets]]])


def _clipped(subject: Subject, rows: Inequalities, law: Numbers) -> Iterator[Numbers]:
    """The vertices (θ, u, 1) of each part of a cell on which the law, clipped to the input's box, is affine."""
    cdd = load_backend()
    # The last planes on a path are the nearest, so with them first the rest seldom add a vertex.
    matrix = cdd.gmp.matrix_from_array(rows[::-1], rep_type=cdd.RepType.INEQUALITY)
    generators = cdd.gmp.copy_generators(cdd.gmp.polyhedron_from_matrix(matrix, cdd.RowOrderType.MIN_INDEX)).array
    if not generators:
        return
    vertices = np.array([[*vertex[1:], vertex[0]] for vertex in generators], dtype=object)
    u = vertices @ law.T
    for sign, limits in ((1, subject.limits.upper), (-1, subject.limits.lower)):
        for entry in np.flatnonzero(np.isfinite(limits)):
            limit = Fraction(limits[entry])
            if max(sign * u[:, entry]) > sign * limit:
                within, saturated = sign * np.append(law[entry, :-1], limit - law[entry, -1])[None], law.copy()
                saturated[entry] = [Fraction(0)] * len(subject.scale) + [limit]
                yield from _clipped(subject, rows + _inequalities(within), law)
                yield from _clipped(subject, rows + _inequalities(-within), saturated)
                return
    yield np.column_stack([vertices[:, :-1], u, vertices[:, -1]])


def _inequalities(half_spaces: Numbers) -> Inequalities:
    return [[Fraction(row[-1]), *(Fraction(-entry) for entry in row[:-1])] for row in half_spaces.tolist()]


def _fractions(values: Floats) -> Numbers:
    return np.frompyfunc(Fraction, 1, 1)(np.asarray(values, dtype=float))
