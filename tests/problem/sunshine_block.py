"""A block of the argument that the product does not have: the measured sunshine, which warms the first state."""

import numpy as np

from explicit_drmpc.problem import Block


def block(problem):
    if problem.name != "sunlit room":
        return None
    warming = {("state", "sunshine"): 0.2 * np.eye(len(problem.A), 1)}
    bounds = np.array([[-1.0], [1.0], [0.1]])
    return Block("sunshine", ("sun",), origin=np.array([1.0]), given=True, dynamics=warming, bounds=bounds)
