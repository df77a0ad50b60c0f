"""Which active rows a dependent row replaces, anywhere on its facet.

On the facet of the row M[j] = Σ αᵢ M[activeᵢ], its multiplier μ can rise from zero while the others become λᵢ − μ αᵢ.
That gives a polytope over (point of the facet, μ), and row i wins the ratio test somewhere exactly if λᵢ − μ αᵢ ≥ 0 is
a facet of it. A tableau of the region in which j is tight becomes one of that polytope by a change of one column.
"""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.mpqp._settings import SETTINGS
from explicit_drmpc.mpqp.expansion._active_set import Solution
from explicit_drmpc.mpqp.geometry._tableau import (
    CLOSED,
    DOUBTFUL,
    RATES,
    REDUNDANT,
    SLACK,
    Tableau,
    best_column,
    blocking_row,
    judge_rows,
    nearest_open_row,
    new_tableau,
    pivot,
    put_row,
)
from explicit_drmpc.numerics.kernels import inner
from explicit_drmpc.numerics.kernels.lanes import WIDTH, copy, dot, load, padded, spread, store


class RatioTests(NamedTuple):
    """The tableaus' rows are the k multipliers, labelled by position, and the other facets, labelled k + facet."""

    region: Tableau
    lifted: Tableau  # shares the region's originals, whose last entry is the coefficient of μ
    alphas: Floats  # (facets, n) the positive α of each facet that is to be tested, or zero
    lengths: Floats  # (n,) by which each multiplier was divided
    winners: Ints  # (n,) positions among the active rows
    mu: int  # the label of the row μ ≥ 0


def new_ratio_tests(m: int, n: int, p: int) -> RatioTests:
    region, lifted = new_tableau(p, m + n + 1), new_tableau(p, m + n + 1)
    region.originals[m + n, p + 1] = -1.0
    lifted = lifted._replace(originals=region.originals)
    return RatioTests(region, lifted, np.zeros((m, n + 1)), padded(n), np.zeros(n + 1, np.int64), m + n)


@inner
def load_multipliers(tests: RatioTests, solution: Solution, p: int, centre: Floats) -> None:
    """Make them the first rows of the region's tableau. One that vanishes everywhere bounds nothing."""
    row = tests.lifted.scratch
    for i in range(solution.rank[0]):
        for t in range(p + 1):
            row[t] = solution.slacks[t, solution.active[i]]
        tests.lengths[i] = length = np.sqrt(dot(row, row, p + 1))
        factor = 1 / length if solution.weak[solution.active[i]] == 0 and length > 0 else 0.0
        for t in range(p):
            row[t] *= -factor
        row[p] = row[p] * factor if factor else 1.0
        put_row(tests.region, p, i, i, row, centre)


@inner
def next_ratio_test(tests: RatioTests, k: int, p: int, rows: int) -> tuple[int, int]:
    """Walk to an open facet and close it. Returns it, or −1 at the end, and the number of its `winners`.

    A facet that the walk cannot reach is closed, and not returned.
    """
    tableau, cells = tests.region, tests.region.cells
    target, steps = nearest_open_row(cells, rows), 0
    while target >= 0:
        column, sign = best_column(tableau, p, target)
        if sign > 0:
            row, steps = blocking_row(cells, rows, column, 1.0) if column >= 0 else -1, steps + 1
            if row < 0 or steps > SETTINGS.pivots_per_dimension * (p + 1) or not pivot(tableau, p, rows, column, row):
                cells[CLOSED, target] = np.inf
                target, steps = nearest_open_row(cells, rows), 0
                continue
            if cells[CLOSED, row] > 0:
                continue
            target = row
        cells[CLOSED, target] = np.inf
        return tableau.labels[target] - k, _find_winners(tests, k, p, rows, column, target)
    return -1, 0


@inner
def _find_winners(tests: RatioTests, k: int, p: int, rows: int, column: int, row: int) -> int:
    """All candidates but those proved to win nowhere. The facet's `row` is tight in `column`, and μ takes over both."""
    region, lifted = tests.region, tests.lifted
    cells, held, mu_rates = lifted.cells, region.labels[row], lifted.cells[RATES + column]
    alphas, greatest, shares = tests.alphas[held - k], 0.0, lifted.scratch
    for i in range(k):
        alphas[i] = alphas[i] / tests.lengths[i] if alphas[i] > 0 else 0.0
        greatest = max(greatest, alphas[i])
    for i in range(k):
        lifted.originals[i, p + 1] = alphas[i] = alphas[i] / greatest
    for c in range(p):  # a tight multiplier now means λ − μ α = 0
        lifted.tight[c] = region.tight[c]
        shares[c] = alphas[region.tight[c]] if region.tight[c] < k else 0.0
    for j in range(0, rows, WIDTH):
        rate = spread(0.0)
        for c in range(p):
            store(cells[RATES + c], j, load(region.cells[RATES + c], j))
            rate += shares[c] * load(region.cells[RATES + c], j)
        store(mu_rates, j, rate)
        store(cells[SLACK], j, load(region.cells[SLACK], j))
        store(cells[CLOSED], j, np.inf)
    copy(region.labels, lifted.labels, rows)
    mu_rates[row], lifted.labels[row], lifted.tight[column] = -1.0, tests.mu, tests.mu
    for i in range(k):
        mu_rates[i] += alphas[i]
        cells[CLOSED, i], lifted.verdicts[i] = (0.0, DOUBTFUL) if alphas[i] > 0 else (np.inf, REDUNDANT)
    judge_rows(lifted, p, rows, held)
    found = 0
    for i in range(k):
        tests.winners[found] = i
        found += lifted.verdicts[i] != REDUNDANT
    return found
