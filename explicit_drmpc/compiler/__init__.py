"""Internal. The whole pipeline: problem → design → partition → search tree → law."""

from explicit_drmpc.compiler._pipeline import Compilation, compile_law
from explicit_drmpc.mpqp import connect

__all__ = ["Compilation", "compile_law", "connect"]
