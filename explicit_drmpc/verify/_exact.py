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
from explicit_drmpc.verify._findings import Check, Counterexample
from explicit_drmpc.verify._obligations import Numbers, Obligation, bounds_reference, list_obligations
from explicit_drmpc.verify._safety import NOT_PROMISED
from explicit_drmpc.verify._subject import Subject

Progress = Callable[[int, int], None]

# Far more than the rounding of a dot product in floats, relative to the sum of its terms' magnitudes.
_SCREEN = 2.0**-44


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
    law = subject.law
    obligations = list_obligations(subject, np.zeros(len(subject.input_scale)), _fractions)
    del obligations["inside"]
    references = obligations.pop("references", None)
    searches = {name: _Search(obligation) for name, obligation in obligations.items()}
    if references is not None:  # the lookup's own test must accept every reference
        references.rows[:, -1] -= _fractions(subject.acceptance[np.array(references.limits)])
        searches["references"] = _Search(references)
    for done, (leaf, vertices) in enumerate(_cells(subject)):
        progress(done, subject.unfolded.cell_count)
        if len(vertices):
            gains = _fractions(subject.laws_of(np.array(leaf)))
            lifted = np.column_stack([vertices[:, :-1], vertices @ gains.T, vertices[:, -1]])
            rounded = lifted.astype(float)
            for search in searches.values():
                search.visit(lifted, rounded)

    seen = {name: search for name, search in searches.items() if search.share is not None}
    if not seen:
        return ExactProof(Check("exact", False, 0.0, 0.0, "The table takes no state for inside."), Fraction(0), "")
    name = max((name for name in seen if name != "references" or seen[name].excess > 0), key=lambda n: seen[n].share)
    excess, share, case = seen[name].excess, float(seen[name].share), seen[name].counterexample(subject)
    if excess <= 0:
        sentence = "In rational arithmetic, with no tolerance, every limit holds and every successor is feasible."
        return ExactProof(Check("exact", True, 0.0 - share, 0.0, sentence), excess, case.limit)
    reserved = law.problem.precision != "float64"
    sentence = f"In rational arithmetic the worst violation is {float(excess):.3g}, of {case.limit}."
    if not reserved and name not in NOT_PROMISED:
        sentence += ' The table reserves no margin for rounding; precision = "float32" does.'
    promised = reserved and any(search.excess > 0 for name, search in seen.items() if name not in NOT_PROMISED)
    return ExactProof(Check("exact", False, -share, 0.0, sentence, case, promised), excess, case.limit)


class _Search:
    """The worst row of one obligation. Floats only skip the pairs that are surely better than one already seen."""

    def __init__(self, obligation: Obligation) -> None:
        self._obligation, self._sizes = obligation, _fractions(obligation.sizes)
        self._rounded = (obligation.rows / self._sizes[:, None]).astype(float)
        self.share: Any = None
        self.excess, self._row, self._point = Fraction(0), 0, np.empty(0)

    def visit(self, lifted: Numbers, rounded: Floats) -> None:
        values, doubt = self._rounded @ rounded.T, _SCREEN * np.abs(self._rounded) @ np.abs(rounded).T
        floor = max((values - doubt).max(), -np.inf if self.share is None else np.nextafter(float(self.share), -np.inf))
        for row, vertex in np.argwhere(values + doubt >= floor):
            excess = self._obligation.rows[row] @ lifted[vertex]
            if self.share is None or excess / self._sizes[row] > self.share:
                self.share, self.excess, self._row, self._point = (
                    excess / self._sizes[row],
                    excess,
                    row,
                    rounded[vertex],
                )

    def counterexample(self, subject: Subject) -> Counterexample:
        state, u = np.split(self._point[:-1], [len(subject.scale)])
        return self._obligation.counterexample(subject, self._row, state, u)


def _cells(subject: Subject) -> Iterator[tuple[int, Numbers]]:
    """Each path's leaf, and the rows (θ, 1) of its cell's vertices."""
    cdd, tree = load_backend(), subject.unfolded.tree
    axes = np.eye(len(tree.lower))
    box = np.column_stack([np.vstack([axes, -axes]), np.append(tree.upper, -tree.lower)])
    limits_state = ~bounds_reference(subject, tree.boundary)
    stack = [(subject.unfolded.root, _inequalities(box))]
    while stack:
        node, rows = stack.pop()
        if node >= 0:
            plane, below, above = tree.nodes[node].tolist()
            stack.append((above, rows + _inequalities(-tree.planes[[plane]])))
            stack.append((below, rows + _inequalities(tree.planes[[plane]])))
            continue
        facets = tree.leaf_facets[tree.leaf_facet_start[~node] : tree.leaf_facet_start[~node + 1]]
        rows = rows + _inequalities(tree.boundary[facets[limits_state[facets]]])
        # The last planes on a path are the nearest, so with them first the rest seldom add a vertex.
        matrix = cdd.gmp.matrix_from_array(rows[::-1], rep_type=cdd.RepType.INEQUALITY)
        vertices = cdd.gmp.copy_generators(cdd.gmp.polyhedron_from_matrix(matrix, cdd.RowOrderType.MIN_INDEX)).array
        yield ~node, np.array([[*vertex[1:], vertex[0]] for vertex in vertices], dtype=object)


def _inequalities(half_spaces: Floats) -> list[list[Fraction]]:
    """In cddlib's form b − a·θ ≥ 0."""
    return [[Fraction(row[-1]), *(Fraction(-entry) for entry in row[:-1])] for row in half_spaces.tolist()]


def _fractions(values: Floats) -> Numbers:
    return np.frompyfunc(Fraction, 1, 1)(np.asarray(values, dtype=float))
