"""Half-spaces and affine maps at many points."""

import numpy as np

from lookup._arrays import Floats


def affine(matrix: Floats, points: Floats) -> Floats:
    return points @ matrix[:, :-1].T + matrix[:, -1]


def slack(rows: Floats, points: Floats) -> Floats:
    """b − a·x, (points, rows)."""
    return rows[:, -1] - points @ rows[:, :-1].T


def with_images(rows: Floats, mirrored: bool) -> Floats:
    """If `mirrored`, each row [a | b] followed by [−a | b]."""
    if not mirrored:
        return rows
    images = np.column_stack([-rows[:, :-1], rows[:, -1]])
    return np.stack([rows, images], axis=1).reshape(-1, rows.shape[1])
