"""Array type names."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

# In a kernel, `int` leaves a narrow integer narrow.
int64: Callable[[Any], Any] = np.int64
