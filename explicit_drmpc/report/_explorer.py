"""The numbers behind the page's interactive partition."""

from base64 import b64encode
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explicit_drmpc import plots
from explicit_drmpc._arrays import Floats
from explicit_drmpc.law import Law
from explicit_drmpc.report._settings import SETTINGS


def fits_in_a_page(law: Law) -> bool:
    """Whether regions give the law, and are few enough."""
    if law.origin is None or law.shielding is not None:
        return False
    return law.regions.facets.nbytes + law.tree.laws.nbytes <= SETTINGS.max_embedded_bytes


def explorer_data(law: Law) -> dict[str, Any]:
    """What page/model.js reads, in absolute values and with all their bits, so the page gives `lookup`'s inputs."""
    problem, regions, model, view = law.problem, law.regions, law.model, plots.choose_slice(law)
    origin, s, uncertainty = model.origin, len(model.A), model.uncertainty
    pushes = regions.feasible[:, :s]
    chosen = pushes[:: len(pushes) // SETTINGS.pushed_facets + 1]
    vertices = np.unique([uncertainty.maximiser(sign * push) for push in chosen for sign in (1, -1)], axis=0)
    step, on_signals = np.hstack([model.A, model.E, model.B]), np.append(origin[:s], model.input_origin)
    laws = law.tree.laws.copy()
    laws[:, :, -1] += model.input_origin - laws[:, :, :-1] @ origin
    hard = np.column_stack([model.C, model.D, sum(model.reserved.values(), model.b)])
    soft = np.vstack([hard[:0], *(np.column_stack([each.C, each.D, each.b]) for each in model.soft)])
    return {
        "labels": model.labels,
        "inputs": problem.inputs,
        "plantSize": len(problem.states),
        "dt": problem.dt,
        "steps": SETTINGS.steps,
        "lower": (origin + law.tree.lower).tolist(),
        "upper": (origin + law.tree.upper).tolist(),
        "tolerance": law.tree.tolerance,
        "point": view.point.tolist(),
        "inner": (origin + regions.centres[0]).tolist(),
        "nudge": plots.STYLE.slice_nudge,
        "fills": plots.STYLE.fills,
        "rowNames": law.design.row_names,
        "dynamics": np.column_stack([step, origin[:s] - step @ np.append(origin, model.input_origin)]).tolist(),
        "limits": _moved(hard, on_signals).tolist(),
        "softLimits": _moved(soft, on_signals).tolist(),
        "tracked": [] if problem.tracking is None else problem.tracking.C.tolist(),
        "disturbances": vertices.tolist(),
        "swings": (uncertainty.support(pushes) + uncertainty.support(-pushes)).tolist(),
        "feasible": _packed(_moved(regions.feasible, origin)),
        "facets": _packed(_moved(regions.facets, origin)),
        "laws": _packed(laws),
        "facetStart": _packed(regions.facet_start, "<i4"),
        "activeStart": _packed(regions.active_start, "<i4"),
        "active": _packed(regions.active, "<i4"),
        "regionLaw": _packed(law.region_law, "<i4"),
    }


def _moved(half_spaces: Floats, origin: Floats) -> Floats:
    return np.column_stack([half_spaces[:, :-1], half_spaces @ np.append(origin, 1)])


def _packed(array: ArrayLike, dtype: str = "<f8") -> str:
    return b64encode(np.asarray(array, dtype).tobytes()).decode()
