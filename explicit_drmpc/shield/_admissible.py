"""The maximal robust invariant set of a stable linear loop with very slow modes (Gilbert and Tan 1991).

Each row is followed through the steps until the others imply it. Alone, that takes as many rows as the slowest mode
takes steps. So the limits are first imposed, a little tighter, on the slow part of the motion. Then a row is implied as
soon as its fast part has faded.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.linalg import schur, solve_sylvester

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import LimitReached, NoController
from explicit_drmpc.numerics import check_limits
from explicit_drmpc.polytopes import Chains, follow_chains
from explicit_drmpc.shield._settings import SETTINGS

Support = Callable[[Floats], Floats]


def admissible_set(
    step: Floats, limits: Floats, assumed: Floats, support: Support, margin: Support, mirrored: bool, most: int
) -> Floats:
    """Normals n·x ≤ 1 of a set within `limits` whose successors keep each row with `margin(n)` to spare.

    x⁺ = step x + w, where `support` is that of w. The rows `assumed` hold anyway. If `mirrored`, each row stands for a
    pair. Raises NoController if there is no such set, and LimitReached if it has more than `most` rows.
    """

    def chains(normals: Floats) -> Chains:
        levels = np.ones(len(normals))
        while True:
            link = np.column_stack([normals, levels])
            yield link, link
            normals, levels = normals @ step, levels - support(normals) - levels * margin(normals / levels[:, None])

    known, each = np.column_stack([assumed, np.ones(len(assumed))]), 1 + mirrored
    for slack in SETTINGS.steady_slacks:
        first = np.vstack([*_slow_rows(step, limits, support, slack), limits])
        mirror = len(first) + np.arange(len(first)) if mirrored else None
        with suppress(LimitReached):
            # Up to half of the rows that are met on the way may turn out to be redundant.
            found = follow_chains(chains(first), mirror, 2 * most * each, known)
            if len(found.b) <= most * each and np.all(found.b > 0):
                return (found.A / found.b[:, None])[::each]
        check_limits()
        if len(first) == len(limits):
            break  # without slow rows, another slack changes nothing
    raise LimitReached(f"it has over {most * each:,} facets.")


def _slow_rows(step: Floats, limits: Floats, support: Support, slack: float) -> list[Floats]:
    """The limits on each slower part of the motion, less all that the disturbance can do in the faster parts."""
    rates = np.sort(1 - np.abs(np.linalg.eigvals(step)))[::-1].clip(np.finfo(float).eps)
    gaps = (rates[:-1] > SETTINGS.distinct_rates * rates[1:]) & (rates[1:] < SETTINGS.slow_rate)
    rows, faster, levels = [], limits, np.ones(len(limits))
    for rate in np.sqrt(rates[:-1] * rates[1:])[gaps]:
        slower = limits @ _spectral_projector(step, 1 - rate)
        levels = (levels - _accumulated(faster - slower, step, support)) * (1 - slack)
        if np.any(levels <= 0):
            raise NoController("No shield was found: under each gain that was tried, the disturbance uses up a limit.")
        rows.append(slower / levels[:, None])
        faster = slower
    return rows[::-1]


def _spectral_projector(matrix: Floats, modulus: float) -> Floats:
    """On the modes that are slower than `modulus`, along the others."""
    form, basis, count = schur(matrix, sort=lambda real, imaginary: np.hypot(real, imaginary) > modulus)
    coupling = solve_sylvester(form[:count, :count], -form[count:, count:], form[:count, count:])
    return basis[:, :count] @ np.hstack([np.eye(count), coupling]) @ basis.T


def _accumulated(rows: Floats, step: Floats, support: Support) -> Floats:
    """Σₖ support(rows · stepᵏ), for rows that fade."""
    moved, power, size = rows[None], step, np.abs(rows).max(initial=0.0)
    while len(moved) < SETTINGS.max_response_steps and np.abs(moved[len(moved) // 2 :]).max() > SETTINGS.faded * size:
        moved, power = np.concatenate([moved, moved @ power]), power @ power
    return support(moved.reshape(-1, len(step))).reshape(len(moved), -1).sum(axis=0)
