"""The effort of fitting, and what counts as good enough."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    seed: int = 0
    rank_tolerance: float = 1e-11

    # The closed-loop runs
    runs: int = 72
    training_runs: int = 192
    plateaus: int = 3  # references in one run
    corner_share: float = 0.3  # of the references, at the ends of their range
    least_steps: int = 15  # for a plateau
    most_steps: int = 300
    unspent: float = 1e-3  # a plateau lasts until the implicit controller has spent all but this share of its cost
    start_spread: float = 1.25  # with tracking, starts lie within this many times the range that steps visit
    region_samples: int = 1000
    resting_runs: int = 16
    resting_plateaus: int = 5
    at_rest: float = 2e-4  # the implicit controller rests if its input moves by less than this share of a run's range
    near_rest: float = 2e-3  # the same for a law behind a shield, and for its distance from the steady state

    # The table's box
    # A box is narrowed if rounding within it would take more of a limit. The second share is tried if the first costs.
    shield_margins: tuple[float, ...] = (4e-3, 4e-4)
    governor_margin: float = 1e-4
    box_shares: tuple[float, ...] = (0.5, 0.25, 0.1, 0.03)  # of the states' ranges, until some shield is found
    box_padding: float = 0.01  # of the width, for the entries that the loop carries
    box_tolerance: float = 1e-12
    unvisited: float = 1e-5  # a state that the runs move less, as a share of its range, keeps that range
    least_box: float = 2.0  # ... but holds this many times what the runs visit

    # The shield
    # A robust design's own set ends the cutting. Without one, it is the contraction that does.
    robust_contractions: tuple[float, ...] = (1e-6, 1e-2, 3e-3, 1e-4, 3e-2, 0.1)
    contractions: tuple[float, ...] = (1e-4, 1e-6, 1e-2, 3e-3, 3e-2, 0.1)
    strides: tuple[int, ...] = (128, 64, 32, 16, 11, 8, 6, 4, 3, 2)  # steps that a coarse shield's cuts span
    stride_contraction: float = 1e-3  # over a whole stride
    vertices_per_shield: int = 200_000
    vertices: int = 900_000  # for all shields together in four dimensions, and fewer in more
    coarse_vertices: int = 360_000  # the same for all strides together
    most_rows: int = 3000
    least_rows: int = 400  # are allowed whatever the budget, to learn which one would do

    # The governor
    # The poles of its moves, where 1 stands for one that suits the plant's own pace.
    plan_shapes: tuple[tuple[float, ...], ...] = (
        (),
        (0, 1),
        (0, 1, 1, 1),
        (0, 0, 0),
        (0, 0, 1, 1, 1, 1),
        (0, 0, 0, 0, 0, 0, 1, 1),
    )
    paces: tuple[float, ...] = (0.08, 0.2)  # the time constant of such a move, as a share of a plateau
    most_plan_entries: int = 18
    most_governor_rows: int = 600
    guard_share: float = 0.8  # of the budget, for a governor that is to get a network
    finalists: int = 4  # governors whose best plans are tried, before a network is fitted to one
    corrections: tuple[int, ...] = (0, 2, 8)
    start_corrections: tuple[int, ...] = (0, 8, 32, 128)

    # The network
    widths: tuple[tuple[int, ...], ...] = ((6,), (12, 8), (24, 16), (48, 32))
    # A fit varies with its samples, so these are tried as well if the best so far costs more than `good_fit` extra.
    further_widths: tuple[tuple[int, ...], ...] = ((16, 12), (24, 16), (32, 24))
    plan_widths: tuple[tuple[int, ...], ...] = ((12, 8), (24, 16), (56, 40))
    plan_slack: float = 0.02  # the share of each row that the plans to fit keep clear of
    samples: int = 12_000
    jitter: float = 0.04  # of each entry's spread
    dead_zone: float = 0.03  # of the input's half range: a smaller correction is not applied
    training_steps: float = 200.0  # times the root of the number of weights
    batch: int = 256
    learning_rate: float = 6e-3
    least_weight: float = 0.05  # of an error in any direction, where the cost all but ignores it
    headroom: float = 2.0  # of a value's bounds over what was seen of it
    least_spread: float = 0.02  # a direction in which the samples spread less is not magnified further

    # The choice, in shares of the implicit controller's cost
    good_enough: float = 0.005
    good_fit: float = 0.012
    poor: float = 0.05  # a coarse shield may then do better, however little of the region it keeps
    most_credit: float = 0.05  # for a run that is cheaper than the implicit controller's
    lost_region: float = 0.1  # what shrinking the set of starts by a factor e counts as
    lost_width: float = 0.02  # the same for the width of the whole region, much of which no run may start in
    wide: float = 0.8  # of the region or of the starts; if a guard keeps less, others are tried
    most: float = 0.9  # of the runs
    nearly_all: float = 0.95
    memory: float = 0.02
    unlike: float = 0.06  # for a law that is so much cheaper that it cannot be doing what the implicit controller does
    restless: float = 0.05
    per_kilobyte: float = 2e-4


SETTINGS = Settings()
