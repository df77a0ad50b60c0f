"""The engine's tolerances and limits. Distances are in parameter space scaled to [−1, 1]."""

from typing import NamedTuple


class Settings(NamedTuple):
    # Preparing the problem; each is relative to the size of the numbers compared.
    zero_row: float = 1e-12  # a row this small does not involve the decision variables
    clear_terms: float = 1e-6  # one whose terms in them are larger than this surely does
    same_row: float = 1e-12  # rows this close are repeats, or mirror images
    equality_rank: float = 1e-11
    equality_residual: float = 1e-9
    definite: float = 1e-14  # smallest over largest eigenvalue of the reduced Hessian
    flat: float = 1e-13  # in a semidefinite one, an eigenvalue this small is zero
    like_units: float = 1e3  # variables whose sizes differ by less keep their units in the least norm

    # One active set; each is relative.
    dependent: float = 1e-10  # a row this near to the span of the active rows cannot join them
    singular: float = 1e-13  # an active set this near to dependent has no region
    suspect_weak: float = 1e-6  # slacks and multipliers below this get the two exact tests that follow
    weak_data: float = 1e-11  # noise in the problem's own numbers
    weak_rounding: float = 3e-14  # a slack below this is zero; nearly parallel rows magnify it, so it must be small
    steep: float = 1e3  # an optimiser with larger coefficients is computed in graded coordinates
    high_leverage: float = 1e4  # active rows nearer to dependent than 1 / this may give a tilted bound
    largest_tilt: float = 1e-2

    # Geometry.
    thinnest: float = 2e-12  # a region that holds no ball of this radius is stepped over
    facet_depth: float = 5e-13  # a row that cuts off less than this is redundant
    same_plane: float = 1e-9  # a parameter this close to a plane is on it
    same_boundary: float = 2e-11  # boundary facets this close are one
    facing: float = 1e-6  # a neighbour must have the shared facet to within this
    first_step: float = 8e-12  # how far beyond a facet its neighbours are sought
    last_step: float = 2e-6  # the step doubles up to this, while only thin regions are met
    cover_tries: int = 4  # each with other probes, which start further out
    smallest_piece: float = 2e-11  # a part of a facet that holds no ball of this radius needs no neighbour
    loose_box: float = 1e-3  # a first region thinner than this prompts a tighter box around the feasible set
    thin_set: float = 1e-5  # and one thinner than this, the search for a slanted box
    slender: float = 1e-2  # which is used if its sides differ by more
    most_stretch: float = 256.0  # any more, and the thinnest regions could not be stored in the user's coordinates

    # The small linear programs.
    lp_optimal: float = 1e-13
    lp_rate: float = 1e-13
    lp_slack: float = 1e-15

    # The tableau that tells facets from redundant rows.
    clear_facet: float = 1e-10  # a row that cuts off more than this needs no LP of its own
    clear_ball: float = 1e-9  # nor does a region with a ball this large
    ball_accuracy: float = 0.9999
    simplex_margin: float = 1.01
    least_pivot: float = 1e-8
    tableau_rate: float = 1e-11
    tableau_slack: float = 1e-14
    farthest_point: float = 8.0  # no coordinate changes by more within a polytope
    pivots_per_dimension: int = 8  # spent on one row

    # Room for one facet with many neighbours.
    max_pieces: int = 50_000
    max_piece_rows: int = 16_384
    max_neighbours: int = 16_384

    # Semidefinite problems.
    # Where a slack barely depends on t, rounding leaves a crack between two neighbours, in which no set is optimal.
    widest_crack: float = 1e-8  # as a radius
    criss_cross_steps: int = 10_000


SETTINGS = Settings()
