"""Which signals of a simulation get a panel, and which limits and references belong in each."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.plots._figures import wrapped
from explicit_drmpc.plots._settings import STYLE
from explicit_drmpc.problem import change_labels
from explicit_drmpc.simulation import Simulation


@dataclass(frozen=True, eq=False)
class Panel:
    label: str
    values: Floats  # (runs, samples)
    held: bool = False  # from one sample to the next
    weights: Floats | None = None  # over Simulation.signals, if the values are made of those
    bound: float | None = None  # on the size of an estimate's error

    def factor(self, row: Floats) -> float:
        """What turns the panel's weights into `row`, or 0 if nothing does."""
        if self.weights is None:
            return 0.0
        factor = float(row @ self.weights / (self.weights @ self.weights))
        return factor if np.allclose(row, factor * self.weights, rtol=STYLE.parallel, atol=0) else 0.0


def panels_of(simulation: Simulation) -> list[Panel]:
    problem, limits, pick = simulation.problem, simulation.limits, simulation.limits.pick
    panels: list[Panel] = []

    def add(labels: tuple[str, ...], rows: Floats) -> None:
        for label, row in zip(labels, rows, strict=True):
            if row.any() and not any(panel.factor(row) for panel in panels):
                panels.append(Panel(label, simulation.signals @ row, row[len(problem.states) :].any(), row))

    add(problem.states, pick["state"])
    add(problem.inputs, pick["input"])
    if problem.rate_set is not None:
        add(change_labels(problem.inputs), pick["input"] - pick["previous input"])
    if problem.tracking is not None:
        add(problem.tracking.outputs, problem.tracking.C @ pick["state"])
    if problem.output_set is not None and problem.output_set.labels:
        add(problem.output_set.labels, problem.output_set.C @ pick["state"])
    most, values = len(panels) + STYLE.limit_panels, simulation.signals @ limits.rows.T
    highest, lowest = np.fmax.reduce(values, axis=(0, 1)), np.fmin.reduce(values, axis=(0, 1))
    for row in np.argsort(-np.arctan2(highest - lowest, limits.b - highest)):  # nearest to its bound, for its swing
        if len(panels) < most:
            # A row named "… ≥ b" is stored with its sign turned.
            quantity, relation = re.split(" ([≤≥]) (?=[^ ]+$)", limits.names[row])[:2]
            add((quantity,), limits.rows[[row]] * (1 if relation == "≤" else -1))

    for i, label in enumerate(problem.measured_entries.labels):
        panels.append(Panel(label, simulation.measured[:, :, i], held=True))
    errors = simulation.x - simulation.estimate
    for i, bound in enumerate(() if simulation.error_bound is None else simulation.error_bound):
        panels.append(Panel(f"error in {problem.states[i]}", errors[:, :, i], bound=bound))
    return panels


def axis_label(simulation: Simulation, label: str) -> str:
    """On lines that break before a name or before the sign of a term, and never inside a name."""
    problem = simulation.problem
    names = problem.states + problem.inputs + ((problem.output_set and problem.output_set.labels) or ())
    pattern = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    breaks = re.finditer(f"{pattern}|( (?=[+-] )|(?<=^change of) |(?<=^error in) )", label)
    cuts = [-1, *(found.start() for found in breaks if found[1]), len(label)]
    return wrapped([label[first + 1 : last] for first, last in pairwise(cuts)], STYLE.label_letters)
