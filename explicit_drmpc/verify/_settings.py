"""What the checks allow. Every tolerance is a share of half the range of the quantity that it applies to."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    limit_tolerance: float = 1e-9  # on a limit, and on a successor's distance from the feasible set
    boundary_tolerance: float = 1e-7  # on the place of the feasible set's boundary, the lookup's own included
    input_tolerance: float = 1e-6  # on the distance from the optimal input
    constraint_tolerance: float = 1e-6  # on a constraint of the QP at a region's vertex
    gap_tolerance: float = 1e-8  # on the distance from a state to the nearest region
    argument_tolerance: float = 1e-10  # float64 cannot place a region's wall, or a steep law, more finely
    unresolved_width: float = 2e-8  # in a thinner region float64 cannot tell the optimum, and only safety is proved
    design_tolerance: float = 1e-7  # between the stored QP and one that is designed anew
    reserve_tolerance: float = 0.05  # the part of the stated margin for rounding that may be missing
    least_reserve: float = 2.5e-7  # or this much, which the round-off of an ill-conditioned table can use up
    same_facet: float = 1e-8  # half-spaces that differ by less are one
    rank_tolerance: float = 1e-11  # on singular values of unit rows
    cell_slack: float = 1e-15  # cells are enlarged by the rounding of a plane's test, a few ulp
    graze: float = 1e-12  # a region that enters a cell by less only touches it
    negligible_clip: float = 1e-11  # a cell is not cut where its law passes an input limit by less
    refine_above: float = 1e-10  # a quick bound that is larger is replaced by the best one
    nearly_dependent: float = 1e-7  # an active row this near to the span of the others costs float64 too many digits
    precise_digits: int = 80  # of the optimum that decides where float64 disagrees with the table
    region_batch_corners: int = 4096  # a batch holds this many regions, divided by 2ᵖ
    exact_screen: float = 2.0**-44  # far more than the rounding of a dot product, over the sum of its terms' sizes

    loop_tolerance: float = 1e-9  # on the stored loop's equations, and on the errors that are reserved for
    no_clamp: float = 1e50  # a bound in the loop beyond this only guards against overflow
    series_tail: float = 1e-13  # the series of an estimate's error ends where its tail is this small
    series_steps: int = 1 << 20

    seed: int = 0
    random_states: int = 300
    boundary_rays: int = 250
    boundary_offset: float = 1e-5  # boundary states are tried this far inside and outside
    undecided_band: float = 1e-6  # this close to the boundary, the implicit solver may answer either way


SETTINGS = Settings()
