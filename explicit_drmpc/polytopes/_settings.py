"""Tolerances and limits. Lengths are shares of the set's own extent along each axis."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    same_point: float = 1e-9  # also the least thickness
    rounding_noise: float = 1e-13  # a difference this small against its terms is zero
    lopsided: float = 1e3  # limits on either side of an axis that differ by more are scaled by their geometric mean
    max_hull_faces: int = 2_000_000  # Qhull is not started where the upper bound theorem allows more
    max_pruning_rank: int = 5  # above this, one LP a point finds the extreme points sooner than Qhull
    same_row: float = 1e-11  # unit rows that differ by less, or by less from a mix of others, say the same
    max_invariant_rows: int = 2000
    steps_per_untested_link: int = 32
    symmetry_probes: int = 32  # directions in which a disturbance must look symmetric to be taken as such
    box_excess: float = 1e-3  # how much too large a projection's bounding box may be
    endless: float = 1e12  # a projection that is longer than this many times its farthest row is unbounded
    max_projection_steps: int = 10_000


SETTINGS = Settings()
