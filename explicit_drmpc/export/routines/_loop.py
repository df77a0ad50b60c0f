"""What runs around the law in `start` and `step`: taking readings, and the lines of a `RoundedLoop`."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from operator import and_
from typing import Any

import numpy as np

from explicit_drmpc.export.languages import Code, Value


def reading(
    code: Code,
    vector: str,
    j: int,
    origin: float,
    limit: float,
    otherwise: Callable[[], Value | float],
    missing: Value | None = None,
) -> Value:
    """An entry of a caller's vector, from its origin, or `otherwise()` if it is absent, NaN or absurd.

    In fixed point the most negative count stands for NaN. The counts ±`limit` are readings that saturated.
    """
    value, entry = code.variable(f"{vector}_{j}", 0, code.real), code.received(vector, j)
    tests = [code.is_given(vector), code.is_finite(vector, j)]
    tests += [entry >= -limit] if code.real.is_fixed else [entry > -limit, entry < limit]
    with code.if_(reduce(and_, (test for test in tests if test is not None))):
        code.assign(value, entry - origin)
    with code.else_():
        code.assign(value, otherwise())
        if missing is not None:
            code.assign(missing, True)
    return value


def compute(
    code: Code, line: Any, values: Sequence[Value] | Mapping[int, Value], name: str = "value", keep: bool = False
) -> Value:
    """The value of a `Line`. With `keep` it stays as it is when the memory changes."""
    name, clamped = f"{name}{line.target}", bool(np.isfinite([line.lower, line.upper]).any())
    if not line.terms:
        return code.convert(min(max(line.offset >> line.shift, line.lower), line.upper), code.real)
    if line.is_copy and not line.offset:
        total = values[line.terms[0][0]]
        if not clamped and (not keep or total.text.isidentifier()):
            return total
    else:
        (entry, factor), *others = ((values[index], factor) for index, factor in line.terms)
        total = -code.convert(entry, code.real.wide) if factor == -1 else factor * entry
        for entry, factor in others:
            total = total + factor * entry if factor > 0 else total - -factor * entry
        total = (code.convert(total, code.real.wide) + line.offset) >> line.shift
    if not clamped:
        return code.let(name, total, code.real)
    result = code.variable(name if total.kind == code.real else f"wide_{name}", total)
    code.clamp(result, line.lower, line.upper)
    return result if result.kind == code.real else code.let(name, result, code.real)
