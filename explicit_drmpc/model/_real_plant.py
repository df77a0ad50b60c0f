"""From the loop with an exact plant and state to the loop with model error, a sensor and a delay.

All three come to the same: ξ is disturbed by more, and each limit is tightened by how far ξ may be from the truth.
"""

from dataclasses import replace

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput, NoController
from explicit_drmpc.model._delay import Predictor
from explicit_drmpc.model._estimation import Estimator
from explicit_drmpc.model._gain import estimator_of
from explicit_drmpc.model._loop import loop_of
from explicit_drmpc.model._model import Estimation, Model
from explicit_drmpc.model._model_error import model_error
from explicit_drmpc.model._offset import correction_of
from explicit_drmpc.model._settings import ROUNDING_SHARE, SETTINGS
from explicit_drmpc.model._sizes import Sizes, plant_domain, plant_limits, sizes_of
from explicit_drmpc.model._uncertainty import Term, Uncertainty, added, box_term
from explicit_drmpc.polytopes import Polytope
from explicit_drmpc.problem import Observer, Problem


def completed(ideal: Model) -> Problem:
    """The problem with all of [observer] that it leaves open filled in. A table stores this, so nothing is redone."""
    problem, sizes = ideal.problem, sizes_of(ideal)
    stated = observer = problem.observer or Observer()
    if not (problem.sensor or problem.delay or stated.offset_free or stated.gain is not None):
        return problem
    plant = _plant_uncertainty(ideal, sizes, 0.0)[0]
    estimator, predictor = estimator_of(ideal, plant, sizes), Predictor.of(ideal)
    if not estimator.direct and observer.gain is None:
        observer = replace(observer, gain=estimator.gain)
    if observer.offset_free and observer.reference_margin is None:
        observer = replace(observer, reference_margin=correction_of(ideal, estimator, predictor, plant, sizes).margin)
    if observer.rounding is None and (problem.sensor or problem.delay or not estimator.direct):
        observer = replace(observer, rounding=_rounding_allowance(ideal, estimator, predictor, sizes))
    if not estimator.direct and observer.initial_error is None:
        drive = estimator.drive(plant, np.zeros(len(problem.A)) if observer.rounding is None else observer.rounding)
        start = estimator.harmless_start(drive, ideal.C[:, : len(problem.A)] @ predictor.ahead)
        observer = replace(observer, initial_error=_two_digits(start))
    return problem if observer is stated else problem.replace(observer=observer)


def with_rounding_for(ideal: Model, observer: Observer, reach: Floats) -> Problem:
    """A completed problem, with more allowance for rounding if states without limits go as far as `reach` (n,)."""
    sizes = sizes_of(ideal)
    further = ~sizes.bounded & np.isfinite(reach) & (reach > sizes.state_reach)
    if not further.any():
        return ideal.problem
    estimator = estimator_of(ideal, _plant_uncertainty(ideal, sizes, 0.0)[0], sizes)
    wider = sizes._replace(state_reach=np.where(further, reach, sizes.state_reach))
    rounding = _rounding_allowance(ideal, estimator, Predictor.of(ideal), wider)
    return ideal.problem.replace(observer=replace(observer, rounding=rounding))


def with_real_plant(ideal: Model) -> Model:
    """`ideal` is the model of a completed problem."""
    sizes, beyond = sizes_of(ideal), np.zeros(len(plant_domain(ideal).b))
    for _ in range(SETTINGS.domain_rounds):
        plant, by_domain = _plant_uncertainty(ideal, sizes, beyond)
        model, needed = _robust(ideal, plant, sizes)
        # If the domain bounds the model error, the true state must stay as near to it as was assumed.
        if not by_domain or np.all(needed <= beyond):
            return replace(model, model_error=next((term.source for term in plant.terms[1:]), None))
        beyond = SETTINGS.domain_growth * needed
    raise NoController(
        "The model's error grows with states that only [domain] bounds, and the error of their estimate grows with "
        "it, without end. Give those states hard limits, or narrow [uncertainty]."
    )


def _plant_uncertainty(ideal: Model, sizes: Sizes, beyond: Floats | float) -> tuple[Uncertainty, bool]:
    """All that is added to the true state in a step, and whether that needs it to be within `beyond` of the domain."""
    problem, within, domain = ideal.problem, plant_limits(ideal), plant_domain(ideal)
    try:
        error, by_domain = model_error(problem, within, sizes), False
    except BadInput:
        within = within.intersect(Polytope(domain.A, domain.b + beyond))
        error, by_domain = model_error(problem, within, sizes), True
    sources = {"disturbance": problem.disturbance, "model error": error}
    same = np.eye(len(problem.A))
    return Uncertainty(tuple(Term(cause, same, source) for cause, source in sources.items() if source)), by_domain


