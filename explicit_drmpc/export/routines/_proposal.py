"""What a shielded law proposes: the values of its tree, then those of each layer, and from these the targets."""

from collections.abc import Sequence

import numpy as np

from explicit_drmpc.export.languages import Array, Code, Value
from explicit_drmpc.export.routines._box import clamp_to_box
from explicit_drmpc.export.routines._tree import affine, search_tree
from explicit_drmpc.rounding.shielded import Affine, RoundedLayer, ShieldedTables


def propose(code: Code, tables: ShieldedTables, x: list[Value]) -> list[list[Value]]:
    """Clamp x to its box, and return each target's entries, in the wide kind and not yet clamped."""
    box = tables.argument.lower, tables.argument.upper
    clamp_to_box(code, x, *box, *box)
    proposal = tables.proposal
    from_tree = [code.variable(f"tree{i}", 0, code.real.wide) for i in range(len(proposal.from_tree.scale))]
    folded = [code.variable(f"folded{j}", entry) for j, entry in enumerate(x)] if tables.tree.mirror >= 0 else x
    search_tree(code, tables.tree, folded, from_tree)
    for entry, lower, upper in zip(from_tree, proposal.from_tree.lower, proposal.from_tree.upper, strict=True):
        code.clamp(entry, lower, upper)
    values = [*x, *(code.convert(entry, code.real) for entry in from_tree)]
    for index, layer in enumerate(proposal.layers):
        values += _layer(code, f"layer{index}", layer, values)
    return [
        [_rescaled(code, values[index], factor, shift) for index, factor, shift in zip(*parts, strict=True)]
        for parts in zip(proposal.targets, proposal.factors, proposal.shifts.tolist(), strict=True)
    ]


def mapped(code: Code, name: str, rows: Affine, row: int | Value, source: Sequence[Value] | Array) -> Value:
    return affine(code, name, rows.maps, row, [source[index] for index in rows.reads.tolist()])


def _layer(code: Code, name: str, layer: RoundedLayer, values: list[Value]) -> Array:
    code.comment("A layer of the proposal.")
    results = code.array(name, len(layer.values.scale), code.real)
    with code.for_("unit", 0, len(results)) as unit:
        value = code.variable("value", mapped(code, name, layer.affine, unit, values))
        bounds: list[Value | float] = [
            code.table(f"{name}_{end}", ends, code.real)[unit] if np.ptp(ends) else ends[0]
            for end, ends in (("lower", layer.values.lower), ("upper", layer.values.upper))
        ]
        code.clamp(value, *bounds)
        code.assign(results[unit], value)
    return results


def _rescaled(code: Code, value: Value, factor: float, shift: int) -> Value:
    wide = code.convert(value, code.real.wide)
    return (wide * factor + 2**shift // 2) >> shift
