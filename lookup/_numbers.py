"""What the caller passes, as arrays of floats."""

import numpy as np
from numpy.typing import ArrayLike

from lookup._arrays import Floats


def numbers(values: ArrayLike, name: str = "The state") -> Floats:
    try:
        array = np.asarray(values)
        if array.dtype.kind in "fiubO":
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{name} is not an array of real numbers. Give floats, in rows of one length.")


def vector(values: ArrayLike | None, name: str, labels: tuple[str, ...]) -> Floats:
    """One number for each label."""
    array = np.zeros(0) if values is None else numbers(values, name)
    if array.size == len(labels) and (array.ndim < 2 or array.squeeze().ndim < 2):
        return array.reshape(-1)
    if not labels:
        raise ValueError(f"This controller takes no `{name}`. Leave it out.")
    found = "it is missing" if values is None else f"it has the shape {array.shape}"
    raise ValueError(f"`{name}` must hold one number for each of {', '.join(labels)}, but {found}.")
