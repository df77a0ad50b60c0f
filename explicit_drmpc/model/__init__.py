"""The loop that is controlled: the augmented plant, with its limits and all that disturbs it."""

from explicit_drmpc.model._build import fitted_to_box, model_of
from explicit_drmpc.model._model import Estimation, Model, SoftLimits
from explicit_drmpc.model._uncertainty import Term, Uncertainty

__all__ = ["Estimation", "Model", "SoftLimits", "Term", "Uncertainty", "fitted_to_box", "model_of"]
