"""Internal. A compiled law, and the HDF5 file that holds it."""

from explicit_drmpc.table._input_limits import InputLimits
from explicit_drmpc.table._law import Law

__all__ = ["InputLimits", "Law"]
