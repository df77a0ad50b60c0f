"""Internal. What the user states: the plant, its limits, the disturbance and the cost."""

from explicit_drmpc.problem._disturbance import Disturbance
from explicit_drmpc.problem._loop import Loop
from explicit_drmpc.problem._problem import Problem
from explicit_drmpc.problem._settings import DEFAULT_ROUNDING_MARGIN, METHODS, PRECISIONS
from explicit_drmpc.problem._tracking import Tracking

__all__ = ["DEFAULT_ROUNDING_MARGIN", "METHODS", "PRECISIONS", "Disturbance", "Loop", "Problem", "Tracking"]
