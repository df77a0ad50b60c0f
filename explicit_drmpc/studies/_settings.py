"""Defaults and effort of a sweep."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    horizon_factors: tuple[float, ...] = (0.5, 0.75, 1, 1.5, 2)  # of the problem's horizon, when nothing is varied
    max_designs: int = 10_000
    time_limit: float = 60.0  # seconds for each design
    shielded_time_limit: float = 300.0  # for one with a budget or a shield
    rays_in_a_batch: int = 1_000  # where the exact volume is too costly
    shaping_batches: int = 4  # only learn the set's shape
    volume_batches: int = 100
    governor_volume_batches: int = 4  # each of these rays takes a bisection
    equal_volumes: float = 1e-6  # relative; between equal volumes the lower cost wins, and then the smaller table
    cost_digits: int = 3  # decimals to which cost ratios are compared
    labelled_points: int = 30  # with more, a figure labels only the chosen designs
    label_room: float = 3.0  # pixels around a label that should be free of lines


SETTINGS = Settings()
