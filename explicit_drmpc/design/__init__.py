"""Internal. From a problem to its QP: deadbeat sequences, tightening, terminal sets, condensing."""

from explicit_drmpc.design._attraction import region_of_attraction
from explicit_drmpc.design._controller import design_controller, require_compilable
from explicit_drmpc.design._implicit import ImplicitController

__all__ = ["ImplicitController", "design_controller", "region_of_attraction", "require_compilable"]
