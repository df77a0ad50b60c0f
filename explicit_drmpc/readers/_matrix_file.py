"""A matrix in a file of its own: .mat, .npy, .npz or .csv."""

import io
import os
import re
import warnings
import zipfile
from collections.abc import Sequence
from functools import partial
from math import prod
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.readers._csv_matrix import read_csv_matrix
from explicit_drmpc.readers._mat_octave import octave_variables
from explicit_drmpc.readers._mat_v5 import MatV5
from explicit_drmpc.readers._settings import SETTINGS, check_entries
from explicit_drmpc.readers._text import opened, whole_text
from explicit_drmpc.readers._variables import NOT_REAL, choose

_REFERENCE = re.compile(r"(.+\.(?:mat|npy|npz|csv))(?::([^:]+))?", re.IGNORECASE)
_NPY_HEADER_BYTES = 10_000


def is_reference(text: str) -> bool:
    """Whether the text has the form "plant.mat" or "plant.mat:Ad"."""
    return len(text) < 4096 and _REFERENCE.fullmatch(text.strip()) is not None


def read_matrix(
    reference: str, folder: Path, default: str, *, orders: Sequence[Sequence[str]] = (), any_width: bool = False
) -> Floats:
    """The matrix that a reference names. `default` is the variable to take if it names none; the rest is for CSV."""
    match = _REFERENCE.fullmatch(reference.strip())
    if match is None:
        raise BadInput(f"{reference[:80]!r} does not name a .mat, .npy, .npz or .csv file. Check the spelling.")
    path, variable = folder / match[1].replace("\\", "/"), match[2] and match[2].strip()
    suffix = match[1][-4:].lower()
    if variable and suffix in (".csv", ".npy"):
        raise BadInput(f"A {suffix} file holds one matrix without a name. Remove ':{variable}' from {reference!r}.")
    if not os.path.isfile(path):  # opening a pipe would wait for ever
        raise BadInput(f"There is no file {path}. Give its path from the problem file's folder.")
    with opened(path) as stream:
        if suffix == ".csv":
            if path.stat().st_size > SETTINGS.max_variable_bytes:
                raise BadInput(
                    f"the file is over {SETTINGS.max_variable_bytes:,} bytes, the limit. Is it the right one?"
                )
            return read_csv_matrix(stream, orders, any_width)
        try:
            with warnings.catch_warnings(action="ignore"):
                found = _read_binary(stream, suffix, variable, default)
                if not isinstance(found, np.ndarray) or found.dtype.kind not in "biuf" or found.size == 0:
                    raise BadInput(NOT_REAL)
                check_entries(found.size)
                if suffix == ".mat":
                    _refuse_unclear_stack(found.shape)
                return np.array(found, dtype=float)
        except BadInput:
            raise
        except Exception as error:  # zipfile, zlib, h5py and numpy each have several ways to report damage
            raise BadInput(f"the file is damaged, or is not a {suffix} file. Save it again.") from error


def _refuse_unclear_stack(shape: tuple[int, ...]) -> None:
    """MATLAB stacks matrices along the last axis and numpy along the first. Only unequal sides tell a mix-up."""
    sides = [side for side in shape if side > 1]
    if len(shape) > 2 and len(sides) > 1 and len(set(sides)) == 1:
        raise BadInput(
            f"the variable is {'×'.join(map(str, shape))}, and its matrices may lie along the first or the last axis. "
            'Save each under a name of its own, and list them, as in ["plant.mat:A1", "plant.mat:A2"].'
        )


def _read_binary(stream: io.BufferedReader, suffix: str, variable: str | None, default: str) -> Any:
    if suffix == ".npy":
        return _read_npy(stream)
    if suffix == ".npz":
        with zipfile.ZipFile(stream) as archive:
            members = {name.removesuffix(".npy"): partial(_read_member, archive, name) for name in archive.namelist()}
            return members[variable]() if variable in members else choose(members, variable, default)
    start = stream.peek(128)[:128]
    if start.startswith((b"MATLAB 7.3", b"\x89HDF")) or start[124:] == b"\x00\x02IM":
        import h5py

        from explicit_drmpc.readers._mat_hdf5 import hdf5_variables

        with h5py.File(stream.name, "r", locking=False) as file:
            return choose(hdf5_variables(file), variable, default)
    if start[126:] in (b"IM", b"MI"):
        return choose(MatV5(stream).variables(), variable, default)
    if start.startswith(b"# "):
        return choose(octave_variables(whole_text(stream, SETTINGS.max_document_characters)), variable, default)
    raise BadInput("this is not a MAT-file of version 5 to 7.3. Save it with `save -v7`.")


def _read_member(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    # zipfile bounds what it unpacks only for the two methods that numpy uses.
    if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise BadInput("the archive was packed by another program. Save it with numpy.savez.")
    with archive.open(name) as member:
        return _read_npy(member)


def _read_npy(stream: IO[bytes]) -> NDArray[Any]:
    """numpy.load would set aside whatever size the header claims."""
    start = io.BytesIO(stream.read(_NPY_HEADER_BYTES))
    layout = np.lib.format
    read_header = layout.read_array_header_1_0 if layout.read_magic(start) == (1, 0) else layout.read_array_header_2_0
    shape, by_columns, dtype = read_header(start)
    if dtype.kind not in "biuf" or min(shape, default=0) < 0:
        raise BadInput(NOT_REAL)
    check_entries(prod(shape))
    data = start.read() + stream.read(prod(shape) * dtype.itemsize)
    return np.frombuffer(data, dtype, prod(shape)).reshape(shape, order="F" if by_columns else "C")
