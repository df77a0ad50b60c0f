"""A feasible set that is unbounded, or too long for the precision, and the range that would do."""

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._formulation import Formulation
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design._stable_modes import stable_modes
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.refusals._remedies import works
from explicit_drmpc.errors import BadInput
from explicit_drmpc.polytopes import Polytope
from explicit_drmpc.problem import Problem


def explain_unbounded(formulation: Formulation) -> BadInput:
    model, problem = formulation.model, formulation.model.problem
    n, labels = len(problem.states), np.array(model.unscaled.labels)
    direction = formulation.feasible_set.recession_direction()
    moving = np.flatnonzero(np.abs(direction) > SETTINGS.least_listed_share * np.abs(direction).max())
    direction = direction * model.argument_scale / np.abs(direction * model.argument_scale)[moving].max()
    along = (
        labels[moving[0]]
        if len(moving) == 1
        else "the direction ({}) = ({})".format(
            ", ".join(labels[moving]), ", ".join(f"{entry:.3g}" for entry in direction[moving])
        )
    )
    cause = f"The feasible set is unbounded along {along}, so no table can cover it."
    if np.isinf(formulation.reach[n:]).any():
        return BadInput(
            f"{cause} The previous input is a part of the argument: give both limits in [constraints.input]."
        )
    if section := _invariant_domain(formulation):
        return BadInput(
            f"{cause} Add a [domain]. This one has been tried. The plant cannot leave it, so it takes "
            f"nothing from the certificate:\n{section}"
        )
    if problem.has_terminal_set and (section := state_limits(model, formulation.reach)):
        return BadInput(
            f"{cause} Add a [domain] with the range to compile, or state limits. The controller keeps to limits, so "
            f"only with these does the certificate hold for ever. Put in your own numbers; these "
            f"have been tried:\n{section}"
        )
    half = np.minimum(_sizes(model) * SETTINGS.suggested_sizes[0], np.finfo(float).max)
    bounds = _box(problem, np.where(np.isinf(formulation.reach[:n]), half, np.inf), problem.domain)
    return BadInput(f"{cause} Add a [domain] with the range to compile, such as:\n{_section('domain', bounds)}")


def finer_rounding(model: ScaledModel, reach: Floats) -> list[str]:
    """The remedies for a reserve that does not fit the limits."""
    problem, remedies = model.problem, []
    if problem.rounding_margin is not None and works(problem, rounding_margin=None):
        remedies.append("leave out controller.rounding_margin")
    if section := state_limits(model, reach):
        far = np.argmax(reach / model.argument_scale)
        why = f"the feasible set reaches {model.unscaled.labels[far]} = {reach[far]:.2g}, and rounding grows with it"
        remedies.append(f"state limits ({why}):\n{section}")
    finer = ("int16", "float32", "int32", "float64")
    for precision in finer[finer.index(problem.precision) + 1 :]:
        if works(problem, precision=precision):
            return [*remedies, f'precision = "{precision}"']
    return remedies


def state_limits(model: ScaledModel, reach: Floats) -> str:
    """A section that limits the states that reach far beyond their usual size, if there is a controller with it."""
    problem, sizes = model.problem, _sizes(model)
    if problem.state_set.soft is not None or problem.state_set.steps is not None:
        return ""
    for factor in SETTINGS.suggested_sizes:
        far = reach[: len(sizes)] > SETTINGS.far_beyond_size * factor * sizes
        if not far.any():
            break
        limits = _box(problem, np.where(far, factor * sizes, np.inf), problem.state_set)
        if (found := works(problem, state_set=limits)) and np.isfinite(found.reach).all():
            return _section("constraints.state", limits)
    return ""


def _invariant_domain(formulation: Formulation) -> str:
    problem, found = formulation.model.problem, formulation
    for mode in stable_modes(formulation.model) if problem.domain is None else ():
        size = max(SETTINGS.mode_headroom * mode.driven, 1.0)
        if mode.extent(found) > SETTINGS.far_beyond_size * size:
            found = mode.bounded(found, size) or found
    if np.isinf(found.reach).any():
        return ""
    rows = found.domain.A[:, : len(problem.states)]
    rows = np.where(
        np.abs(rows * found.reach[: rows.shape[1]]) > SETTINGS.rounding_noise * found.domain.b[:, None], rows, 0.0
    )
    domain = Polytope(rows, [float(f"{bound:.12g}") for bound in found.domain.b + rows @ problem.origin.state])
    tried = works(problem, domain=domain)
    return _section("domain", domain) if tried and np.isfinite(tried.reach).all() else ""


def _sizes(model: ScaledModel) -> Floats:
    """(n,): a usual size of each state, which covers the steady states for all references."""
    loop, n = model.unscaled, len(model.problem.states)
    steady = model.steady[: model.state_count] * model.state_scale[:, None]
    farthest = loop.pick("reference")[:, model.state_count :] @ np.maximum(-loop.given_lower, loop.given_upper)
    gains = loop.tracked @ steady
    gains[np.abs(gains) <= SETTINGS.rank_tolerance * np.abs(loop.tracked) @ model.state_scale[:, None]] = 0.0
    needed = np.abs(steady @ np.linalg.pinv(gains, SETTINGS.rank_tolerance)) @ farthest
    return np.maximum(model.state_scale, needed)[:n]


def _box(problem: Problem, half: Floats, stated: Polytope | None) -> Polytope:
    """The stated set, with round bounds at least `half` from the operating point."""
    digit = 10.0 ** np.floor(np.log10(np.where(np.isfinite(half), half, 1.0)))
    lower, upper = (
        [float(f"{side:.12g}") for side in rounded((problem.origin.state + sign * half) / digit) * digit]
        for sign, rounded in ((-1, np.floor), (1, np.ceil))
    )
    box = Polytope.box(lower, upper)
    return box if stated is None else box.intersect(stated)


def _section(key: str, polytope: Polytope) -> str:
    """As it is written in a problem file."""
    upright = np.count_nonzero(polytope.A, axis=1) == 1
    lower, upper = Polytope(polytope.A[upright], polytope.b[upright]).bounding_box()
    entries = {"lower": lower, "upper": upper} if upright.any() else {}
    entries |= {} if upright.all() else {"A": polytope.A[~upright], "b": polytope.b[~upright]}
    return "\n".join([f"[{key}]", *(f"{name} = {values.tolist()}" for name, values in entries.items())])
