"""Runs the true plant and the controller together, all runs in one batch."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.errors import BadInput
from explicit_drmpc.simulation._adversary import Adversary, given_sequence, kinds_of_runs
from explicit_drmpc.simulation._drivers import Driver, driver_of, takes_previous_input
from explicit_drmpc.simulation._exported import unwrapped
from explicit_drmpc.simulation._result import Simulation
from explicit_drmpc.simulation._scenario import given_measured, references
from explicit_drmpc.simulation._settings import SETTINGS
from explicit_drmpc.simulation._starts import applied_before, completed, drawn_starts, given_starts
from explicit_drmpc.simulation._subject import Source, Subject, subject_of


def simulate(
    source: Source,
    *,
    steps: int = 60,
    runs: int | None = None,
    starts: str | ArrayLike = "boundary",
    disturbance: str | ArrayLike = "mixed",
    disturbance_scale: float = 1.0,
    reference: ArrayLike | None = None,
    measured: ArrayLike | None = None,
    noise: str | None = None,
    corner: int | None = None,
    seed: int = 0,
    controller: Any = None,
) -> Simulation:
    """Run the closed loop of a table, or of a problem with its QP solved at every step. All values are absolute.

    starts: "boundary" or "inside" of the feasible set, at "rest" in the operating point, or rows of the state, which
        the runs take in turn. A row may go on with the other blocks of the argument; a reference in it is held.
    runs: 24 by default, or one for each given start.
    disturbance: "worst" pushes hardest at the nearest limit, "vertex" takes random vertices, "random" points of the
        set, and "mixed" these three run by run. Or a "constant" vertex, "none", one vector, or a row for each step.
        The sensor's noise, the corner models and the measured disturbance act in the same way.
    reference: one, or a row for each step, of which the last is held. By default it jumps between its extremes.
    measured: likewise for the measured disturbance.
    noise: "worst", "vertex", "random" or "none", if it is to differ from the disturbance.
    corner: the index of one corner model, to be the plant throughout.
    controller: runs in place of the source's own: an exported Python module, or anything with `start` or `evaluate`
        as in `lookup`.
    """
    _check_count("steps", steps, 1)
    _check_count("seed", seed, 0)
    if not 0 <= disturbance_scale < np.inf:
        raise BadInput(f"The disturbance scale is {disturbance_scale}. Give a finite number that is not negative.")
    subject, controller = subject_of(source, disturbance_scale), unwrapped(controller)
    model, problem, given = subject.model, subject.model.problem, given_starts(subject, starts)
    if runs is None:
        runs = SETTINGS.runs if given is None or isinstance(starts, str) else len(given)
    _check_count("runs", runs, 1 if given is None else len(given))
    if runs * steps > SETTINGS.max_samples:
        raise BadInput(f"{runs} runs of {steps} steps are more than {SETTINGS.max_samples} samples. Ask for fewer.")

    rng, plant, state = np.random.default_rng(seed), subject.plant, model.entries("state")
    kinds, v = kinds_of_runs(subject, disturbance, runs), given_measured(problem, measured, steps)
    d = None if isinstance(disturbance, str) else disturbance_scale * given_sequence(disturbance, steps, len(plant.A))
    adversary = Adversary(subject, kinds, noise, corner, steps, rng)
    error, first_noise = adversary.first_errors()
    given = None if given is None else given[np.arange(runs) % len(given)]
    own = np.zeros((runs, 0)) if given is None else given[:, model.entries("reference")]
    wanted = references(problem, reference, own, steps, rng)
    if given is None:
        # It is the estimate after the first sample that must be inside, so the start is worked back from that.
        errors = error - (error @ plant.C.T + first_noise) @ subject.observer_gain.T
        fixed, inside = _fixed(subject, v, controller), str(starts) == "inside"
        first = drawn_starts(subject, fixed, errors, wanted[:, 0], inside, rng)
        first[:, state] += errors
        estimates = first[:, state] - error
    else:
        first = completed(subject, given)
        estimates = first[:, state]
    if v is not None:
        first[:, model.entries("measured")] = v[0]

    driver = driver_of(subject, controller, estimates, applied_before(subject, first))
    log = _run(subject, adversary, driver, first, first_noise, wanted, d, v)
    return Simulation(
        problem=problem,
        theta=model.origin + log["theta"],
        u=model.input_origin + log["u"],
        d=log["d"][:, :steps],
        inside=log["inside"],
        kinds=kinds,
        x=problem.origin.state + log["x"],
        y=subject.loop.sample_origin + log["y"],
        estimate=problem.origin.state + log["estimate"],
        reference=wanted,
        measured=problem.measured_entries.origin + log["v"],
        shield_acts=subject.shield_acts(log["theta"], log["u"], log["inside"]) if subject.shielded else None,
        _applied_before=model.input_origin + applied_before(subject, first),
        _scale=subject.feasible.scale[state],
    )


def _fixed(subject: Subject, measured: Floats | None, controller: Any) -> dict[int, float]:
    """The entries of a start that may not be drawn."""
    indices, fixed = range(len(subject.model.labels)), dict[int, float]()
    if measured is not None:
        fixed.update(zip(indices[subject.model.entries("measured")], measured[0], strict=True))
    if not takes_previous_input(controller):
        fixed.update(zip(indices[subject.model.entries("previous input")], subject.loop.rest_input, strict=False))
    return fixed


def _run(
    subject: Subject,
    adversary: Adversary,
    driver: Driver,
    first: Floats,
    noise: Floats,
    wanted: Floats,
    given_d: Floats | None,
    given_v: Floats | None,
) -> dict[str, Any]:
    """The signals (runs, steps + 1, ·) by name, measured from the operating point."""
    model, plant, (runs, samples, _) = subject.model, subject.plant, wanted.shape
    state, s, r = model.entries("state"), len(model.A), wanted - model.origin[model.entries("reference")]
    x, v, before = first[:, state], first[:, model.entries("measured")], applied_before(subject, first)
    like = {"x": x, "estimate": x, "d": x, "y": noise, "v": v, "theta": first, "u": before}
    log = {name: np.full((runs, samples, values.shape[1]), np.nan) for name, values in like.items()}
    log["inside"] = np.zeros((runs, samples), bool)
    live: Ints = np.arange(runs)
    for k in range(samples):
        y = x @ plant.C.T + noise
        answer = driver.step(live, np.hstack([y, r[live, k], v]))
        for name, values in {"x": x, "y": y, "v": v, **answer}.items():
            log[name][live, k] = values
        going = np.all(np.abs(x) < SETTINGS.diverged * subject.feasible.scale[state], axis=1)
        going &= np.isfinite(answer["u"]).all(axis=1)
        live, x, v, theta, u = live[going], x[going], v[going], answer["theta"][going], answer["u"][going]
        if k == samples - 1 or not len(live):
            break
        acting = log["u"][live, k - plant.delay] if k >= plant.delay else before[live]
        foreseen = np.hstack([theta[:, :s] @ model.A.T + u @ model.B.T + theta[:, s:] @ model.E.T, theta[:, s:]])
        x, d, noise, v = adversary.move(k, live, plant.successors(x, acting, v), foreseen, v)
        log["d"][live, k] = d if given_d is None else given_d[k]
        x, v = x + log["d"][live, k], v if given_v is None else np.tile(given_v[k + 1], (len(live), 1))
    return log


def _check_count(name: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise BadInput(f"{name} is {value!r}. Give a whole number of at least {least}.")
