"""What the user states, checked: the plant, its limits, the disturbance, the sensor, the cost and the argument."""

from explicit_drmpc.problem._budget import read_budget
from explicit_drmpc.problem._deviations import bounds_about, input_bounds
from explicit_drmpc.problem._disturbance import Disturbance
from explicit_drmpc.problem._parameter_ranges import corner_models
from explicit_drmpc.problem._problem import Problem
from explicit_drmpc.problem._sensor import Observer
from explicit_drmpc.problem._sets import change_labels, row_name
from explicit_drmpc.problem._settings import DEFAULT_ROUNDING_MARGIN, METHODS, MOST_FLOAT64_MARGIN
from explicit_drmpc.problem.blocks._block import Block, Rows

__all__ = [
    "DEFAULT_ROUNDING_MARGIN",
    "METHODS",
    "MOST_FLOAT64_MARGIN",
    "Block",
    "Disturbance",
    "Observer",
    "Problem",
    "Rows",
    "bounds_about",
    "change_labels",
    "corner_models",
    "input_bounds",
    "read_budget",
    "row_name",
]
