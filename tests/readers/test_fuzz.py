"""Any input gives a result or BadInput; warnings count as failures."""

import contextlib
import csv
import io
import json

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import HealthCheck, given, settings, strategies as st

from explicit_drmpc import Error, Problem
from explicit_drmpc.readers import parse_matrix, read_matrix, read_states
from tests.problem.plants import cart_with
from tests.problem.test_bad_problems import REFUSALS
from tests.readers.test_problem_files import AS_JSON, CLEAN

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error")]
fuzz = settings(
    max_examples=200, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
own_errors = contextlib.suppress(Error)

PIECES = [
    *"0123456789,,;;\t\n\n\r \"'.-+e#%()[]{}=/\\\0é−\ufeff",
    "x",
    "v",
    "x1",
    "x2",
    "inf",
    "nan",
    "sep=",
    "...",
    "1,234",
]
scraps = st.lists(st.sampled_from(PIECES), max_size=30).map("".join)
encoded = st.builds(str.encode, scraps, st.sampled_from(["utf-8", "utf-16", "utf-16-be"])) | st.binary(max_size=40)
finite = st.floats(allow_nan=False, allow_infinity=False)
matrices = st.integers(1, 4).flatmap(
    lambda n: st.lists(st.lists(finite, min_size=n, max_size=n), min_size=1, max_size=4)
)
numbers = st.floats() | st.integers(-3, 3) | st.sampled_from([1e-100, 1e100, 1e-300, 5e-324])
pairs = st.lists(numbers, min_size=2, max_size=2)
tables = st.dictionaries(
    st.sampled_from(["lower", "upper", "A", "b", "vertices", "E", "C"]), numbers | pairs | st.lists(pairs, max_size=5)
)
values = st.recursive(
    st.none() | st.booleans() | numbers | st.integers() | scraps,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(scraps, inner, max_size=2),
    max_leaves=6,
)


@st.composite
def damaged(draw, original):
    data = bytearray(original)
    for _ in range(draw(st.integers(1, 4))):
        start, patch = draw(st.integers(0, len(data))), draw(st.binary(max_size=4) | scraps.map(str.encode))
        data[start : start + draw(st.sampled_from([len(patch), len(patch), 0, 8]))] = patch
    return bytes(data)


def saved(write, *arguments, **options):
    buffer = io.BytesIO()
    write(buffer, *arguments, **options)
    return buffer.getvalue()


VARIABLES = {"A": {"A": np.eye(2), "k": 1}, "S": scipy.sparse.csc_array(np.eye(2))}
MAT_HEADER = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM"
ORIGINALS = [
    ("m.mat", MAT_HEADER, saved(scipy.io.savemat, VARIABLES)[128:]),
    ("m.mat:S", MAT_HEADER, saved(scipy.io.savemat, {"S": VARIABLES["S"]})[128:]),
    ("m.mat", MAT_HEADER, saved(scipy.io.savemat, VARIABLES, do_compression=True)[128:]),
    ("m.mat", b"", b"# name: A\n# type: diagonal matrix\n# rows: 2\n# columns: 2\n1\n1\n"),
    ("m.npy", b"", saved(np.save, np.eye(2))),
    ("m.npz", b"", saved(np.savez_compressed, A=np.eye(2))),
    ("m.csv", b"", b",v,x\nv,1,0.5\nx,0,1\n"),
    ("m.csv", b"", b""),
]


def states_in(data, labels):
    batches = read_states(io.BufferedReader(io.BytesIO(data)), labels, lambda _: None)
    return [row for batch in batches for row in batch.tolist()]


@fuzz
@given(scraps)
def test_matlab_text(text):
    with own_errors:
        assert parse_matrix(text).ndim == 2


@fuzz
@given(encoded | damaged(b"x,v\n1.5,2\n3,4\n"), st.sampled_from([["x"], ["x", "v"], ["x1", "x2"]]))
def test_state_files(data, labels):
    with own_errors:
        assert all(len(state) == len(labels) and np.isfinite(state).all() for state in states_in(data, labels))


@fuzz
@given(matrices, st.sampled_from(",;\t"), st.sampled_from(".,"), st.booleans())
def test_written_numbers_come_back_exactly_or_are_called_ambiguous(rows, delimiter, mark, named):
    labels, text = list("abcd")[: len(rows[0])], io.StringIO()
    cells = [[repr(x).replace(".", mark) for x in row] for row in rows]
    csv.writer(text, delimiter=delimiter).writerows([labels] * named + cells)
    try:
        assert states_in(text.getvalue().encode(), labels) == rows
    except Error as error:
        assert "may mean" in str(error)
    assert parse_matrix("[" + "; ".join(" ".join(map(repr, row)) for row in rows) + "]").tolist() == rows


@pytest.mark.parametrize(("reference", "header", "body"), ORIGINALS, ids=[name for name, *_ in ORIGINALS])
@settings(fuzz, max_examples=fuzz.max_examples // 2)
@given(data=st.data())
def test_matrix_files(tmp_path, reference, header, body, data):
    (tmp_path / reference.partition(":")[0]).write_bytes(header + data.draw(damaged(body)))
    with own_errors:
        assert read_matrix(reference, tmp_path, "A", orders=[["x", "v"]], any_width=True).dtype == float


def assert_usable(problem):
    assert np.isfinite(problem.state_set.b).all() and problem.disturbance.vertex_count >= 1
    assert Problem.from_dict(json.loads(json.dumps(problem.to_dict(), allow_nan=False))).to_dict() == problem.to_dict()


@fuzz
@given(data=encoded | damaged(CLEAN.encode()) | damaged(AS_JSON.encode()))
def test_problem_files(tmp_path, data):
    (tmp_path / "plant.toml").write_bytes(data)
    with own_errors:
        assert_usable(Problem.from_file(tmp_path / "plant.toml"))


@fuzz
@given(
    st.tuples(st.sampled_from(sorted({key for key, *_ in REFUSALS})), values | pairs | st.lists(pairs, max_size=2))
    | st.tuples(st.sampled_from(["constraints.state", "disturbance", "domain", "tracking"]), tables)
)
def test_problem_values(change):
    with own_errors:
        assert_usable(Problem.from_dict(cart_with(*change)))
