import json
import re
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from explicit_drmpc import BadInput, Problem
from explicit_drmpc.readers import parse_matrix, read_matrix
from tests.problem.plants import CART, cart_with
from tests.support import require, require_program

M = np.array([[1, 0.1, -3], [0, 1 / 3, 2e-7]])
MATLAB_TEXTS = [
    "[1 -2; +3 4e-1]",
    "[1,2,\n3,4;]",
    "[1 2 3]'",
    "[.5 5. 1d2 -Inf]",
    "[1/3 -pi/4]",
    "[1 ...\n 2] % c",
    "7",
]
WRITTEN_BY_MATLAB = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"


@pytest.fixture(scope="module")
def octave_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("octave")
    script = """
        M = [1 0.1 -3; 0 1/3 2e-7]; I = eye(2); k = 0.5; n = int16([1 -2]); f = single([0.5 2]); S = sparse(M);
        text = 'abc'; z = [1i 2]; c = {1}; none = []; plant.M = M; plant.inner.k = k;
        save -v6 v6.mat; save -v7 v7.mat; save -hdf5 hdf5.mat; save -text struct.mat;
        save text.mat M I k f text z; save -v4 v4.mat M;
        csvwrite('M.csv', M); dlmwrite('tabs.csv', M, '\\t'); save -ascii -double ascii.csv M;
    """
    script += (
        "".join(f"t{i} = {text}\n;\n" for i, text in enumerate(MATLAB_TEXTS))
        + "save -v7 texts.mat t0 t1 t2 t3 t4 t5 t6"
    )
    (folder / "make.m").write_text(script)
    subprocess.run(
        [require_program("octave-cli", "octave"), "-qf", "make.m"], cwd=folder, check=True, capture_output=True
    )
    return folder


@pytest.mark.parametrize("form", ["v6", "v7", "hdf5", "text"])
def test_mat_files_that_octave_writes(octave_folder, form):
    expected = {"M": M, "I": np.eye(2), "k": 0.5, "f": [0.5, 2]}
    if form != "text":
        expected |= {"n": [1, -2], "plant": M, "plant.M": M, "plant.inner.k": 0.5}
    if form in ("v6", "v7"):
        expected["S"] = M
    for name, value in expected.items():
        assert np.array_equal(read_matrix(f"{form}.mat:{name}", octave_folder, "M").squeeze(), value), name
    for name in ("text", "z") if form == "text" else ("text", "z", "c", "none"):
        with pytest.raises(BadInput, match=r"not a matrix of real numbers|is not read|no variable 'M'"):
            read_matrix(f"{form}.mat:{name}", octave_folder, "M")


@pytest.mark.parametrize("name", ["v4.mat", "struct.mat"])
def test_other_formats_are_refused_with_the_way_to_save(octave_folder, name):
    with pytest.raises(BadInput, match="save -v7"):
        read_matrix(name, octave_folder, "M")


@pytest.mark.parametrize("name", ["M.csv", "tabs.csv", "ascii.csv"])
def test_text_files_that_octave_writes(octave_folder, name):
    np.testing.assert_allclose(read_matrix(name, octave_folder, "M"), M, rtol=1e-15)


def test_matlab_text_means_what_it_does_in_octave(octave_folder):
    evaluated = scipy.io.loadmat(octave_folder / "texts.mat")
    for index, text in enumerate(MATLAB_TEXTS):
        assert np.array_equal(parse_matrix(text), evaluated[f"t{index}"]), text


def test_files_that_matlab_wrote_read_as_in_scipy():
    require(WRITTEN_BY_MATLAB.is_dir(), "scipy's test data")
    kinds = ("double", "matrix", "minus", "3dmatrix", "sparse")
    files = [file for kind in kinds for file in WRITTEN_BY_MATLAB.glob(f"test{kind}_[5-7]*.mat")]
    assert len(files) >= 15
    for file in files:
        expected = scipy.io.loadmat(file)[file.name.partition("_")[0]]
        expected = expected.toarray() if scipy.sparse.issparse(expected) else expected
        assert np.array_equal(read_matrix(file.name, file.parent, "A"), expected), file.name
    version_7_3 = read_matrix("testhdf5_7.4_GLNX86.mat", WRITTEN_BY_MATLAB, "A")
    np.testing.assert_allclose(version_7_3.ravel(), np.arange(9) * np.pi / 4)


