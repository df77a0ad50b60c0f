"""A routine that uses everything in `Code` gives the same, known result in each language."""

import numpy as np
import pytest

from explicit_drmpc.export import _subject, export_law
from explicit_drmpc.export.languages import FLAG, INDEX, Array, Kind, Status
from tests.export import laws
from tests.export.loops import RUNNERS

WEIGHTS = np.array([[3, -2], [-300, 7], [1, 1]])


def write_routines(code, law):
    """Each step adds WEIGHTS·y to the sums, and passes them to `decide`."""
    sums = code.memory("sums", 3)
    with code.routine("start"):
        code.copy(sums, (10, 0, 0))
    with code.routine("decide"):
        decide(code, Array(code, "argument", code.real, 5), Array(code, "chosen", code.real, 1))
    with code.routine("step"):
        y = code.array("sample", 2, code.real)
        code.copy(y, (code.received("y", j) for j in range(2)))
        with code.for_("row", 0, 3) as row:
            code.assign(sums[row], sums[row] + code.table("weight", WEIGHTS, code.real).dot(row, y))
        code.copy(Array(code, "u", code.real, 1), code.decide([*sums, *y], 1))


def decide(code, argument, u):
    """Finds the first sum that is negative, and divides it in two ways."""
    found, none = code.variable("found", 3, INDEX), code.variable("none", False, FLAG)
    with code.for_("row", 0, 3) as row, code.if_((argument[row] < 0) & found.equals(3)):
        code.assign(found, row)
    with code.if_(found.equals(3) | ((argument[3] > 100) & ~(argument[4] > 0))):
        code.assign(none, True)
    with code.if_(none):
        code.report(Status.OUTSIDE)
        code.assign(u[0], 0)
    with code.else_():
        whole = code.let("whole", argument[found], Kind("int32", "int32"))
        eighth = whole >> code.table("places", [3, 3, 3], INDEX)[found]
        code.assign(u[0], whole / 7 - 2 * eighth)


def expected(samples):
    sums = np.array([10, 0, 0])
    for x in samples:
        sums += WEIGHTS @ x
        if sums.min() >= 0 or (x[0] > 100 and x[1] <= 0):
            yield 0, 1
        else:
            whole = int(sums[sums < 0][0])
            yield int(whole / 7) - 2 * (whole // 8), 0


@pytest.mark.parametrize("dtype", ["float32", "int16"])
@pytest.mark.parametrize("target", RUNNERS)
def test_every_construct_means_the_same_in_each_language(target, dtype, monkeypatch, tmp_path):
    monkeypatch.setattr(_subject, "write_routines", write_routines)
    export = export_law(laws.named_law("tiny"), tmp_path, to=target, dtype=dtype, name="law")
    x0, samples = np.array([5, 2]), np.array([[0, 1], [0, 9], [1, 0], [-9, -3], [101, 0], [-95, 2], [-1, -40]])
    u, status = RUNNERS[target](export, x0, samples, np.zeros((len(samples), 0)))
    assert list(zip(u[:, 0], status, strict=True)) == list(expected(samples))
