"""Partitions whose answer is known without a tree: the cells on which each of some affine functions is largest."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import block_diag

from explicit_drmpc.records import Regions


@dataclass
class Planted:
    """u(θ) = max of the rows of `functions` at θ, on the set `regions.feasible`."""

    regions: Regions
    gains: np.ndarray
    functions: np.ndarray

    def value(self, states):
        return (states @ self.functions[:, :-1].T + self.functions[:, -1]).max(axis=1)

    def excess(self, states):
        return (states @ self.regions.feasible[:, :-1].T - self.regions.feasible[:, -1]).max(axis=1)


def pack(cells, feasible, scale, symmetric=False):
    """Regions from lists of half-spaces over θ / scale, and the indices of the cells that are not empty."""
    p = len(scale)
    cells = [unit(np.vstack([cell, feasible])) for cell in cells]
    # The cells' Chebyshev balls, from one linear program.
    rows = block_diag([np.column_stack([cell[:, :p], np.ones(len(cell))]) for cell in cells])
    sides = np.concatenate([cell[:, p] for cell in cells])
    balls = linprog(np.tile(-np.eye(p + 1)[p], len(cells)), rows, sides, bounds=(None, None)).x.reshape(-1, p + 1)
    kept = [i for i, ball in enumerate(balls) if ball[p] > 1e-10]
    to_user = np.append(1 / scale, 1)
    regions = Regions(
        scale=scale,
        facet_start=np.cumsum([0] + [len(cells[i]) for i in kept]),
        facets=np.vstack([cells[i] for i in kept]) * to_user,
        active_start=np.zeros(len(kept) + 1, dtype=int),
        active=np.zeros(0, dtype=int),
        centres=np.array([balls[i][:p] for i in kept]) * scale,
        radii=np.array([balls[i][p] for i in kept]),
        feasible=unit(feasible) * to_user,
        symmetric=symmetric,
    )
    return regions, kept


def unit(rows):
    return rows / np.linalg.norm(rows[:, :-1], axis=1, keepdims=True)


def box(p):
    return np.column_stack([np.vstack([np.eye(p), -np.eye(p)]), np.ones(2 * p)])


def upper_envelope(functions, feasible, scale):
    others = [np.delete(functions, i, axis=0) - row for i, row in enumerate(functions)]
    regions, kept = pack([rows * np.append(np.ones(len(scale)), -1) for rows in others], feasible, scale)
    functions = functions * np.append(1 / scale, 1)
    return Planted(regions, functions[kept, None], functions)


def voronoi(sites, rng, slanted=6, scale=None):
    """The Voronoi cells of `sites`, within the unit box with some corners cut off."""
    p = sites.shape[1]
    cuts = unit(np.column_stack([rng.normal(size=(slanted, p)), np.zeros(slanted)]))
    cuts[:, p] = rng.uniform(0.8, 1.0, slanted)
    functions = np.column_stack([sites, -(sites**2).sum(axis=1) / 2])
    return upper_envelope(functions, np.vstack([box(p), cuts]), np.ones(p) if scale is None else scale)
