"""Matrices in an HDF5 file, as MATLAB's `save -v7.3` and Octave's `save -hdf5` lay them out."""

from functools import partial
from itertools import islice
from math import prod
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from explicit_drmpc.errors import BadInput
from explicit_drmpc.readers._settings import SETTINGS, check_entries
from explicit_drmpc.readers._variables import NOT_REAL, Variables, dense

_NUMERIC = {"double", "single", "logical", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}


def hdf5_variables(group: h5py.Group) -> Variables:
    names = islice(group, SETTINGS.max_variables)
    return {name: partial(_value, group, name) for name in names if not name.startswith("#")}


def _value(group: h5py.Group, name: str) -> NDArray[Any] | Variables:
    item = _member(group, name)
    if "OCTAVE_NEW_FORMAT" in item.attrs:
        numeric = _member(item, "type")[()].endswith((b"matrix", b"scalar", b"scalar struct"))
        if not numeric or "OCTAVE_EMPTY_MATRIX" in item.attrs:
            raise BadInput(NOT_REAL)
        item = _member(item, "value")
    if "MATLAB_sparse" in item.attrs:
        starts = _array(_member(item, "jc"))
        rows, values = (_array(_member(item, part)) if part in item else np.zeros(0, int) for part in ("ir", "data"))
        return dense([int(item.attrs["MATLAB_sparse"]), len(starts) - 1], rows, starts, values)
    if isinstance(item, h5py.Group):
        return hdf5_variables(item)
    # Text, objects and empty matrices are stored as integers too.
    kind = item.attrs.get("MATLAB_class", b"double")
    if "MATLAB_empty" in item.attrs or (kind.decode("latin-1") if isinstance(kind, bytes) else kind) not in _NUMERIC:
        raise BadInput(NOT_REAL)
    return _array(item).T  # both programs store columns first


def _member(group: h5py.Group, name: str) -> Any:
    item = group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None
    if item is None or (isinstance(item, h5py.Dataset) and (item.is_virtual or item.external)):
        raise BadInput(f"{name!r} is a link to other data, which is not followed. Save the matrix itself.")
    if isinstance(item, h5py.Dataset):
        check_entries(max(item.size, prod(item.chunks or ())))
        if item.dtype.itemsize * item.size > SETTINGS.max_variable_bytes:
            raise BadInput(NOT_REAL)
    return item


def _array(dataset: h5py.Dataset) -> NDArray[Any]:
    if dataset.dtype.kind not in "biuf":
        raise BadInput(NOT_REAL)
    return np.asarray(dataset[()])
