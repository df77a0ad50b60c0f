"""Evaluating one state on Python floats, which is several times quicker than numpy at these sizes.

The loops over the entries of θ and u are written out for the table's dimensions. Only those two counts shape the
generated source: every number reaches it as data, and no text from the table does.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from lookup._batch import pull_into_limits
from lookup._settings import SETTINGS
from lookup.layout import Layout

_SOURCE = """
def evaluate(state):
    {theta} = state
    mirrored = mirror >= 0 and state[mirror] < 0.0
    if mirrored:
        {theta} = {negated_theta}
{clamp_theta}
    child = root
    while child >= 0:
        {a} b, below, above = nodes[child]
        child = below if {a_theta} <= b else above
    facets, law = leaves[~child]
    for {a} b in facets:
        if {a_theta} - b > tolerance:
            return None
    {gains} = law
    {u} = {law_theta}
    if mirrored:
        {u} = {negated_u}
{clip_u}
    return finish(({u}))
"""

# NaN fails every comparison, so it ends up outside.
_CLAMP_THETA = """
    if not lower{j} <= x{j} <= upper{j}:
        if not outer_lower{j} <= x{j} <= outer_upper{j}:
            return None
        x{j} = lower{j} if x{j} < lower{j} else upper{j}"""

_CLIP_U = """
    if not input_lower{i} <= u{i} <= input_upper{i}:
        u{i} = input_lower{i} if u{i} < input_lower{i} else input_upper{i}"""


def single_evaluator(table: Layout) -> Callable[[list[float]], Any]:
    """A function from a list of p floats to the input (m,), or to None if the state is outside."""

    def node(index: int) -> tuple[Any, ...]:
        plane, below, above = table.nodes[index].tolist()
        return (*table.planes[plane].tolist(), below, above)

    def leaf(index: int) -> tuple[Any, ...]:
        facets = table.leaf_facets[table.leaf_facet_start[index] : table.leaf_facet_start[index + 1]]
        return [boundary[facet] for facet in facets.tolist()], laws[table.leaf_law[index]]

    def shrink(u: tuple[float, ...]) -> Any:
        return pull_into_limits(table, np.array([u]))[0]

    boundary = _rows(lambda index: tuple(table.boundary[index].tolist()), len(table.boundary))
    laws = _rows(lambda index: tuple(table.laws[index].ravel().tolist()), len(table.laws))
    scope: dict[str, Any] = {
        "mirror": table.mirror,
        "root": table.root,
        "tolerance": table.tolerance,
        "nodes": _rows(node, len(table.nodes)),
        "leaves": _rows(leaf, len(table.leaf_law)),
        "finish": shrink if len(table.input_gauges) else np.array,
    }
    for name in ("lower", "upper", "outer_lower", "outer_upper", "input_lower", "input_upper"):
        scope |= {f"{name}{j}": value for j, value in enumerate(getattr(table, name).tolist())}
    exec(compile(_source(table.arguments, table.inputs), "<lookup>", "exec"), scope)
    return scope["evaluate"]


def _source(p: int, m: int) -> str:
    def each(pattern: str, count: int) -> str:
        return " ".join(pattern.replace("#", str(index)) + "," for index in range(count))

    def times_theta(row: str) -> str:
        return " + ".join(f"{row}{j} * x{j}" for j in range(p))

    return _SOURCE.format(
        theta=each("x#", p),
        negated_theta=each("-x#", p),
        clamp_theta="".join(_CLAMP_THETA.format(j=j) for j in range(p)),
        a=each("a#", p),
        a_theta=times_theta("a"),
        gains=" ".join(each(f"k{i}_#", p + 1) for i in range(m)),
        u=each("u#", m),
        law_theta=each(f"{times_theta('k#_')} + k#_{p}", m),
        negated_u=each("-u#", m),
        clip_u="".join(_CLIP_U.format(i=i) for i in range(m)),
    )


def _rows(row: Callable[[int], Any], count: int) -> Any:
    return [row(index) for index in range(count)] if count <= SETTINGS.max_unpacked_rows else _OnDemand(row)


class _OnDemand:
    def __init__(self, row: Callable[[int], Any]) -> None:
        self._row = row

    def __getitem__(self, index: int) -> Any:
        return self._row(index)
