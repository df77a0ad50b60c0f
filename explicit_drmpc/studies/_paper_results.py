"""Computes each of the paper's results, and measures how far the printed one is from it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design import region_of_attraction
from explicit_drmpc.polytopes import Polytope
from explicit_drmpc.studies._paper import EXTRAS, FIGURE_SAMPLING_TIME, PANELS, TABLES, paper_problem, printed


@dataclass(frozen=True)
class Polygon:
    panel: str
    horizon: int
    area: float
    printed_area: float
    distance: float  # of the printed vertex that is furthest from our boundary
    vertices: list[list[float]]
    printed_vertices: list[list[float]]


@dataclass(frozen=True)
class Entry:
    table: str
    sampling_time: float
    horizon: int
    percent: float
    printed_percent: float


@dataclass(frozen=True)
class Results:
    figures: list[Polygon]
    tables: list[Entry]
    horizons: list[int]
    areas: dict[str, list[float]]  # by controller, at the figures' sampling time, for each horizon


def compute_results(quick: bool, progress: Callable[[str], None]) -> Results:
    figures, tables = printed("figures")["panels"], printed("tables")
    horizons, sampling_times = (tables[key][: 1 if quick else None] for key in ("horizons", "sampling_times"))

    @cache
    def region(controller: str, horizon: int, sampling_time: float) -> Polytope:
        return region_of_attraction(paper_problem(controller, horizon, sampling_time))

    entries = []
    for row, time in enumerate(sampling_times):
        progress(f"Sampling time {time:g} ({row + 1} of {len(sampling_times)})")
        for name, table in TABLES.items():
            for horizon, stated in zip(horizons, tables["tables"][name][row], strict=False):
                first, second, base = (
                    region(k, horizon, time).volume() for k in (table.first, table.second, table.base)
                )
                entries.append(Entry(name, time, horizon, 100 * (first - second) / base, stated))
    progress("Figures, and controllers that the paper does not have")
    polygons = [
        _polygon(panel, horizon, region(panel, horizon, FIGURE_SAMPLING_TIME), figures[panel][str(horizon)])
        for panel in PANELS
        for horizon in horizons
        if str(horizon) in figures[panel]
    ]
    areas = {key: [region(key, N, FIGURE_SAMPLING_TIME).volume() for N in horizons] for key in PANELS | EXTRAS}
    return Results(polygons, entries, horizons, areas)


def distance_to_boundary(points: Floats, polygon: Floats) -> Floats:
    """From each point (k, 2) to the nearest edge of a polygon whose vertices are in order."""
    edges, offsets = np.roll(polygon, -1, axis=0) - polygon, points[:, None] - polygon
    along = np.clip(np.sum(offsets * edges, axis=2) / np.sum(edges**2, axis=1), 0, 1)
    return np.linalg.norm(offsets - along[..., None] * edges, axis=2).min(axis=1)


def _polygon(panel: str, horizon: int, region: Polytope, stated: list[list[float]]) -> Polygon:
    vertices, (x, y) = region.vertices(), np.transpose(stated)
    stated_area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    distance = distance_to_boundary(np.array(stated), vertices).max()
    return Polygon(panel, horizon, region.volume(), float(stated_area), float(distance), vertices.tolist(), stated)
