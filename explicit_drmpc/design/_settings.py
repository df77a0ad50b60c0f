"""The design's tolerances and limits. All apply in scaled units, where states and inputs are of order one."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from explicit_drmpc._arrays import Floats


@dataclass(frozen=True)
class Format:
    """How exactly code in one number format sees its argument."""

    on_reach: float  # the error, as a share of the greatest distance from the operating point
    on_absolute: float  # and of the absolute value, where there is an operating point to subtract
    safety: tuple[float, float]  # the least and the preferred factor, for the rounding in the code's own sums
    max_length: float  # of a feasible set; a longer one is cut, if it can be
    floor: float = 0.0  # the least state margin, as a share of that distance
    point_type: type = np.float32  # in which the operating point is stored

    def storage_error(self, point: Floats) -> Floats:
        return np.abs(point.astype(self.point_type) - point)


@dataclass(frozen=True)
class Settings:
    # Linear algebra
    rounding_noise: float = 1e-13  # a coefficient this small, next to what it was computed from, is zero
    rank_tolerance: float = 1e-10  # a direction that the input moves less than this cannot be steered
    stability_gap: float = 1e-7  # a pole closer than this to the unit circle is not stable
    max_cost_condition: float = 1e14
    faint_weight: float = 1e-4  # the weight added to an unweighted state, where a method needs one

    # Scaling
    max_scale_over_reach: float = 100.0  # a limit further away than this says nothing about a variable's size
    max_drift_over_scale: float = 1e3  # a state that can be driven further takes its size from that
    max_reach_over_scale: float = 1e4  # a feasible set that goes further gives the sizes for a new design
    min_reach: float = 1e-12

    # The feasible set
    min_interior: float = 1e-8  # a set whose Chebyshev ball is smaller is flat
    box_padding: float = 0.01
    max_projected_axes: int = 5

    # The reserve for rounding
    formats: Mapping[str, Format] = field(
        default_factory=lambda: {
            "float64": Format(3 * 2**-53, 2**-53, (2, 2), 1e5, 1e-12, np.float64),
            "float32": Format(1.15 * 2**-24, 2**-24, (1.5, 8), 1e5),
            "int32": Format(1.1 / 4e9, 0.0, (2, 2), 1e5, 1e-8),
            "int16": Format(1.1 / 64000, 0.0, (2, 2), 1e3),
        }
    )
    cheap_state_share: float = 2e-3  # of any limit; the safety factor is lowered to keep within it
    float64_input_margin: float = 1e-10  # of the half range; a steep law magnifies it a thousandfold
    float64_reach: float = 30.0  # its state margin also does for a feasible set this many times larger
    max_float64_share: float = 1e-7  # of any limit; a reserve that would take more is scaled down
    usual_rounding_share: tuple[float, float] = (1e-2, 1e-8)  # above this, other responses are tried; second: float64
    weak_row_share: float = 0.125  # of the state margin, which may go to rows that the inputs barely move
    reserve_rounds: int = 4  # designs, until the feasible set is no larger than the one the reserve was sized for

    # Feasible sets that are very long
    # A length is measured against the limits' room: an error of 1 / length of each state's range would use one up.
    max_length_with_remainder: float = 3e3  # the terminal set of a slow remainder has nearly parallel facets far out
    shortened_length: float = 1e3  # what a cut aims for, or a tenth of what is allowed if that is less
    worthwhile_cut: float = 0.8  # a cut must leave at most this much of the length
    mode_headroom: float = 10.0  # a stable mode keeps this many times what it can be driven to
    same_pole: float = 1e-3  # next to their distance from the unit circle
    max_mode_rows: int = 32
    min_mode_room: float = 0.1

    # Terminal sets
    max_terminal_rows: int = 2000  # beyond this, a coarser set takes the largest one's place
    few_terminal_rows: int = 200  # the same where a remainder is left, and in the trial of a remedy
    max_fan_rows: int = 40  # facets through a target on a limit; a longer fan is cut short
    fan_opening: float = 0.2  # the angle by which that narrows the set
    # The coarseness and the most facets of each attempt at a smaller set.
    coarse_terminal_sets: tuple[tuple[float, int], ...] = (
        (0.25, 120),
        (0.5, 200),
        (1.0, 400),
        (0.25, 2000),
        (0.05, 2000),
    )

    # Disturbance responses
    max_listed_vertices: int = 64  # a zonotope with more gets one sequence for each generator
    exact_response_steps: int = 4096  # the LQR's later steps are sampled
    sampled_remainder_steps: int = 8  # the same within the joint design's LP
    sampled_remainder_floor: float = 1e-3
    hopeless_share: float = 100.0  # if deadbeat sequences use up more, a remainder is tried before the joint design
    max_tried_joint_entries: int = 200_000  # a larger joint design is made only on request
    max_dense_entries: int = 30_000_000
    max_joint_entries: int = 3_000_000
    joint_seconds: float = 120.0
    trial_joint_seconds: float = 3.0
    least_joint_group: float = 1e-4  # next to the largest
    joint_slack: float = 1e-6  # what the second LP may add to the largest share, as a part of it
    min_joint_room: float = 1e-6  # stands in for the room of a limit that has none
    far_joint_room: float = 1e6  # a limit this far away does not set the LP's scale
    online_leeway: float = 1e-2  # of a limit's spare room, where the terminal set cannot be scaled
    online_regularisation: float = 1e-6  # Online DRMPC's weight on leaving the joint design's sequences

    # The tube
    max_round_tube_states: int = 2  # with more, its accuracy holds along the limits and the axes, not all round
    max_tube_steps: int = 32_768  # for the LQR to bring a disturbance down to rounding noise
    min_tube_aspect: float = 0.1  # a thinner axis is padded as if it were this thick, next to the widest

    # Tracking
    steady_shrink: float = 0.999  # steady states stay just inside the limits, so that the loop can always move on
    far_centre: float = 1e4  # a steady state this far out is central only to a limit that stands for none
    offset_weight: float = 100.0  # the default weight of an output offset, over the cost of a state offset
    spare_weight: float = 1e-4  # the weight of steady-state directions that no output sees, over an offset's

    # Measured disturbances
    max_steady_share: float = 0.8  # the most that the cheapest steady state may take from a limit
    still_split_price: float = 0.95
    free_steady_cost: float = 1e-6  # a steady direction whose cost's root is smaller than this share is not used

    # The implicit solver
    max_given_over_state: float = 1e3  # in the size of a row
    solver_tolerance: float = 1e-12
    solver_accuracy: float = 3e-11  # the most that an accepted solution breaks a row by, away from the boundary
    polish_above: float = 1e-14  # by how much a solution may miss an active row
    max_batch_entries: int = 1_000_000
    max_pivots_per_row: int = 20
    boundary_tolerance: float = 1e-9  # a state that misses the feasible set by less is inside
    outside_mobility: float = 0.03  # how readily a state outside is moved, against a change of plan, to find an input

    # The search for remedies
    suggestion_slack: float = 1e-6  # a suggested disturbance leaves at least this share of each limit
    suggested_factors: tuple[float, ...] = (1.0, 0.9, 0.5, 0.1)  # on an estimate of what would just fit
    suggested_input_weights: tuple[float, ...] = (0.01, 0.1, 1.0, 10.0, 100.0)  # over the largest weight on a state
    suggested_sizes: tuple[float, ...] = (2.0, 20.0, 200.0)  # state limits, over the states' usual sizes
    far_beyond_size: float = 10.0
    least_listed_share: float = 1e-3
    longest_suggested_horizon: int = 200


SETTINGS = Settings()
