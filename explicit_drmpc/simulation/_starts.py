"""Where the runs start. A start is laid out like the argument: the state now, and the input applied until now."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.polytopes import Polytope
from explicit_drmpc.simulation._feasible_set import Section, box_rows, ratio_test
from explicit_drmpc.simulation._limits import Limits
from explicit_drmpc.simulation._scenario import rows_of_numbers
from explicit_drmpc.simulation._settings import SETTINGS
from explicit_drmpc.simulation._subject import Subject


def given_starts(subject: Subject, starts: str | ArrayLike) -> Floats | None:
    """Absolute rows that end after some block of the argument. None if the starts are to be drawn."""
    model = subject.model
    if isinstance(starts, str):
        if starts not in ("boundary", "inside", "rest"):
            raise BadInput(f"There are no starts {starts!r}. Choose rest, boundary or inside, or give rows of numbers.")
        return model.origin[None, model.entries("state")] if starts == "rest" else None
    rows = rows_of_numbers("starts", starts, len(model.labels))
    widths = np.cumsum([len(block.labels) for block in model.blocks]).tolist()
    if rows.shape[1] not in widths:
        raise BadInput(
            f"A start has {rows.shape[1]} numbers. Give {' or '.join(map(str, widths))}, "
            f"in the order {', '.join(model.labels)}."
        )
    return rows


def completed(subject: Subject, rows: Floats) -> Floats:
    """Whole starts from the operating point, with that point for what the rows leave out."""
    model, width = subject.model, rows.shape[1]
    rest = np.zeros(len(model.labels))
    rest[model.entries("previous input")] = subject.loop.rest_input[: len(model.pick("previous input"))]
    return np.hstack([rows - model.origin[:width], np.tile(rest[width:], (len(rows), 1))])


def applied_before(subject: Subject, starts: Floats) -> Floats:
    previous = starts[:, subject.model.entries("previous input")]
    return previous if previous.size else np.tile(subject.loop.rest_input, (len(starts), 1))


def drawn_starts(
    subject: Subject,
    fixed: Mapping[int, float],
    errors: Floats,
    references: Floats,
    inside: bool,
    rng: np.random.Generator,
) -> Floats:
    """Starts that the guarantee covers, with the estimate for the state. The true state is off it by `errors`."""
    model, size, window = subject.model, len(subject.model.labels), _near_the_references(subject)
    feasible = subject.feasible.cut(window)
    middle = (feasible.lower + feasible.upper) / 2  # no limit depends on the reference
    plain = Section.fixing(
        {index: middle[index] for index in range(size)[model.entries("reference")]} | {**fixed}, size
    )
    base = _first_arguments(subject, plain.offset[None])[0]
    section = Section(plain.free, (_first_arguments(subject, plain(np.eye(len(plain.free)))) - base).T, base)
    if subject.region_centres is not None and not (fixed or subject.plant.delay or len(window)):
        centre = subject.centre[plain.free]
        rays = (rng.standard_normal((len(errors), size)) * feasible.scale)[:, plain.free]
    elif (corners := feasible.corners(section)) is not None:
        centre = corners.mean(axis=0)
        rays = rng.standard_normal((len(errors), len(corners))) @ (corners - centre)
    else:
        raise BadInput("No state is feasible with the first measured disturbance. Begin with one nearer the middle.")

    lengths = feasible.reach(section(centre), rays @ section.matrix.T)
    if subject.plant.delay:  # a singular A hides some states from the argument
        box = box_rows(feasible.lower, feasible.upper)
        lengths = np.minimum(lengths, ratio_test(box, plain(centre), rays @ plain.matrix.T))
    error = errors @ model.pick("state")
    near, far = (_room(subject, plain(centre + t[:, None] * rays) + error) for t in (0 * lengths, lengths))
    lengths *= np.divide(near, near - far, out=np.ones_like(far), where=(far < 0) & (near > 0)).min(axis=1, initial=1)
    if subject.region_centres is None:
        lengths *= 1 - SETTINGS.start_retreat
    if inside:
        lengths *= rng.random(len(lengths)) ** (1 / len(centre))
    for _ in range(SETTINGS.governor_retreats):
        # Whether a governor finds its first plan depends on the reference too.
        theta = section(centre + lengths[:, None] * rays)
        theta[:, model.entries("reference")] = references - model.origin[model.entries("reference")]
        if feasible.covers is None or (covered := feasible.covers(theta)).all():
            break
        lengths[~covered] *= 1 - SETTINGS.governor_retreat
    return plain(centre + lengths[:, None] * rays)


def _near_the_references(subject: Subject) -> Floats:
    """Half-spaces on each tracked output that nothing else bounds. From afar, a run would only travel back."""
    model, reference = subject.model, subject.model.entries("reference")
    outputs = np.vstack([model.tracked, -model.tracked])
    if not len(outputs):
        return np.zeros((0, len(model.labels) + 1))
    on_state = ~model.D.any(axis=1)
    stated = Polytope(model.C[on_state], model.b[on_state])
    free = np.isinf((stated if model.domain is None else stated.intersect(model.domain)).support(outputs))
    lower, upper = subject.feasible.lower[reference], subject.feasible.upper[reference]
    bounds = np.append(upper, -lower) + SETTINGS.beyond_the_references * np.tile(upper - lower, 2)
    return np.column_stack([outputs, np.zeros((len(outputs), model.E.shape[1])), bounds])[free]


def _first_arguments(subject: Subject, starts: Floats) -> Floats:
    """What the law is given first, if the estimate and the sample are exact."""
    x = starts[:, subject.model.entries("state")]
    memory = subject.loop.begin(x, applied_before(subject, starts))
    return subject.loop.observe(memory, np.hstack([x @ subject.plant.C.T, starts[:, len(subject.model.A) :]]))[1]


def _room(subject: Subject, starts: Floats) -> Floats:
    """What is left of each hard limit at each step until the first input has an effect."""
    model, plant, limits = subject.model, subject.plant, Limits.of(subject.model.problem)
    rows, held = limits.about(model.problem), applied_before(subject, starts)
    lost = dict(zip(model.names, sum(model.reserved.values(), np.zeros(len(model.b))), strict=True))
    reserved = np.array([lost.get(name, 0.0) for name in limits.names])
    x, found = starts[:, model.entries("state")], []
    for step in range(plant.delay + 1):
        room = rows[:, -1] - (step > 0) * reserved - np.hstack([x, held, held, held]) @ rows[:, :-1].T
        found.append(room[:, limits.only_on("state", *["acting input"] * (step < plant.delay))])
        x = plant.successors(x, held, starts[:, model.entries("measured")])[:, 0]
    return np.hstack(found)
