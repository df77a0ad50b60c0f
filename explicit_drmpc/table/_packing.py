"""From records to the datasets of docs/table-format.md."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from explicit_drmpc._arrays import Ints
from explicit_drmpc._version import __version__
from explicit_drmpc.problem import Problem
from explicit_drmpc.records import Design, Regions, Tree
from explicit_drmpc.table._input_limits import InputLimits
from lookup.layout import GROUP
from lookup.storage import Arrays

QP_PARTS = ("H", "f", "F", "A", "b", "B", "A_eq", "b_eq", "B_eq", "A_theta", "b_theta", "lower", "upper")


def pack_controller(problem: Problem, tree: Tree, limits: InputLimits) -> Arrays:
    return {
        **_floats(GROUP, tree, "lower", "upper", "tolerance", "planes", "boundary", "laws"),
        **_integers(GROUP, tree, "mirror", "nodes", "leaf_law", "leaf_facet_start", "leaf_facets"),
        **_floats(f"{GROUP}input_", limits, "lower", "upper", "facets", "centre"),
        f"{GROUP}argument_labels": _json(problem.argument_labels),
        f"{GROUP}input_labels": _json(problem.inputs),
    }


def pack_problem(problem: Problem) -> Arrays:
    return {"problem": _json(problem.to_dict()), "written_by": _json(f"explicit-drmpc {__version__}")}


def pack_design(design: Design) -> Arrays:
    return {
        **_floats("design/", design, "input_z", "input_theta", "input_offset", "cost_theta"),
        **_floats("design/", design, "input_margin", "state_margin"),
        **_floats("design/qp/", design.qp, *QP_PARTS),
        "design/qp/row_names": _json(design.row_names),
        **_floats("design/budget/", design.budget, "available", "used"),
        "design/budget/names": _json(design.budget.names),
    }


def pack_regions(regions: Regions, region_law: Ints, volume: float | None) -> Arrays:
    return {
        **_floats("regions/", regions, "scale", "facets", "centres", "radii", "feasible"),
        **_integers("regions/", regions, "facet_start", "active_start", "active", "symmetric"),
        "regions/law": _narrowed(region_law),
        "regions/volume": np.array([] if volume is None else [volume], dtype=np.float64),
    }


def _floats(prefix: str, record: object, *names: str) -> Arrays:
    return {prefix + name: np.asarray(getattr(record, name), dtype=np.float64, order="C") for name in names}


def _integers(prefix: str, record: object, *names: str) -> Arrays:
    return {prefix + name: _narrowed(getattr(record, name)) for name in names}


def _narrowed(values: Any) -> NDArray[Any]:
    fits = np.max(values, initial=0) <= np.iinfo(np.int32).max
    return np.asarray(values, dtype=np.int32 if fits else np.int64, order="C")


def _json(value: Any) -> NDArray[np.uint8]:
    return np.frombuffer(json.dumps(value, allow_nan=False).encode(), dtype=np.uint8)
