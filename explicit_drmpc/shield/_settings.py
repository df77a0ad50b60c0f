"""Tolerances and effort. Lengths are shares of the table's box, or of a set measured from its centre."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    box_padding: float = 1e-3  # between the invariant set and the table's box
    least_margin: float = 1e-8  # on each row, whatever the precision; well above the error of a vertex
    rank_tolerance: float = 1e-11
    rays: int = 1000  # that outline the feasible set
    shaping_rays: int = 15  # for each dimension
    zero_factor: float = 1e-9  # a row with less of an input does not involve it

    # The shield
    patience: float = 0.25  # the worst vertices are cut first, which takes fewer facets in all

    # The governor
    distinct_rates: float = 8.0  # modes that decay this much more slowly than the rest get rows of their own
    slow_rate: float = 0.03  # ... if they lose less than this share in a step
    steady_slacks: tuple[float, ...] = (1e-3, 8e-3, 5e-2)  # what those rows give up, so that the others come to an end
    leak: float = 4.0  # the plan's last move decays this much faster than rounding can add up in it
    max_response_steps: int = 16_384
    faded: float = 1e-7
    cost_spans: int = 10  # a plan's cost is counted over this many times the span of its moves
    gain_weights: tuple[float, ...] = (1.0, 30.0, 1e-2, 1e3, 1e-4)  # of the inputs, in the gains that are tried
    cushion: float = 0.01  # of the radius of the plans at rest
    caution: float = 0.999


SETTINGS = Settings()
