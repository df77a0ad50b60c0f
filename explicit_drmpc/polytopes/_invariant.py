"""Sets that a stable linear system x⁺ = dynamics x + w never leaves.

A set is invariant if it implies the successor of each of its rows: (a, b) is followed by (a · dynamics, b − max a·w).
Coordinates must be of order one, and the set not empty. Symmetric limits give exact ± pairs.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.errors import LimitReached
from explicit_drmpc.numerics import check_limits
from explicit_drmpc.polytopes._rows import is_implied, mirror_rows, unit_rows
from explicit_drmpc.polytopes._settings import SETTINGS

Support = Callable[[Floats], Floats]  # max a·w for each row a
Chains = Iterator[tuple[Floats, Floats]]  # for each limit, a row [a | b] that must be implied, and one that does so


@dataclass(frozen=True, eq=False)
class InvariantSet:
    """A x ≤ b with unit rows, none of them redundant. Row i is link steps[i] in the chain of the limit sources[i]."""

    A: Floats
    b: Floats
    sources: Ints
    steps: Ints


def invariant_set(
    dynamics: Floats,
    rows: Floats,
    bounds: Floats,
    support: Support,
    max_rows: int = SETTINGS.max_invariant_rows,
    coarseness: float = 0.0,
) -> InvariantSet:
    """The largest one within rows · x ≤ bounds (Gilbert and Tan 1991), for one small least-squares problem a link.

    With `coarseness`, a smaller one with far fewer facets, for a system that moves little in one step. A row's
    successor lies between the row and any point further along the same line, so a long stride along that line implies
    it. A stride is taken where it ends near the true chain, in coordinates in which the set is about round.
    """
    mirror = mirror_rows(rows, bounds) if _is_even(support, rows) else None
    strides = [(stride, np.linalg.matrix_power(dynamics, stride)) for stride in _strides(dynamics, coarseness)]

    def chains() -> Chains:
        successor = link = np.column_stack([rows, bounds])
        while True:
            yield successor, link
            a = link[:, :-1]
            loss = support(a) if mirror is None else np.maximum(support(a), support(-a))
            successor = np.column_stack([a @ dynamics, link[:, -1] - loss])
            change, taken = successor - link, np.ones(len(rows))
            for stride, power in strides:
                error = np.linalg.norm(a + stride * change[:, :-1] - a @ power, axis=1)
                taken[error <= coarseness * np.linalg.norm(a - a @ power, axis=1)] = stride
            link = successor + (taken[:, None] - 1) * change

    return follow_chains(chains(), mirror, max_rows)


def _strides(dynamics: Floats, coarseness: float) -> list[int]:
    """Ascending: for each mode a share of the stride that makes it decay fastest, and shorter ones for sharp turns."""
    rates = 1 - np.linalg.eigvals(dynamics)
    rates = rates[np.abs(rates) > SETTINGS.same_point]
    strides = sorted({max(1, int(coarseness * rate.real / abs(rate) ** 2)) for rate in rates} - {1})
    return [4**i for i in range(1, 16) if strides and 4**i < strides[0]] + strides


def _is_even(support: Support, rows: Floats) -> bool:
    """Whether the disturbance looks symmetric."""
    probes = np.vstack([rows, np.random.default_rng(0).normal(size=(SETTINGS.symmetry_probes, rows.shape[1]))])
    return np.allclose(support(probes), support(-probes), SETTINGS.same_point, SETTINGS.rounding_noise)


def follow_chains(chains: Chains, mirror: Ints | None, max_rows: int, assumed: Floats | None = None) -> InvariantSet:
    """The intersection of each chain's links, up to where they imply its next one. Raises LimitReached past `max_rows`.

    With `mirror`, the number of each chain's mirror image, only the first of a pair is followed, and each row of the
    result comes before its image. The rows [a | b] of `assumed` hold anyway: they imply links, but are not returned.
    """
    first = next(chains)
    sizes, width = np.linalg.norm(first[0][:, :-1], axis=1), first[0].shape[1]
    signs = np.ones((1 if mirror is None else 2, width))
    signs[1:, :-1] = -1
    known = np.zeros((0, *signs.shape)) if assumed is None else signs * unit_rows(assumed)[:, None]

    def implies(pairs: Floats, row: Floats) -> bool:
        return is_implied(row, np.concatenate([pairs, known]).reshape(-1, width))

    live = [index for index in range(len(sizes)) if mirror is None or index <= mirror[index]]
    found, origins, next_test = known[:0], [], 0
    for step, (required, links) in enumerate(chain([first], chains)):
        check_limits()
        # Far along a chain its end is tested for less often, as a link too many does no harm.
        if tested := step >= next_test:
            next_test = step + 1 + step // SETTINGS.steps_per_untested_link
        for index in live.copy():
            row = required[index]
            vanished = np.linalg.norm(row[:-1]) <= SETTINGS.rounding_noise * sizes[index]
            if vanished and row[-1] < -SETTINGS.same_row:
                raise LimitReached("the disturbance leaves nothing of it.")
            if vanished or (tested and implies(found, row / np.linalg.norm(row))):
                live.remove(index)
            else:
                found = np.concatenate([found, [signs * links[index] / np.linalg.norm(links[index])]])
                origins.append((index, step))
        if len(found) * len(signs) > max_rows * (1 + 2 / SETTINGS.steps_per_untested_link):
            raise LimitReached(f"it has over {max_rows} facets after {step} steps, and still grows.")
        if not live:
            break

    needed = np.ones(len(found), dtype=bool)
    for index in reversed(range(len(found))):
        check_limits()
        needed[index] = False
        needed[index] = not implies(found[needed], found[index, 0])
    kept = found[needed].reshape(-1, width)
    kept /= np.linalg.norm(kept[:, :-1], axis=1, keepdims=True) + np.finfo(float).tiny
    sources, steps = np.array(origins, dtype=int).reshape(-1, 2)[needed].T
    if mirror is not None:
        sources, steps = np.column_stack([sources, mirror[sources]]).ravel(), np.repeat(steps, 2)
    return InvariantSet(kept[:, :-1], kept[:, -1], sources, steps)
