"""The blocks of the argument. Each file has `block(problem)`, which gives None if the problem has no such block."""

from explicit_drmpc.problem.blocks import measured, previous_input, reference, state

# In the order of the argument. A new block goes at the end.
BLOCKS = [
    state.block,
    previous_input.block,
    reference.block,
    measured.block,
]
