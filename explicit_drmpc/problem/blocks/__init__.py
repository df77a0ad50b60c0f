"""The blocks of the argument. Each file has `block(problem)`, which gives None if the problem has no such block."""

from importlib import import_module

# In the order of the argument. A new block goes at the end.
_NAMES = ("state", "previous_input", "reference", "measured")

BLOCKS = [import_module(f"{__name__}.{name}").block for name in _NAMES]
