"""The stored loop, multiplied out and compared with the equations of the observer and the predictor."""

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.law import Law
from explicit_drmpc.verify._settings import SETTINGS
from lookup.loop import Stage


def read_form(law: Law) -> tuple[float, Floats]:
    """How far the loop is from its equations, as a share of each entry's range, and the gain (n, k) that it uses."""
    model, problem, loop = law.model, law.model.problem, law.loop
    (n, m), s, p, d = problem.B.shape, len(model.A), len(model.labels), problem.delay
    C = np.eye(n) if problem.sensor is None else problem.sensor.C
    k, kept, size = len(C), max(d, s > n), len(loop.first.matrix)
    shape = (loop.state_count, len(loop.sample_labels), loop.given_count, loop.references)
    if shape != (n, k, p - s, len(model.tracked)) or size < n + m * kept:
        return 1.0, C.T

    # Every value as a row over (x̄, past inputs, the rest of the memory, y, g, u). A clamp makes it NaN.
    count = size + k + p - s
    prior, past, _, y, given, u = np.split(np.eye(count + m), np.cumsum([n, m * kept, size - n - m * kept, k, p - s]))
    values = _through(loop.before, np.eye(count, count + m))
    memory = _through(loop.after, np.vstack([values, u]))[-size:]
    argument, gain = values[-p:], loop.estimate(values.T).T[:, size : size + k]
    if problem.observer is not None and problem.observer.gain is not None:
        gain = problem.observer.gain
    remembers = model.estimation is not None and model.estimation.initial_error is not None

    estimate = prior + gain @ (y - C @ prior)
    sent = np.vstack([u, past]).reshape(kept + 1, m, -1)
    predicted = estimate
    for age in range(d, 0, -1):
        predicted = problem.A @ predicted + problem.B @ sent[age] + model.E[:n] @ given
    reach = np.maximum(-law.tree.lower, law.tree.upper)
    inputs = np.abs(model.input_set.bounding_box()).max(axis=0)
    inputs = np.where(np.isfinite(inputs), inputs, 1.0)
    earlier = np.tile(inputs, kept)
    sizes = np.concatenate([reach[:n], earlier, np.ones(size - n - m * kept), np.abs(C) @ reach[:n], reach[s:], inputs])
    # A reference may be anything within its bounds.
    last = loop.before[-1]
    bounded = (last.lower[s:] >= model.given_lower) & (last.upper[s:] <= model.given_upper)
    copied = ~(bounded & (np.arange(p - s) < loop.references))
    first = np.vstack([np.eye(n, n + m), *[np.eye(m, n + m, n)] * kept])
    carried = np.append(reach[:n], earlier)
    pairs = [
        (argument[:s] - np.vstack([predicted, past[: s - n]]), sizes, reach[:s]),
        ((argument[s:] - given)[copied], sizes, reach[s:][copied]),
        (memory[n : n + m * kept] - sent[:kept].reshape(-1, count + m), sizes, earlier),
        (_through((loop.first,), np.eye(n + m))[n + m :][: len(first)] - first, np.append(reach[:n], inputs), carried),
        ((loop.sample_origin - C @ model.origin[:n])[:, None], np.ones(1), np.abs(C) @ reach[:n]),
    ]
    if remembers:
        pairs.append(
            (memory[:n] - (problem.A @ estimate + problem.B @ sent[d] + model.E[:n] @ given), sizes, reach[:n])
        )
    else:
        pairs.append((gain @ C - np.eye(n), reach[:n], reach[:n]))
    shares = np.concatenate([np.abs(difference) @ of / per for difference, of, per in pairs])
    return float(np.nan_to_num(shares.max(), nan=1.0)), gain


def _through(stages: tuple[Stage, ...], values: Floats) -> Floats:
    for stage in stages:
        unknown = np.isnan(values).any(axis=1)
        results = stage.matrix[:, ~unknown] @ values[~unknown]
        clamped = (stage.lower > -SETTINGS.no_clamp) | (stage.upper < SETTINGS.no_clamp)
        results[stage.matrix[:, unknown].any(axis=1) | clamped] = np.nan
        values = np.vstack([values, results])
    return values
