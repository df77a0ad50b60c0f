"""The four number formats."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from explicit_drmpc.errors import BadInput


@dataclass(frozen=True)
class Format:
    name: str
    accumulator: str  # the type of sums and of offsets
    full_scale: int = 0  # fixed point: about the count at the end of a range; those beyond are left for "outside"

    @property
    def is_fixed(self) -> bool:
        return self.full_scale > 0

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(self.name)

    @property
    def wide(self) -> np.dtype[Any]:
        return np.dtype(self.accumulator)


_FORMATS = (
    Format("float64", "float64"),
    Format("float32", "float32"),
    Format("int32", "int64", 2_000_000_000),
    Format("int16", "int32", 32_000),
)
DTYPES = tuple(number_format.name for number_format in _FORMATS)


def format_named(dtype: str) -> Format:
    if dtype not in DTYPES:
        raise BadInput(f"dtype {dtype!r} is not a number format. Choose one of {', '.join(DTYPES)}.")
    return _FORMATS[DTYPES.index(dtype)]
