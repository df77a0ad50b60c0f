"""The laws behind a shield. Each is the implicit controller's own linear law near its steady states."""

from dataclasses import replace

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.fit._bench import Bench
from explicit_drmpc.fit._network import Goal
from explicit_drmpc.fit._proposals import extended, steady_offset, training_states, values_of, with_network
from explicit_drmpc.fit._runs import Record, draw_given
from explicit_drmpc.fit._settings import SETTINGS
from explicit_drmpc.fit._steady import SteadyLaw
from lookup.shielding import Layer, Proposal, Shield


def linear_input(steady: SteadyLaw, shield: Shield) -> Proposal:
    """K ξ + w, within the input's box."""
    proposal, (m, s) = steady_offset(steady), steady.gain.shape
    weights = np.hstack([steady.gain, np.eye(m), np.zeros((m, 1))])
    return extended(proposal, Layer(np.append(np.arange(s), proposal.targets), weights, shield.lower, shield.upper))


def fitted_input(bench: Bench, shield: Shield, records: list[Record], widths: tuple[int, ...]) -> Proposal:
    """The linear law, plus a network's correction where that is beyond a dead zone."""
    linear, half = linear_input(bench.steady, shield), (shield.upper - shield.lower) / 2
    theta = training_states(bench, records)
    optimal, inside, _ = bench.implicit.step(theta, bench.implicit.start(theta))
    theta, optimal = theta[inside], optimal[inside]
    values, m = values_of(linear, bench.steady, theta), len(half)
    missing = (optimal - values[:, -m:]) / half

    # The shield makes the optimal input of any proposal beyond it on a side where that input lies on a bound.
    least, most = missing.copy(), missing.copy()
    for i, push in enumerate(np.diag(half)):
        for sign, side in ((-1, least), (1, most)):
            moved = shield.clip(theta, optimal + sign * push)[0][:, i] - optimal[:, i]
            side[sign * moved < SETTINGS.dead_zone * half[i] / 8, i] = sign * np.inf
    least, most = _through_dead_zone(least), -_through_dead_zone(-most)

    weight = bench.steady.preference.weight * np.outer(half, half)
    weight = weight / np.linalg.norm(weight, 2) + SETTINGS.least_weight * np.eye(m)
    proposal, output = with_network(linear, values, Goal(least, most, weight), widths)
    given = draw_given(bench.model, SETTINGS.samples // 8, np.random.default_rng(SETTINGS.seed))
    near_rest = values_of(proposal, bench.steady, bench.steady.resting_argument(given))[:, output.reads]
    zone = np.maximum(
        SETTINGS.dead_zone, 1.1 * np.abs(near_rest @ output.weights[:, :-1].T + output.weights[:, -1]).max(0)
    )
    proposal = extended(proposal, replace(output, lower=-4 - zone, upper=4 + zone))
    correction = proposal.targets[0]
    proposal = extended(proposal, Layer(correction, np.eye(m, m + 1), -zone, zone))
    reads = np.r_[linear.targets[0], correction, proposal.targets[0]]
    weights = np.hstack([np.eye(m), np.diag(half), -np.diag(half), np.zeros((m, 1))])
    return extended(proposal, Layer(reads, weights, shield.lower, shield.upper))


def _through_dead_zone(least: Floats) -> Floats:
    """The least output that gives at least this correction. One that gives none stays in the zone's inner half."""
    needed = least > SETTINGS.dead_zone / 8
    return np.where(needed, least + SETTINGS.dead_zone, np.minimum(least, 0) - SETTINGS.dead_zone / 2)
