"""Tolerances and limits of rounding and of its proof."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    # A format is too coarse if an input can be off by more than this share of its half range.
    coarsest_share: float = 0.05
    # Steps by which a fixed-point argument may miss the real one: a half, and room for the division that made it.
    argument_steps: float = 0.5 + 1 / 64
    # The share of a fixed-point format's range that a value may use, counted from an origin that is rounded itself.
    count_share: float = 0.99
    # The share of the accumulator's range that a sum may use.
    accumulator_share: float = 0.99
    # Multiples of a plane that are tried for the one nearest to whole numbers.
    plane_multiples: int = 128
    # A law whose offset is below this many steps passes through the origin, and is rounded so that it still does.
    zero_offset_steps: float = 1e-3
    # Relative allowance, for each term of a sum, for the float64 arithmetic of the proof itself.
    proof_roundoff: float = 2.0**-51
    # In the int32 core of a float32 export, the largest argument and input have at most this many bits.
    core_argument_bits: int = 29
    core_input_bits: int = 30
    core_input_limit: float = 2e9  # its result is clamped to this
    # A law that is not certified gets that core if float32 sums alone can be off by this share of the half range.
    finer_above: float = 1e-3
    # float64 code is certified to within round-off if it misses no claim by more than this share of the half range.
    round_off: float = 1e-9
    # Or by this share, one ulp of the argument at a slope of 10⁸, if the table itself passes its proof.
    magnified_round_off: float = 1e-8
    # It takes an argument for inside within the table's tolerance, up to this share.
    most_tolerance: float = 1e-7
    # A tree is enlarged by at most this share.
    most_enlargement: float = 0.01
    # A reserve that proved too small is raised by this much more than it seemed to lack.
    margin_headroom: float = 1.5
    # The error bound compares all cells if they are this few, or make this few pairs, taking each to touch 3ᵖ others.
    cells_in_full: int = 1200
    pairs_in_full: int = 360_000
    # Otherwise it compares this many steep ones, as many pointed ones, and those for which continuity gives no bound
    # below this share of the half range: in the other formats, and in float64.
    compared_cells: int = 100
    negligible_drift: tuple[float, float] = (3e-3, 2e-6)
    # That share is divided by 3 up to this many times, as long as this many more cells are enough.
    drift_steps: int = 7
    spare_cells: int = 500
    # Of what a pair of cells that is not compared may add to the bound, the share for rounding the argument.
    argument_share: float = 0.25
    # The next three affect how tight and how quick the proof is, never whether it holds.
    violation: float = 1e-14
    # The smallest pivot, and the tilt of the objective that keeps ties from cycling. A bound is raised only after
    # all of these have been tried.
    attempts: tuple[tuple[float, float], ...] = ((1e-9, 1e-11), (1e-6, 1e-8), (1e-12, 1e-14), (1e-4, 1e-5))
    pivots_per_variable: int = 30
    # The search is dealt out to threads in shares, at this many planes from the root.
    sharing_level: int = 16
    cells_per_share: int = 1000
    most_shares: int = 64


SETTINGS = Settings()
