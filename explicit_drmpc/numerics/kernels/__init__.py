"""Hot loops as numba functions: their decorators, their cache on disk, and compiling them ahead of their first use.

This is the only part of `numerics` that loads numba. Two of numba's variables help in debugging:

    NUMBA_BOUNDSCHECK=1   compiles the kernels with a check on every index, bare pointers and lanes included
    NUMBA_DISABLE_JIT=1   runs them as plain Python
"""

from explicit_drmpc.numerics.kernels._ahead import Rehearsal, compile_ahead
from explicit_drmpc.numerics.kernels._decorators import inner, interpreted, kernel, on_first_compile, vectorised_kernel
from explicit_drmpc.numerics.kernels._pointers import bare

__all__ = [
    "Rehearsal",
    "bare",
    "compile_ahead",
    "inner",
    "interpreted",
    "kernel",
    "on_first_compile",
    "vectorised_kernel",
]