def test_version_7_3_stores_columns_first(tmp_path):
    with h5py.File(tmp_path / "new.mat", "w", userblock_size=512) as file:
        file.create_dataset("sys/A", data=M.T, compression="gzip").attrs["MATLAB_class"] = np.bytes_("double")
        file.create_dataset("model", data=np.ones((6, 1), "u4")).attrs["MATLAB_class"] = np.bytes_("ss")
        sparse, group = scipy.sparse.csc_array(M), file.create_group("S")
        group.attrs["MATLAB_sparse"] = np.uint64(2)
        group.update(data=sparse.data, ir=sparse.indices.astype("u8"), jc=sparse.indptr.astype("u8"))
        file["far"] = h5py.ExternalLink("other.mat", "A")
        file.create_dataset("raw", (1, 1), "f8", external="other.bin")
    with (tmp_path / "new.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    for name in ("sys", "sys.A", "S"):
        assert np.array_equal(read_matrix(f"new.mat:{name}", tmp_path, "A"), M)
    for name, message in (("model", "ssdata"), ("far", "is a link"), ("raw", "is a link")):
        with pytest.raises(BadInput, match=message):
            read_matrix(f"new.mat:{name}", tmp_path, "A")


def test_a_problem_takes_its_matrices_from_files_beside_it(tmp_path):
    (tmp_path / "data").mkdir()
    scipy.io.savemat(tmp_path / "plant.MAT", {"A": CART["system"]["A"], "Bd": CART["system"]["B"], "R": 0.1})
    np.save(tmp_path / "data" / "top.npy", np.array([20, 5], ">i2"))
    np.savez_compressed(tmp_path / "more.npz", lower=[-20, -5], E=np.eye(2))
    (tmp_path / "Q.csv").write_text("1;0\n0;1,0\n")
    document = cart_with("constraints.state", {"lower": "more.npz", "upper": "data\\top.npy"})
    document["system"] |= {"A": "plant.MAT", "B": "plant.MAT:Bd"}
    document["disturbance"]["E"] = "more.npz"
    document["cost"] = {"Q": "Q.csv", "R": "plant.MAT"}
    (tmp_path / "cart.json").write_text(json.dumps(document))
    assert Problem.from_file(tmp_path / "cart.json").to_dict() == Problem.from_dict(CART).to_dict()


def test_fortran_order_is_kept(tmp_path):
    np.save(tmp_path / "M.npy", np.asfortranarray(M))
    assert np.array_equal(read_matrix("M.npy", tmp_path, "A"), M)


def problem_with(tmp_path, key, reference):
    (tmp_path / "cart.json").write_text(json.dumps(cart_with(key, reference)))
    return Problem.from_file(tmp_path / "cart.json")


@pytest.mark.parametrize("key", ["A", "B"])
def test_corner_models_in_one_variable_are_not_read_along_the_wrong_axis(tmp_path, key):
    first, second = (factor * np.array(CART["system"][key]) for factor in (0.9, 1.1))
    scipy.io.savemat(tmp_path / "plant.mat", {"pages": np.dstack([first, second]), "M1": first, "M2": second})
    np.save(tmp_path / "stack.npy", [first, second])
    with pytest.raises(BadInput, match="may lie along the first or the last axis"):
        problem_with(tmp_path, f"uncertainty.{key}", "plant.mat:pages")
    for reference in ("stack.npy", ["plant.mat:M1", "plant.mat:M2"]):
        corners = problem_with(tmp_path, f"uncertainty.{key}", reference).uncertainty
        assert np.array_equal(getattr(corners, key), [first, second])


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("none.mat", "There is no file"),
        ("two.npz", "there is no variable 'A'; it holds 'P', 'Q'"),
        ("one.npz", "there is no variable 'A'; it holds 'B'"),
        ("two.npz:P.x", "there is no field 'x'"),
        ("objects.npy", "not a matrix of real numbers"),
        ("objects.npy:A", "holds one matrix without a name"),
        ("cut.mat", "the file is damaged"),
    ],
)
def test_bad_references_name_the_key(tmp_path, reference, message):
    np.savez(tmp_path / "one.npz", B=np.eye(2))
    np.savez(tmp_path / "two.npz", P=M, Q=M)
    np.save(tmp_path / "objects.npy", np.array([print], dtype=object))
    scipy.io.savemat(tmp_path / "cut.mat", {"A": M})
    (tmp_path / "cut.mat").write_bytes((tmp_path / "cut.mat").read_bytes()[:-8])
    with pytest.raises(BadInput, match=f"system.A: .*{message}"):
        problem_with(tmp_path, "system.A", reference)


@pytest.mark.parametrize(
    ("key", "content"),
    [
        ("A", "1,0.1\r\n0,1\r\n"),
        ("A", "Matrix A, run 2;\n\n1;0,1\n;\n0;1\n"),
        ("A", "Run 2\n1,0.1\n0,1\n"),
        ("A", "# from numpy\n1.0e+00 1.0e-01\n0.0e+00 1.0e+00\n"),
        ("A", "Position\tSpeed\n1\t0,1\n0\t1\n"),
        ("A", ",0,1\n0,1,0.1\n1,0,1\n"),
        ("A", ",speed,position\nspeed,1,0\nposition,0.1,1\n"),
        ("A", "row,x2,x1\nx1,0.1,1\nx2,1,0\n"),
        ("B", "0.005,0.1\n"),
        ("B", "force\n0,005\n0,1\n"),
        ("B", "Run 2\n0.005\n0.1\n"),
        ("B", "speed,0.1\nposition,0.005\n"),
        ("B", "speed;position\n0,1;0,005\n"),
    ],
)
def test_csv_matrices_as_people_save_them(tmp_path, key, content):
    (tmp_path / "m.csv").write_bytes(content.encode("utf-16"))
    assert getattr(problem_with(tmp_path, f"system.{key}", "m.csv"), key).tolist() == CART["system"][key]


@pytest.mark.parametrize(
    ("key", "content", "message"),
    [
        ("A", "1,0,1\n0,1\n", "line 2 has 2 cells, but line 1 has 3"),
        ("A", "1,0.1\n,1\n", "line 2, column 1: the cell is empty"),
        ("A", "speed,position\n1,0\n0.1,1\n", "the rows may be too"),
        ("A", "speed,1,0\nposition,0.1,1\n", "the columns may be too"),
        ("A", "speed,place\n1,0\n0.1,1\n", "'speed' is out of place"),
        ("A", "a,b\n", "no numbers were found"),
        ("B", "0,5\n0,1\n", "line 2 may be two whole numbers or one with a decimal comma"),
        ("B", "1.O\n0.5\n0.1\n", "line 1, column 1: '1.O' is not a number"),
    ],
)
def test_unclear_csv_matrices(tmp_path, key, content, message):
    (tmp_path / "m.csv").write_text(content)
    with pytest.raises(BadInput, match=re.escape(message)):
        problem_with(tmp_path, f"system.{key}", "m.csv")
