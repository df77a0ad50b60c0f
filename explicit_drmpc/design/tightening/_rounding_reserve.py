"""What the design sets aside for rounding.

The code computes, nearly exactly, the right input for a nearby argument. So rounding is a small disturbance on the
state and an error in the input, and neither grows with the slope of the law.
"""

from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.design.plant._scaled_model import ScaledModel
from explicit_drmpc.design.plant._scales import half_ranges
from explicit_drmpc.design.tightening._deadbeat_sequences import linear_families
from explicit_drmpc.design.tightening._disturbance_vertices import segments
from explicit_drmpc.design.tightening._tightened_limits import Response, Tightening
from explicit_drmpc.errors import BadInput
from explicit_drmpc.problem import DEFAULT_ROUNDING_MARGIN, MOST_FLOAT64_MARGIN, Problem


@dataclass(frozen=True, eq=False)
class Reserve:
    """In the user's units."""

    input: Floats  # (m,) the applied input may be off by this much
    state: Floats  # (s,) a further disturbance box, by which the state may also be off
    given: Floats  # (p − s,) how far the given entries may be off
    reach: Floats  # (p,) it is sized for arguments that are at most this far from the operating point

    @classmethod
    def of(cls, model: ScaledModel, reach: Floats) -> "Reserve":
        """For the problem's precision."""
        problem, loop, s = model.problem, model.unscaled, model.state_count
        ranges, form = half_ranges(loop.input_set), SETTINGS.formats[problem.precision]
        error = form.on_reach * reach + form.on_absolute * (loop.origin != 0) * (np.abs(loop.origin) + reach)
        error = error + form.storage_error(loop.origin)
        state = error[:s] + np.abs(np.hstack([loop.A, loop.E])) @ error
        if problem.precision == "float64":
            ranges = np.minimum(ranges, SETTINGS.max_scale_over_reach * model.input_scale)
        elif np.isinf(ranges).any():
            raise BadInput(
                f'controller.precision = "{problem.precision}" reserves a share of each input\'s range, but '
                f"{problem.inputs[int(np.argmax(ranges))]} is unbounded. Give it both limits in [constraints.input]."
            )
        default = DEFAULT_ROUNDING_MARGIN[problem.precision] or SETTINGS.float64_input_margin
        margin = stated_margin(problem) or default
        on_input = (
            margin * ranges + 2 * form.on_absolute * np.abs(loop.input_origin) + form.storage_error(loop.input_origin)
        )
        least, safety = form.safety
        if least < safety and (share := cls(0 * on_input, state, error[s:], reach).tightening(model).share):
            safety = float(np.clip(SETTINGS.cheap_state_share / share, least, safety))
        more = max(1.0, margin / default)
        return cls(
            on_input, more * np.maximum(safety * state, form.floor * reach[:s]), more * safety * error[s:], reach
        )

    def times(self, on_input: float, on_argument: float) -> "Reserve":
        return Reserve(on_input * self.input, on_argument * self.state, on_argument * self.given, self.reach)

    def tightening(self, model: ScaledModel, *, lqr_first: bool = False) -> Tightening:
        """By the method's usual response, unless another takes far less."""
        state, on_input = self.state / model.state_scale, self.input / model.input_scale
        direct = np.abs(model.limits) @ np.append(state, on_input)
        found = Tightening.none(model).plus("rounding", direct, direct)
        generators = np.vstack([(model.B * on_input).T, np.diag(state)])
        groups = segments(generators[generators.any(axis=1)])
        if not groups.size or not direct.size:
            return found
        if not model.problem.has_terminal_set:  # nothing is promised beyond the next step
            once = Response(np.pad(groups, ((0, 0), (0, 0), (0, len(on_input))))[None], 0 * groups)
            return found.plus("rounding", *once.effects(model))
        families = linear_families(model, lqr_first=lqr_first)
        options = (found.plus("rounding", *family.respond(groups).effects(model)) for family in families)
        usual = next(options)
        if usual.share <= SETTINGS.usual_rounding_share[model.problem.precision == "float64"]:
            return usual
        best = min(options, key=lambda option: option.share, default=usual)
        return best if best.share < usual.share / 2 else usual


def stated_margin(problem: Problem) -> float | None:
    """controller.rounding_margin, if it is meant for this precision."""
    margin = problem.rounding_margin
    return None if margin and problem.precision == "float64" and margin > MOST_FLOAT64_MARGIN else margin
