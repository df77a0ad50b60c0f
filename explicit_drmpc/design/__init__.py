"""From a model to the QP that its controller solves.

`plant` scales the model. One of the `methods` computes a `tightening`, and states a `program` within the tightened
limits; `_formulation.py` joins these steps. Where nothing fits, `refusals` says why.
"""

from explicit_drmpc.design._attraction import region_of_attraction
from explicit_drmpc.design._controller import (
    design_controller,
    formulate_problem,
    require_compilable,
    require_stabilisable,
)
from explicit_drmpc.design._implicit import ImplicitController
from explicit_drmpc.design.methods._method import method_of

__all__ = [
    "ImplicitController",
    "design_controller",
    "formulate_problem",
    "method_of",
    "region_of_attraction",
    "require_compilable",
    "require_stabilisable",
]
