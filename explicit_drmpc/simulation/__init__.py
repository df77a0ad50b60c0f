"""The closed loop: under disturbances that try to break its limits, or inside python-control."""

from explicit_drmpc.simulation._closed_loop import simulate
from explicit_drmpc.simulation._python_control import control_system
from explicit_drmpc.simulation._result import Simulation as Simulation

__all__ = ["control_system", "simulate"]
