"""A table small enough to evaluate on paper."""

import json

import numpy as np


def text(value):
    return np.frombuffer(json.dumps(value).encode(), dtype=np.uint8)


def saturating(**changes):
    """u = clip(2 x, −1, 1) on |x| ≤ 2, |y| ≤ 1, |x + y| ≤ 2.5, stored for x ≥ 0."""
    datasets = {
        "argument_labels": text(["x", "y"]),
        "input_labels": text(["u"]),
        "lower": [-2.0, -1.0],
        "upper": [2.0, 1.0],
        "mirror": 0,
        "tolerance": 1e-9,
        "planes": [[1.0, 0.0, 0.5]],
        "nodes": [[0, ~0, ~1]],
        "leaf_law": [0, 1],
        "leaf_facet_start": [0, 0, 1],
        "leaf_facets": [0],
        "boundary": [[1.0, 1.0, 2.5]],
        "laws": [[[2.0, 0.0, 0.0]], [[0.0, 0.0, 1.0]]],
        "input_lower": [-1.0],
        "input_upper": [1.0],
        "input_facets": np.zeros((0, 2)),
        "input_centre": [0.0],
    }
    return {f"controller/{name}": np.asarray(value) for name, value in (datasets | changes).items()}
