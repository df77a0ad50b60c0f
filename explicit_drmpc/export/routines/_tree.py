"""A piecewise affine law: descend its tree, test the boundary at the leaf, and apply the leaf's law."""

from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

import numpy as np

from explicit_drmpc.export.languages import FLAG, INDEX, Code, Kind, Status, Value
from explicit_drmpc.export.routines._box import clamp_to_box
from explicit_drmpc.rounding import RoundedLaw
from explicit_drmpc.rounding._settings import SETTINGS


def exact_inputs(code: Code, law: RoundedLaw, x: list[Value], u: list[Value]) -> None:
    if law.core == law.number_format:
        search_tree(code, law, x, u, law.box)
        return
    clamp_to_box(code, x, **vars(law.box))
    code.comment("The law is too steep for floating point, so it works on whole numbers.")
    core = Kind.of(law.core)
    counts = [code.variable(f"z{j}", entry * law.to_core[j], core) for j, entry in enumerate(x)]
    results = [code.variable(f"v{i}", 0, core.wide) for i in range(len(u))]
    search_tree(code, law, counts, results)
    for entry, result, scale in zip(u, results, law.from_core, strict=True):
        code.clamp(result, -SETTINGS.core_input_limit, SETTINGS.core_input_limit)
        code.assign(entry, code.convert(code.convert(result, core), code.real) * scale)


def search_tree(code: Code, law: Any, x: list[Value], u: list[Value], box: Any = None) -> None:
    """Reads the `mirror`, `layout`, `planes`, `facets` and `laws` of a RoundedLaw. Leaves x in `box`, and mirrored."""
    indices, side = law.layout.indices, None
    if law.mirror >= 0:
        # Where float64 is at home, multiplying by a sign is quicker than a branch that goes either way. Clamping keeps
        # the sign, and compilers make shorter code if it is taken first.
        entry = x[law.mirror]
        side = code.let("side", code.sign(entry)) if entry.kind.dtype == "float64" else code.let("mirrored", entry < 0)
    if box is not None:
        clamp_to_box(code, x, **vars(box))
    if side is not None:
        code.comment("The law is odd, and half of it is stored.")
        _mirror(code, side, x)
    leaf = _descend(code, indices, law.planes, x)
    if "leaf_facet" in indices:
        _test_boundary(code, indices, law.facets, leaf, x)
    code.comment("Apply the leaf's law.")
    row = code.let("row", len(u) * code.table("leaf_law", indices["leaf_law"], INDEX)[leaf])
    code.copy(u, (affine(code, "law", law.laws, row + i, x) for i in range(len(u))))
    if side is not None:
        _mirror(code, side, u)


def affine(code: Code, name: str, maps: Any, row: int | Value, x: list[Value]) -> Value:
    """One row of rounded `Maps`, which are stored as NAME_gain, NAME_offset and, in fixed point, NAME_shift."""
    kind = x[0].kind
    total = code.table(f"{name}_gain", maps.gains, kind).dot(row, x)
    total += code.table(f"{name}_offset", maps.offsets, kind.wide)[row]
    return total >> code.table(f"{name}_shift", maps.shifts, INDEX)[row] if kind.is_fixed else total


def _is_above(code: Code, name: str, tests: Any, row: int | Value, x: list[Value]) -> Value:
    """One row of rounded `Tests`, which are stored as NAME_normal and NAME_level."""
    kind = x[0].kind
    height = code.let("height", code.table(f"{name}_normal", tests.normals, kind).dot(row, x))
    return height > code.table(f"{name}_level", tests.levels, kind.wide)[row]


def _mirror(code: Code, side: Value, vector: list[Value]) -> None:
    with code.if_(side) if side.kind == FLAG else nullcontext():
        code.copy(vector, (-entry if side.kind == FLAG else entry * side for entry in vector))


def _descend(code: Code, indices: Mapping[str, np.ndarray], planes: Any, x: list[Value]) -> int | Value:
    if "node_plane" not in indices:
        return 0
    plane, child = (code.table(name, indices[name], INDEX) for name in ("node_plane", "node_child"))
    code.comment(f"Descend the tree. Children from {len(child)} on are leaves.")
    at = code.variable("at", 0, INDEX)
    with code.while_(at < len(child), true_at_first=True):
        # A branch lets a processor that predicts run ahead; indexing by the comparison makes it wait at every level.
        with code.if_(_is_above(code, "plane", planes, code.let("row", plane[at]), x)):
            code.assign(at, child[at, 1])
        with code.else_():
            code.assign(at, child[at, 0])
    code.assign(at, at - len(child))
    return at


def _test_boundary(code: Code, indices: Mapping[str, np.ndarray], facets: Any, leaf: Any, x: list[Value]) -> None:
    start, facet = (code.table(name, indices[name], INDEX) for name in ("leaf_start", "leaf_facet"))
    code.comment("Test the facets of the feasible set that cut this leaf.")
    with code.for_("entry", start[leaf], start[leaf + 1]) as entry:
        row = code.let("row", facet[entry])
        with code.if_(_is_above(code, "facet", facets, row, x)):
            code.report(Status.OUTSIDE)
