"""Writing a law as C, Python or MATLAB source."""

from explicit_drmpc.export._export import TARGETS, Export, export_law

__all__ = ["TARGETS", "Export", "export_law"]
