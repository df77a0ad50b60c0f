"""Oversized files are refused by a process that has too little memory to take them in."""

import io
import json
import os
import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import numpy as np
import pytest
import scipy.io

from tests.problem.plants import cart_with
from tests.support import ROOT

CAPPED_READER = """
import json, resource, sys
import h5py, scipy.optimize, scipy.spatial
from explicit_drmpc import Error, Problem
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 250_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for path in sys.argv[1:]:
    try:
        print(json.dumps(repr(Problem.from_file(path))))
    except Error as error:
        print(json.dumps(str(error)))
"""


def write_oversized_matrices(folder):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)})
    (folder / "claim.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile(folder / "claim.npz", "w") as archive:
        archive.writestr("A.npy", header.getvalue())
    with h5py.File(folder / "claim.mat", "w") as file:
        file.create_dataset("A", (10**6, 10**6), "f8", chunks=(10, 10))
    # A 2×2 variable whose compressed stream goes on with 400 MB of zeros.
    plain, packer = io.BytesIO(), zlib.compressobj(1)
    scipy.io.savemat(plain, {"A": np.eye(2)})
    packed = packer.compress(plain.getvalue()[128:]) + packer.flush(zlib.Z_FULL_FLUSH)
    packed += (packer.compress(bytes(10**6)) + packer.flush(zlib.Z_FULL_FLUSH)) * 400
    (folder / "bomb.mat").write_bytes(plain.getvalue()[:128] + struct.pack("=II", 15, len(packed)) + packed)
    (folder / "many.csv").write_text(("0," * 999 + "0\n") * 1001)
    (folder / "huge.csv").touch()
    os.truncate(folder / "huge.csv", 10**9)
    os.mkfifo(folder / "pipe.csv")


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="caps memory through /proc")
def test_refusals_under_a_cap_on_memory(tmp_path):
    write_oversized_matrices(tmp_path)
    cut_box = {"E": np.ones((2, 40)).tolist(), "lower": -1, "upper": 1, "A": [1] * 40, "b": 1}
    expected = {
        "# comment\n" * 900_000: "more than 8,000,000 characters",
        "A = " + "[" * 10**6: "nested more than 16 deep",
        '{"a":' * 10**6: "nested more than 16 deep",
        "a." * 10**6 + "a = 1": "nested more than 16 deep",
        json.dumps(cart_with("system.A", "0 " * 3 * 10**6)): "more than 1,000,000 entries",
        json.dumps(cart_with("system.B", [[0] * 10**5] * 2)): "100,000 inputs, and the limit is 200",
        json.dumps(cart_with("disturbance", cut_box)): "more than 2,000,000 faces",
        json.dumps(cart_with("controller.horizon", 10**12)): "the limit is 1,000",
    }
    for name, message in {
        **dict.fromkeys(("claim.npy", "claim.npz", "claim.mat", "many.csv"), "more than 1,000,000 entries"),
        **dict.fromkeys(("bomb.mat", "huge.csv"), "bytes, the limit"),
        "pipe.csv": "There is no file",
    }.items():
        expected[json.dumps(cart_with("system.A", name))] = message
    paths = [tmp_path / f"{index}.toml" for index in range(len(expected))]
    for path, text in zip(paths, expected, strict=True):
        path.write_text(text)
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", CAPPED_READER, *paths]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for line, message in zip(done.stdout.splitlines(), expected.values(), strict=True):
        assert message in json.loads(line)
