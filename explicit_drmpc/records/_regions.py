"""The critical regions of an mpQP, packed into a few arrays."""

from dataclasses import dataclass

from explicit_drmpc._arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Regions:
    """R full-dimensional polytopes that tile a convex set.

    Half-spaces are scaled so that b − a·θ is a distance in the coordinates θ / scale.
    """

    scale: Floats  # (p,) half the width of a box around the feasible set
    facet_start: Ints  # (R + 1,) region r owns facets[facet_start[r]:facet_start[r + 1]]
    facets: Floats  # (·, p + 1)
    active_start: Ints  # (R + 1,)
    active: Ints  # (·,) rows of the mpQP's A that hold with equality: independent, ascending within a region
    centres: Floats  # (R, p) a point well inside each region
    radii: Floats  # (R,) the distance from the centre to the nearest facet
    feasible: Floats  # (K, p + 1) the facets of the union of all regions
    symmetric: bool  # −θ is feasible whenever θ is, and the optimiser is odd; both halves are stored

    def __len__(self) -> int:
        return len(self.radii)

    def facets_of(self, region: int) -> Floats:
        return self.facets[self.facet_start[region] : self.facet_start[region + 1]]

    def active_of(self, region: int) -> Ints:
        return self.active[self.active_start[region] : self.active_start[region + 1]]
