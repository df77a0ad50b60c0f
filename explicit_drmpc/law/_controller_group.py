"""The group `controller` of a table, which is what `lookup` runs."""

from dataclasses import fields

import numpy as np

from explicit_drmpc.law._input_limits import InputLimits
from explicit_drmpc.model import Model
from explicit_drmpc.problem import Problem
from explicit_drmpc.records import Tree
from lookup.datasets import floats, integers, text
from lookup.layout import GROUP, Layout
from lookup.loop import Loop
from lookup.shielding import Shielding, pack
from lookup.storage import Arrays, Reader, version_of


def pack_controller(model: Model, tree: Tree, limits: InputLimits, loop: Loop, shielding: Shielding | None) -> Arrays:
    """In format version 1, unless the problem or a shield needs more."""
    added = {
        f"{GROUP}argument_origin": model.origin + 0.0,
        f"{GROUP}input_origin": model.input_origin + 0.0,
        **loop.pack(),
        **(pack(shielding) if shielding else {}),
    }
    return {
        **(added if shielding or _needs_version_2(model.problem) else {}),
        "problem": text(model.problem.to_dict()),
        **floats(GROUP, tree, "lower", "upper", "tolerance", "planes", "boundary", "laws"),
        **integers(GROUP, tree, "mirror", "nodes", "leaf_law", "leaf_facet_start", "leaf_facets"),
        **floats(f"{GROUP}input_", limits, "lower", "upper", "facets", "centre"),
        f"{GROUP}argument_labels": text(model.labels),
        f"{GROUP}input_labels": text(model.problem.inputs),
    }


def unpack_controller(arrays: Arrays, model: Model) -> Tree:
    """Raises Malformed unless the group fits the model: the proofs read the model, and the machine reads the group."""
    layout, data = Layout(arrays), Reader(arrays)
    labels = (model.labels, tuple(model.problem.inputs))
    data.require(labels == (layout.argument_labels, layout.input_labels), "problem", "does not fit the controller")
    data.require(version_of(arrays) > 1 or not _needs_version_2(model.problem), "problem", "does not fit the format")
    for name, stated in (("argument_origin", model.origin), ("input_origin", model.input_origin)):
        same = np.allclose(stated, getattr(layout, name), rtol=1e-12, atol=0)
        data.require(same, GROUP + name, "differs from the problem's operating point")
    limits = InputLimits.of(model.input_set)
    for name in ("lower", "upper", "facets"):
        stated, stored = getattr(limits, name), getattr(layout, f"input_{name}")
        same = stated.shape == stored.shape and np.allclose(stated, stored, rtol=1e-12, atol=0)
        data.require(same, f"controller/input_{name}", "differs from the problem's input limits")
    return Tree(**{field.name: getattr(layout, field.name) for field in fields(Tree)})


def _needs_version_2(problem: Problem) -> bool:
    """Whether the problem has anything that a reader of version 1 would refuse."""
    measured = problem.measured_entries.labels
    sections = (problem.operating_point, measured, problem.sensor, problem.observer, problem.uncertainty)
    keys = (problem.output_set, problem.delay, problem.shield, problem.budget, not problem.is_open("control_horizon"))
    relaxed = any(limits and (limits.soft or limits.steps) for limits in (problem.state_set, problem.mixed_set))
    roots = np.sqrt(problem.R.diagonal())
    definite = roots.all() and np.linalg.matrix_rank(problem.R / roots / roots[:, None], tol=1e-12) == len(roots)
    cost = problem.output is not None or problem.change is not None or not definite
    ending = not problem.has_terminal_set or problem.deadbeat_horizon > problem.horizon
    return any((*sections, *keys, relaxed, cost, ending))