def _robust(ideal: Model, plant: Uncertainty, sizes: Sizes) -> tuple[Model, Floats]:
    """The model, and how far the true state may be beyond each row of the domain."""
    problem, n, r = ideal.problem, len(sizes.state), len(ideal.b)
    observer, into = problem.observer or Observer(), np.eye(len(ideal.A), n)
    rows = np.vstack([ideal.C[:, :n], plant_domain(ideal).A[:, :n]])
    if observer.rounding is None and not observer.offset_free:
        return replace(ideal, uncertainty=plant.mapped(into)), np.zeros(len(rows) - r)
    estimator, predictor = estimator_of(ideal, plant, sizes), Predictor.of(ideal)
    rounding, start = (np.zeros(n) if part is None else part for part in (observer.rounding, observer.initial_error))
    start = start + rounding  # the first estimate is rounded too
    drive, axes = estimator.drive(plant, rounding), np.vstack([np.eye(n), -np.eye(n)])

    def distance(directions: Floats) -> dict[str, Floats]:
        """From ξ to the true state at the time when the input acts."""
        late = Uncertainty((*predictor.error(plant).terms, box_term("rounding", rounding))).worst(directions)
        both = added(estimator.errors(drive, start, directions @ predictor.ahead), late)
        return {cause: (1 + SETTINGS.summing_error) * h for cause, h in both.items()}

    def total(causes: dict[str, Floats]) -> Floats:
        return (1 + SETTINGS.summing_error) * np.sum(list(causes.values()), axis=0).reshape(2, -1).max(axis=0)

    # Rounding enters ξ now and in the next step, and through x̄ where that is used.
    slip = (np.eye(n) + np.abs(problem.A) + (not estimator.direct) * np.abs(predictor.ahead)) @ rounding
    pushes = (*predictor.disturbance(estimator.disturbance(plant, rounding, start)).terms, box_term("rounding", slip))
    lost = distance(rows)
    reserved = {cause: h[:r] for cause, h in lost.items() if h[:r].any()}
    correction = correction_of(ideal, estimator, predictor, plant, sizes) if observer.offset_free else None
    samples = np.eye(len(estimator.C))
    model = replace(
        ideal,
        uncertainty=Uncertainty(tuple(term for term in pushes if not term.is_zero)).mapped(into),
        b=ideal.b - sum(reserved.values(), np.zeros(r)),
        reserved=reserved,
        loop=loop_of(ideal, estimator, predictor, correction),
        estimation=Estimation(
            error=total(estimator.errors(drive, start, axes)),
            argument_error=total(distance(axes)),
            innovation=total(estimator.innovations(drive, start, np.vstack([samples, -samples]))),
            initial_error=None if estimator.direct else observer.initial_error,
            rounding=rounding,
        ),
    )
    return model, np.sum(list(lost.values()), axis=0)[r:]


def _rounding_allowance(ideal: Model, estimator: Estimator, predictor: Predictor, sizes: Sizes) -> Floats:
    """A share of the sizes of all that is added up for one entry. `export` proves that the code stays within it."""
    problem, n, s = ideal.problem, len(sizes.state), len(ideal.A)

    def summed(state: Floats, inputs: Floats, given: Floats) -> Floats:
        pushes = np.abs(problem.B) @ inputs + np.abs(ideal.E[:n]) @ given
        estimate = state + np.abs(estimator.gain) @ np.abs(estimator.C) @ state
        carried = np.maximum(np.abs(problem.A) @ estimate, np.abs(predictor.ahead) @ estimate)
        return state + carried + pushes + np.abs(predictor.powers[:-1]).sum(axis=0) @ pushes

    of_ranges = summed(sizes.state_reach, sizes.input, np.maximum(-ideal.given_lower, ideal.given_upper))
    share, origins = ROUNDING_SHARE[problem.precision], (ideal.origin[:n], ideal.input_origin, ideal.origin[s:])
    if problem.precision.startswith("float"):
        return share * (of_ranges + summed(*map(np.abs, origins)))
    # Counts are measured from the origins as float32 holds them.
    return share * of_ranges + summed(*(np.abs(origin - origin.astype(np.float32)) for origin in origins))


def _two_digits(values: Floats) -> Floats:
    """Rounded down, so that the bound can be quoted as it is."""
    units = 10.0 ** (np.floor(np.log10(np.where(values > 0, values, 1.0))) - 1)
    return np.array([float(f"{value:.2g}") for value in np.floor(values / units) * units])
