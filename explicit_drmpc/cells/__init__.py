"""The geometry of a finished search tree: its cells by their vertices, and polytopes pushed through it.

Proofs about a table rest on this package, so it shares nothing with the code that builds tables.
"""

from explicit_drmpc.cells._cover import cover
from explicit_drmpc.cells._depths import cell_depths
from explicit_drmpc.cells._descent import descend, load_cell_kernels, map_cells
from explicit_drmpc.cells._maxima import row_maxima
from explicit_drmpc.cells._pieces import Pieces
from explicit_drmpc.cells._unfolding import Unfolded, unfold

__all__ = [
    "Pieces",
    "Unfolded",
    "cell_depths",
    "cover",
    "descend",
    "load_cell_kernels",
    "map_cells",
    "row_maxima",
    "unfold",
]
