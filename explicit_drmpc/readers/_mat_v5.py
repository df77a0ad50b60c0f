"""Real matrices, sparse matrices and plain structures in a MAT-file of level 5 (`save -v6` and `-v7`).

scipy.io.loadmat unpacks without bound and can crash the interpreter on a damaged file, so this reads the format itself.
"""

import io
import zlib
from collections.abc import Iterator
from functools import partial
from itertools import islice
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.readers._settings import SETTINGS, check_entries
from explicit_drmpc.readers._variables import NOT_REAL, Variables, dense

_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_COMPRESSED = 15
_STRUCTURE, _SPARSE, _NUMERIC, _OBJECT = 2, 5, range(6, 16), 17
_COMPLEX = 0x800
_FILE_HEADER, _TAG, _ENOUGH_FOR_A_NAME = 128, 8, 1024

Element = tuple[int, memoryview]  # type code and bytes


class MatV5:
    """A header and then elements, each a tag (type, size) and data. A variable is an element of elements."""

    def __init__(self, stream: io.BufferedReader) -> None:
        self._stream = stream
        self._order = "<" if stream.read(_FILE_HEADER)[-2:] == b"IM" else ">"

    def variables(self) -> Variables:
        found = {}
        position = _FILE_HEADER
        for _ in range(SETTINGS.max_variables):
            self._stream.seek(position)
            if not (tag := self._stream.read(_TAG)):
                break
            kind, size = self._words(tag)
            load = partial(self._load, position + _TAG, kind, size)
            flags, second, third = islice(self._elements(load(_ENOUGH_FOR_A_NAME)), 3)
            # Objects such as ss models have no dimensions before their name.
            name = bytes((second if self._numbers(flags)[0] & 0xFF == _OBJECT else third)[1]).decode("latin-1")
            if name:
                found[name] = partial(self._variable, load)
            position += _TAG + size
        return found

    def _load(self, position: int, kind: int, size: int, limit: int) -> memoryview:
        self._stream.seek(position)
        data = self._stream.read(min(size, 2 * limit))
        return (
            memoryview(zlib.decompressobj().decompress(data, limit))[_TAG:] if kind == _COMPRESSED else memoryview(data)
        )

    def _variable(self, load: partial[memoryview]) -> Floats | Variables:
        data = load(SETTINGS.max_variable_bytes)
        if len(data) + _TAG >= SETTINGS.max_variable_bytes:
            raise BadInput(
                f"the variable is over {SETTINGS.max_variable_bytes:,} bytes, the limit. Save the matrix alone."
            )
        return self._value(data)

    def _value(self, data: memoryview) -> Floats | Variables:
        elements = self._elements(data)
        flags = int(self._numbers(next(elements))[0]) if data else 0
        kind = flags & 0xFF
        if flags & _COMPLEX or (kind not in (_STRUCTURE, _SPARSE) and kind not in _NUMERIC):
            raise BadInput(NOT_REAL)
        shape, _name = self._numbers(next(elements))[:32].tolist(), next(elements)
        check_entries(prod(shape))
        if kind == _SPARSE:
            return dense(shape, *(self._numbers(next(elements)) for _ in range(3)))
        if kind in _NUMERIC:
            return self._numbers(next(elements)).reshape(shape, order="F")
        if prod(shape) != 1:
            raise BadInput(NOT_REAL)
        length, names = int(self._numbers(next(elements))[0]), next(elements)[1]
        starts = range(0, len(names), length)[: SETTINGS.max_variables]
        fields = [bytes(names[start : start + length]).partition(b"\0")[0].decode("latin-1") for start in starts]
        return {field: partial(self._value, content) for field, (_, content) in zip(fields, elements, strict=True)}

    def _elements(self, data: memoryview) -> Iterator[Element]:
        while data:
            kind, size = self._words(data[:_TAG])
            if kind >> 16:  # up to four bytes share the tag with their size
                yield kind & 0xFFFF, data[4:_TAG][: kind >> 16]
                size = 0
            else:
                yield kind, data[_TAG : _TAG + size]
            data = data[_TAG + size + -size % 8 :]

    def _words(self, tag: bytes | memoryview) -> list[int]:
        return np.frombuffer(tag, f"{self._order}u4").tolist()

    def _numbers(self, element: Element) -> NDArray[Any]:
        return np.frombuffer(element[1], self._order + _DTYPES[element[0]])
