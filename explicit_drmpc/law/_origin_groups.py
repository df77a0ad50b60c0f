"""The groups `design` and `regions` of a table, which hold a law's origin."""

import numpy as np

from explicit_drmpc.law._origin import Origin, digest_of
from explicit_drmpc.model import Model
from explicit_drmpc.records import MPQP, Budget, Design, Regions, Tree
from lookup.datasets import floats, integers, narrowed, text
from lookup.storage import Arrays, Reader

_QP_PARTS = ("H", "f", "F", "A", "b", "B", "A_eq", "b_eq", "B_eq", "A_theta", "b_theta", "lower", "upper")
_DIGEST = "design/problem_digest"


def pack_origin(origin: Origin) -> Arrays:
    design, regions = origin.design, origin.regions
    return {
        **({} if origin.problem_digest is None else {_DIGEST: text(origin.problem_digest)}),
        **floats("design/", design, "input_z", "input_theta", "input_offset", "cost_theta"),
        **floats("design/", design, "input_margin", "state_margin"),
        **floats("design/qp/", design.qp, *_QP_PARTS),
        "design/qp/row_names": text(design.row_names),
        **floats("design/budget/", design.budget, "available", "used"),
        "design/budget/names": text(design.budget.names),
        **floats("regions/", regions, "scale", "facets", "centres", "radii", "feasible"),
        **integers("regions/", regions, "facet_start", "active_start", "active", "symmetric"),
        "regions/law": narrowed(origin.region_law),
    }


def unpack_origin(arrays: Arrays, model: Model, tree: Tree) -> Origin | None:
    """None if the table has none. Raises Malformed."""
    if not any(name.startswith(("design/", "regions/")) and name != "regions/volume" for name in arrays):
        return None
    design, data = _design(arrays, model), Reader(arrays, "regions/")
    regions = _regions(data, len(model.labels), len(design.qp.b))
    digest = str(Reader(arrays).json(_DIGEST)) if _DIGEST in arrays else None
    # A later release may spell the same problem with more keys.
    if digest == digest_of(Reader(arrays).json("problem")):
        digest = digest_of(model.problem.to_dict())
    return Origin(design, regions, data.indices("law", len(regions), stop=len(tree.laws)), digest)


def _design(arrays: Arrays, model: Model) -> Design:
    data, budget, qp = (Reader(arrays, f"design/{group}") for group in ("", "budget/", "qp/"))
    (s, m), p = model.B.shape, len(model.labels)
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
        state_margin=data.floats("state_margin", s),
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
