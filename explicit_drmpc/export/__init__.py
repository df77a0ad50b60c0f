"""Writing a law as C, Python or MATLAB source."""

from explicit_drmpc.export._export import TARGETS, Export, export_law
from explicit_drmpc.export._source import upwards
from explicit_drmpc.export._verdict import judge

__all__ = ["TARGETS", "Export", "export_law", "judge", "upwards"]
