"""From the datasets of docs/table-format.md to records, checking that they fit together."""

from dataclasses import fields

import numpy as np

from explicit_drmpc._arrays import Ints
from explicit_drmpc.errors import Error
from explicit_drmpc.problem import Problem
from explicit_drmpc.records import MPQP, Budget, Design, Regions, Tree
from explicit_drmpc.table._input_limits import InputLimits
from lookup.layout import Layout
from lookup.storage import Arrays, Malformed, Reader


def unpack(arrays: Arrays) -> tuple[Problem, Design, Regions, Ints, Tree, float | None]:
    """The fields of a Law. Raises Malformed."""
    layout = Layout(arrays)
    try:
        problem = _problem(Reader(arrays), layout)
        design = _design(arrays, problem)
    except Error as error:
        raise Malformed(f"the problem in it is not valid ({error})") from None
    data = Reader(arrays, "regions/")
    regions = _regions(data, layout.arguments, len(design.qp.b))
    region_law = data.indices("law", len(regions), stop=len(layout.laws))
    tree = Tree(**{field.name: getattr(layout, field.name) for field in fields(Tree)})
    return problem, design, regions, region_law, tree, next(iter(data.floats("volume", None)[:1].tolist()), None)


def _problem(data: Reader, layout: Layout) -> Problem:
    document = data.json("problem")
    data.require(isinstance(document, dict), "problem", "is not a JSON object")
    problem = Problem.from_dict(document)
    labels = (tuple(problem.argument_labels), tuple(problem.inputs))
    data.require(labels == (layout.argument_labels, layout.input_labels), "problem", "does not fit the controller")
    # The certificate reads the limits from the problem, and the machine reads them from the controller.
    limits = InputLimits.of(problem.input_set)
    for name in ("lower", "upper", "facets"):
        stated, stored = getattr(limits, name), getattr(layout, f"input_{name}")
        same = stated.shape == stored.shape and np.allclose(stated, stored, rtol=1e-12, atol=0)
        data.require(same, f"controller/input_{name}", "differs from the problem's input limits")
    return problem


def _design(arrays: Arrays, problem: Problem) -> Design:
    data, budget, qp = (Reader(arrays, f"design/{group}") for group in ("", "budget/", "qp/"))
    m, p = len(problem.inputs), len(problem.argument_labels)
    program = _program(qp, p)
    names = budget.names("names", None)
    return Design(
        qp=program,
        input_z=data.floats("input_z", m, len(program.f)),
        input_theta=data.floats("input_theta", m, p),
        input_offset=data.floats("input_offset", m),
        cost_theta=data.floats("cost_theta", p, p),
        row_names=qp.names("row_names", len(program.b)),
        budget=Budget(names, budget.floats("available", len(names)), budget.floats("used", len(names))),
        input_margin=data.floats("input_margin", m),
        state_margin=data.floats("state_margin", len(problem.loop.A)),
    )


def _program(data: Reader, p: int) -> MPQP:
    parts = {name: data.floats(name, None) for name in ("f", "b", "b_eq", "b_theta")}
    n, rows, equalities, cuts = map(len, parts.values())
    shapes = {"H": (n, n), "F": (n, p), "A": (rows, n), "B": (rows, p), "A_theta": (cuts, p)}
    shapes |= {"A_eq": (equalities, n), "B_eq": (equalities, p)}
    parts |= {name: data.floats(name, *shape) for name, shape in shapes.items()}
    parts |= {name: data.floats(name, p, infinite=True) for name in ("lower", "upper")}
    return MPQP(**parts)


def _regions(data: Reader, p: int, rows: int) -> Regions:
    scale, radii, facets = data.floats("scale", p), data.floats("radii", None), data.floats("facets", None, p + 1)
    data.require(np.all(scale > 0), "scale", "is not positive")
    data.require(len(radii), "radii", "is empty")
    active = data.indices("active", None, stop=rows)
    return Regions(
        scale=scale,
        facet_start=data.offsets("facet_start", len(radii), len(facets)),
        facets=facets,
        active_start=data.offsets("active_start", len(radii), len(active)),
        active=active,
        centres=data.floats("centres", len(radii), p),
        radii=radii,
        feasible=data.floats("feasible", None, p + 1),
        symmetric=bool(data.indices("symmetric", stop=2)),
    )
