"""Tolerances of the error bounds, and the defaults of the observer."""

from dataclasses import dataclass
from types import MappingProxyType

# What one step of the loop may lose to rounding, as a share of the summed sizes of the terms that it adds up.
ROUNDING_SHARE = MappingProxyType({"float64": 1e-12, "float32": 1e-6, "int32": 2e-8, "int16": 6e-5})


@dataclass(frozen=True)
class Settings:
    rank_tolerance: float = 1e-9  # in units of each entry's typical size
    distinct_rows: float = 1e-6  # unit rows that are nearer to dependent than this count as dependent
    same_entry: float = 1e-13  # a corner model's entry this near the plant's, as a share, is the plant's
    hull_growth: float = 1e-7  # covers points that a convex hull takes for coplanar
    max_growth: float = 1e30  # of the plant within its delay
    max_estimate: float = 1e100
    summing_error: float = 1e-9  # a bound grows by this share, which covers the rounding of its own sum
    series_tail: float = 1e-10  # a series is summed until its matrix's power has shrunk to this
    longest_tail: float = 0.5  # or to this, once it has too many entries
    max_series_entries: int = 1 << 22
    max_hull_points: int = 24  # beyond this, the model error is enclosed in a box
    max_hull_candidates: int = 2048
    domain_rounds: int = 8  # tries at a margin around the domain that the true state cannot leave
    domain_growth: float = 1.5
    guessed_reach: float = 4.0  # a state without limits is taken to go this many times its typical size
    regularisation: float = 1e-8  # of Riccati equations, in units of typical sizes

    # The observer's gain
    least_disturbance: float = 1e-3  # it expects at least this share of each input's range
    least_noise: float = 1e-3  # as a share of what the disturbance does to the sample
    accuracy_weight: float = 0.02  # of the estimate's error, against the fourth powers of the limits' used shares
    end_weight: float = 1e6  # of what is left of a disturbance after the deadbeat horizon
    search_tail: float = 1e-3
    max_search_steps: int = 4096  # the error must shrink to that within so many steps
    max_searched_entries: int = 24
    evaluations_per_entry: int = 200
    first_estimate_growth: float = 0.02  # by default, the first estimate's error may raise each bound by this share

    # Offset-free tracking. The shares are of half the reference's range.
    offset_headroom: float = 1.5  # times the offset that a constant disturbance is expected to cause
    least_margin: float = 0.25
    least_margin_without_target: float = 1.0
    residual_share: float = 1 / 3  # of the margin: how large an unexplained offset is still integrated
    lags_to_settle: float = 2.0  # the correction's time constant, in mean lags of the closed loop


SETTINGS = Settings()
