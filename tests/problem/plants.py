"""A small valid problem to vary."""

import copy

CART = {
    "name": "cart",
    "system": {"A": [[1, 0.1], [0, 1]], "B": [[0.005], [0.1]], "states": ["position", "speed"], "inputs": ["force"]},
    "constraints": {"state": {"lower": [-20, -5], "upper": [20, 5]}, "input": {"lower": [-20], "upper": [20]}},
    "disturbance": {"lower": [-0.15, -0.15], "upper": [0.15, 0.15]},
    "cost": {"Q": [1, 1], "R": 0.1},
    "controller": {"horizon": 10},
}


def cart_with(key, value):
    """The cart's document with another value at a dotted key."""
    document = place = copy.deepcopy(CART)
    *sections, last = key.split(".")
    for section in sections:
        place = place.setdefault(section, {})
    place[last] = value
    return document
