"""The box of a shielded table. Rounding grows with it, so it need not hold all of a very long feasible set."""

from typing import NamedTuple

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.fit._bench import Bench
from explicit_drmpc.fit._settings import SETTINGS
from explicit_drmpc.records import Tree
from explicit_drmpc.shield import Rounding, dynamics_of


class Box(NamedTuple):
    """Bounds on (θ, u)."""

    lower: Floats
    upper: Floats


def table_box(bench: Bench, tree: Tree, rounding: Rounding, allowed: float, plan_entries: int = 0) -> Box:
    """The tree's box, narrowed as far as it takes for rounding to use no more than the share `allowed` of a limit."""
    model, s = bench.model, len(bench.model.A)
    least, most = model.input_set.bounding_box()
    if np.isinf(most - least).any():
        reach = (1 + SETTINGS.box_padding) * bench.feasible.input_reach()
        least, most = np.where(np.isfinite(least), least, -reach), np.where(np.isfinite(most), most, reach)
    padding = SETTINGS.box_padding * (tree.upper - tree.lower)[:s]
    lower = np.concatenate([tree.lower[:s] - padding, model.given_lower, least])
    upper = np.concatenate([tree.upper[:s] + padding, model.given_upper, most])
    if not len(model.tracked):
        return Box(lower, upper)  # without a reference, nothing tells which part of the set is needed

    states, given = model.entries("state"), (model.given_lower + model.given_upper) / 2
    needed, rest = SETTINGS.least_box * bench.visited[states], np.insert(bench.steady.rest(given[None])[0], s, given)
    reach = np.maximum(-lower, upper)[states]
    needed = np.where(needed > SETTINGS.unvisited * reach, needed, reach)
    times = float(np.max(reach / needed))
    while times > 1:
        dynamics = dynamics_of(model, lower, upper, rounding, plan_entries)
        rows = dynamics.limits
        point = np.append(rest[dynamics.used] / dynamics.scale, rest[-len(least) :] / dynamics.input_scale)
        if np.all(dynamics.margins.row * np.abs(rows).sum(axis=1) <= allowed * (rows[:, -1] - rows[:, :-1] @ point)):
            break
        times = max(times / 2, 1.0)
        lower[states], upper[states] = lower[states].clip(-times * needed), upper[states].clip(max=times * needed)
    return Box(lower, upper)


def shrunk(box: Box, bench: Bench, share: float) -> Box:
    """With that share of each state's range, or else what the steps of a reference need."""
    states, lower, upper = bench.model.entries("state"), box.lower.copy(), box.upper.copy()
    needed = SETTINGS.least_box * bench.visited[states] if len(bench.model.tracked) else 0.0
    lower[states] = lower[states].clip(np.minimum(share * lower[states], -needed))
    upper[states] = upper[states].clip(max=np.maximum(share * upper[states], needed))
    return Box(lower, upper)
