"""When half of a mirrored tree is enough. Nothing is assumed: each symmetry is checked, to the last bit."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.verify._subject import Subject


def is_symmetric(subject: Subject) -> bool:
    """Whether the tree is mirrored, and negating the argument turns each claim of safety into another."""
    model, limits = subject.model, subject.limits
    sources = [term.source for term in model.uncertainty.terms]
    ranges = [(model.given_lower, model.given_upper), (limits.lower, limits.upper), (limits.centre, limits.centre)]
    stated = np.column_stack([model.C, model.D, model.b])
    sets = [stated, stated[np.isinf(model.steps)], limits.facets]  # with `steps`, a limit spares the present state
    sets += [np.pad(source.points, ((0, 0), (0, 1))) for source in sources if source.points is not None]
    return (
        subject.unfolded.half is not None
        and all(np.array_equal(-lower, upper) for lower, upper in ranges + [(one.lower, one.upper) for one in sources])
        and all(np.array_equal(np.unique(rows, axis=0), np.unique(images_of(rows), axis=0)) for rows in sets)
    )


def region_images(facets: Floats, facet_start: Ints) -> Ints | None:
    """For each region, the one that is its mirror image; None unless all pair off."""

    def spelled(rows: Floats) -> Iterator[bytes]:
        """Each region's facets, in an order that does not depend on the stored one."""
        words = np.ascontiguousarray(rows + 0.0).view(f"V{rows.itemsize * rows.shape[1]}").ravel()
        return (b"".join(sorted(words[begin:end].tolist())) for begin, end in pairwise(facet_start.tolist()))

    regions = {spelling: region for region, spelling in enumerate(spelled(facets))}
    images = np.array([regions.get(spelling, -1) for spelling in spelled(images_of(facets))])
    return images if images.min() >= 0 and np.array_equal(images[images], np.arange(len(images))) else None


def images_of(half_spaces: Floats) -> Floats:
    """The mirror images (…, p + 1). Read as affine maps, they give each half-space's b − a·θ."""
    return np.concatenate([-half_spaces[..., :-1], half_spaces[..., -1:]], axis=-1)
