"""Choices, defaults, tolerances and the stated limits of a problem."""

from dataclasses import dataclass
from types import MappingProxyType

METHODS = ("drmpc", "nominal", "tube", "adf", "online-drmpc")
TERMINALS = ("lqr", "origin", "robust", "none", "cost")
DEADBEATS = ("per-vertex", "joint")

# The share of each input's half range that the design reserves for rounding.
DEFAULT_ROUNDING_MARGIN = MappingProxyType({"float64": 0.0, "float32": 3e-4, "int32": 1e-6, "int16": 2e-3})
PRECISIONS = tuple(DEFAULT_ROUNDING_MARGIN)
MOST_FLOAT64_MARGIN = 1e-4  # a larger rounding_margin is meant for another precision, and ignored


@dataclass(frozen=True)
class Settings:
    tube_accuracy: float = 1e-3
    # Both apply to a weight scaled to a unit diagonal.
    symmetry: float = 1e-8
    definiteness: float = 1e-12
    same_sampling_time: float = 1e-9
    same_matrix: float = 1e-10  # sampling leaves its rounding in a corner model's matrix that does not vary
    # A limit less the operating point is uncertain by this share of their sizes.
    decimal_rounding: float = 1e-15
    # A plant is taken to be stated in continuous time by mistake if, read as discrete, a mode grows by this factor in a
    # step, or turns by more than a quarter of a circle without dying out.
    suspect_growth: float = 3.0
    suspect_pole: float = 0.999
    # Corner models from parameter ranges. Distances are shares of each entry's spread.
    parameter_samples: int = 1024
    enclosure: float = 1e-6
    corner_overshoot: float = 1.5  # an added corner lies this many times a sample's miss beyond it
    max_added_corners: int = 40
    max_dimension: int = 200  # states, inputs, references or disturbance inputs
    max_horizon: int = 1000
    max_rows: int = 10_000  # inequalities in one set
    max_vertices: int = 4096
    max_corners: int = 1024
    max_delay: int = 100
    max_budget: int = 1 << 40
    max_label_length: int = 500
    # Squares and products of a few entries must stay within floating point.
    max_magnitude: float = 1e100


SETTINGS = Settings()
