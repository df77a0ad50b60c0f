"""What the generated code does, written once for all languages. Each file holds one part."""

from explicit_drmpc.export.routines._controller import Rounded, governor_of, write_routines

__all__ = ["Rounded", "governor_of", "write_routines"]
