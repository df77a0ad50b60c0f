"""Prediction across the input's delay of d steps. It adds no entry to the argument.

The law gets z = Aᵈ x̂ + Σ j<d Aʲ (B u₋₁₋ⱼ + E v), the state at the time when its input will act.
"""

from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.errors import BadInput
from explicit_drmpc.model._model import Model
from explicit_drmpc.model._settings import SETTINGS
from explicit_drmpc.model._uncertainty import Term, Uncertainty, box_term


@dataclass(frozen=True, eq=False)
class Predictor:
    model: Model
    powers: Floats  # (d + 1, n, n) Aʲ

    @classmethod
    def of(cls, model: Model) -> "Predictor":
        problem, powers = model.problem, [np.eye(len(model.problem.A))]
        for _ in range(problem.delay):
            powers.append(problem.A @ powers[-1])
            if np.abs(powers[-1]).max() > SETTINGS.max_growth:
                raise BadInput(
                    f"The plant grows beyond all bounds within system.delay = {problem.delay} steps. Check that the "
                    "delay is in steps, and that a continuous plant has continuous = true."
                )
        return cls(model, np.array(powers))

    @property
    def ahead(self) -> Floats:
        """Aᵈ"""
        return self.powers[-1]

    @property
    def summed(self) -> Floats:
        """Σ j<d Aʲ: what a constant push has added by the end of the delay."""
        return self.powers[:-1].sum(axis=0)

    def error(self, plant: Uncertainty) -> Uncertainty:
        """What the delay adds to the error of the prediction: d disturbances, and the drift of the measured one."""
        terms = [term for power in self.powers[:-1] for term in plant.mapped(power).terms]
        for age, power in enumerate(self.powers[:-1][::-1]):
            terms += self._drift(power, age)
        return Uncertainty(tuple(terms))

    def disturbance(self, of_estimate: Uncertainty) -> Uncertainty:
        """z⁺ − (A z + B u + E v)"""
        return Uncertainty((*of_estimate.mapped(self.ahead).terms, *self._drift(self.summed, 1)))

    def _drift(self, effect: Floats, steps: int) -> list[Term]:
        model, measured = self.model, self.model.pick("measured")[:, len(self.model.A) :]
        if not (len(measured) and steps):
            return []
        most = measured @ np.minimum(steps * model.given_change, model.given_upper - model.given_lower)
        return [box_term("measured change", most, effect @ (model.E[: len(effect)] @ measured.T))]
