"""Regions of attraction of several controllers, side by side and without compiling."""

from collections.abc import Sequence
from dataclasses import dataclass

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design import method_of, region_of_attraction
from explicit_drmpc.errors import BadInput, Error, LimitReached, NoController
from explicit_drmpc.polytopes import extreme_points
from explicit_drmpc.problem import METHODS, Problem
from explicit_drmpc.studies._variants import with_horizon

_ALIASES = {"joint": ("drmpc", "joint")}  # a method and its deadbeat design


@dataclass(frozen=True, eq=False)
class Attraction:
    """One controller's region of attraction, over the controller's argument."""

    label: str
    problem: Problem
    volume: float | None = None  # None if there is no controller, or the region is too complex to list
    vertices: Floats | None = None
    error: Error | None = None  # why the volume is missing
    outline: Floats | None = None  # the vertices of the region's shadow on the chosen axes


def variants(problem: Problem, methods: Sequence[str], horizons: Sequence[int]) -> list[Problem]:
    """The problem with each of these methods and horizons. "joint" is DRMPC with the joint deadbeat design.

    A terminal setting that a method cannot use becomes "lqr", and the deadbeat horizon is at most the horizon.
    """
    return [
        with_horizon(problem, horizon, **_method_settings(problem, method) if method else {})
        for method in dict.fromkeys(methods or [""])
        for horizon in dict.fromkeys(horizons or [problem.horizon])
    ]


def compare(problems: Sequence[Problem], axes: Sequence[int]) -> list[Attraction]:
    """Each problem's region. One with no controller, or too complex a region, is reported and stops no other."""
    return [_measure(label, problem, axes) for label, problem in zip(_labels(problems), problems, strict=True)]


def _describe(problem: Problem) -> str:
    """The controller's settings in a few words."""
    options = method_of(problem).options
    words = [problem.method + " joint" * ("deadbeat" in options and problem.deadbeat == "joint")]
    words += [f"N={problem.horizon}", *[f"M={problem.deadbeat_horizon}"] * ("deadbeat_horizon" in options)]
    return " ".join([*words, problem.terminal])


def _method_settings(problem: Problem, method: str) -> dict[str, str | None]:
    if method not in (*METHODS, *_ALIASES):
        raise BadInput(f"{method!r} is not a method. Choose from {', '.join(METHODS)} and joint.")
    name, deadbeat = _ALIASES.get(method, (method, None if problem.is_open("deadbeat") else "per-vertex"))
    refused = problem.terminal in method_of(name).refused_terminals
    return {"method": name, "deadbeat": deadbeat, "terminal": "lqr" if refused else problem.terminal}


def _labels(problems: Sequence[Problem]) -> list[str]:
    named = len({problem.name for problem in problems}) > 1
    labels = [f"{problem.name}: " * named + _describe(problem) for problem in problems]
    return [f"{label} ({index + 1})" if labels.count(label) > 1 else label for index, label in enumerate(labels)]


def _measure(label: str, problem: Problem, axes: Sequence[int]) -> Attraction:
    shown = [axis for axis in axes if axis < len(problem.argument_labels)]
    try:
        try:
            region = region_of_attraction(problem)
        except LimitReached as error:
            return Attraction(label, problem, error=error, outline=region_of_attraction(problem, shown).vertices())
    except (NoController, LimitReached) as error:
        return Attraction(label, problem, error=error)
    vertices = region.vertices()
    return Attraction(label, problem, region.volume(), vertices, outline=extreme_points(vertices[:, shown]))
