"""The group `controller/shielding` of a table, checked so that evaluating it always ends and gives finite numbers."""

import math
from typing import Any

import numpy as np

from lookup._settings import SETTINGS
from lookup.datasets import floats, integers, narrowed
from lookup.shielding._governor import Governor
from lookup.shielding._proposal import Layer, Proposal
from lookup.shielding._shield import Shield
from lookup.shielding._shielding import Shielding
from lookup.storage import Arrays, Reader

GROUP = "controller/shielding/"


def pack(shielding: Shielding) -> Arrays:
    proposal, guard = shielding.proposal, shielding.guard
    measured = {name: np.array([getattr(shielding, name)], float) for name in ("cost_ratio", "region_kept")}
    arrays = {
        **{name: value[np.isfinite(value)] for name, value in measured.items()},
        **integers("", shielding, "settles"),
        **floats("proposal/", proposal, "lower", "upper"),
        **integers("proposal/", proposal, "targets"),
        "proposal/layers": narrowed(len(proposal.layers)),
    }
    for index, layer in enumerate(proposal.layers):
        arrays |= floats(f"proposal/{index}/", layer, "weights", "lower", "upper")
        arrays |= integers(f"proposal/{index}/", layer, "reads")
    if isinstance(guard, Shield):
        arrays |= floats("shield/", guard, "lower", "upper", "invariant")
        arrays |= {
            f"shield/stage_{index}": np.ascontiguousarray(rows, float) for index, rows in enumerate(guard.stages)
        }
        arrays |= integers("shield/", guard, "mirrored")
    else:
        arrays |= floats("governor/", guard, "rows", "bound", "gain", "shift", "first_plan", "cushion", "caution")
        arrays |= integers("governor/", guard, "movable", "mirrored", "corrections")
        arrays |= integers("governor/", guard, "start_corrections", "recovery_corrections")
    return {GROUP + name: array for name, array in arrays.items()}


def unpack(arrays: Arrays, p: int, m: int) -> Shielding | None:
    """The shielding of a law with p arguments and m inputs, or None if it has none. Raises Malformed."""
    parts = {name.removeprefix(GROUP).partition("/")[0] for name in arrays if name.startswith(GROUP)}
    if not parts:
        return None
    data = Reader(arrays, GROUP)
    data.require(not {"shield", "governor"} <= parts, "governor", "stands beside a shield")
    guard: Shield | Governor
    if "governor" in parts:
        guard = _governor(Reader(arrays, f"{GROUP}governor/"), p, m)
        targets = len(guard.corrections), len(guard.bound)
    else:
        guard, targets = _shield(Reader(arrays, f"{GROUP}shield/"), p, m), (1, m)
    return Shielding(
        proposal=_proposal(Reader(arrays, f"{GROUP}proposal/"), p, m, targets),
        guard=guard,
        cost_ratio=_if_measured(data, "cost_ratio"),
        region_kept=_if_measured(data, "region_kept"),
        settles=bool(data.indices("settles", stop=2)),
    )


def _if_measured(data: Reader, name: str) -> float:
    values = data.floats(name, None)
    data.require(len(values) <= 1 and np.all(values >= 0), name, "is neither empty nor one number ≥ 0")
    return float(values[0]) if len(values) else math.nan


def _bounds(data: Reader, prefix: str, count: int) -> tuple[Any, Any]:
    lower, upper = data.floats(f"{prefix}lower", count), data.floats(f"{prefix}upper", count)
    data.require(np.all(lower <= upper), f"{prefix}lower", "is above upper")
    return lower, upper


def _proposal(data: Reader, p: int, m: int, targets: tuple[int, int]) -> Proposal:
    layers, values = [], p + m
    for index in range(int(data.indices("layers", stop=SETTINGS.max_layers + 1))):
        reads = data.indices(f"{index}/reads", None, stop=values)
        weights = data.floats(f"{index}/weights", None, len(reads) + 1)
        data.require(len(weights), f"{index}/weights", "is empty")
        layers.append(Layer(reads, weights, *_bounds(data, f"{index}/", len(weights))))
        values += len(weights)
        data.require(values <= SETTINGS.max_values, f"{index}/weights", "makes too many values")
    lower, upper = _bounds(data, "", m)
    return Proposal(lower, upper, tuple(layers), data.indices("targets", *targets, stop=values))


def _shield(data: Reader, p: int, m: int) -> Shield:
    lower, upper = _bounds(data, "", m)
    return Shield(
        stages=tuple(data.floats(f"stage_{index}", None, p + index + 2) for index in range(m)),
        lower=lower,
        upper=upper,
        invariant=data.floats("invariant", None, p + 1),
        mirrored=bool(data.indices("mirrored", stop=2)),
    )


def _governor(data: Reader, p: int, m: int) -> Governor:
    bound = data.floats("bound", None)
    n, counts = len(bound), SETTINGS.max_corrections + 1
    data.require(0 < n <= SETTINGS.max_plan and np.all(bound > 0), "bound", "is empty, too long or not positive")
    rows = data.floats("rows", None, p + n + 1)
    data.require(len(rows), "rows", "is empty")
    movable = int(data.indices("movable", stop=len(rows) + 1))
    lengths = np.linalg.norm(rows[:movable, p:-1], axis=1)
    data.require(np.all(np.abs(lengths - 1) <= SETTINGS.unit_length), "rows", "has a movable row not of length one")
    corrections = data.indices("corrections", None, stop=counts)
    data.require(0 < len(corrections) <= SETTINGS.max_targets, "corrections", "is empty or too long")
    cushion, caution = float(data.floats("cushion")), float(data.floats("caution"))
    data.require(cushion >= 0, "cushion", "is negative")
    data.require(0 < caution <= 1, "caution", "is not between 0 and 1")
    return Governor(
        rows=rows,
        movable=movable,
        mirrored=bool(data.indices("mirrored", stop=2)),
        bound=bound,
        gain=data.floats("gain", m, p + n + 1),
        shift=data.floats("shift", n, n + 1),
        first_plan=data.floats("first_plan", n, p + 1),
        start_corrections=int(data.indices("start_corrections", stop=counts)),
        recovery_corrections=int(data.indices("recovery_corrections", stop=counts)),
        corrections=corrections,
        cushion=cushion,
        caution=caution,
    )
