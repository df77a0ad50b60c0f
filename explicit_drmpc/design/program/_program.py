"""A finite-horizon optimal control problem, condensed: everything is linear in one vector, (θ, variables)."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import block_diag

from explicit_drmpc._arrays import Floats
from explicit_drmpc.design._settings import SETTINGS
from explicit_drmpc.errors import LimitReached


@dataclass(frozen=True, eq=False)
class Program:
    """minimise |cost w|² subject to rows w ≤ bounds and equalities w = 0, where w = (θ, variables)."""

    parameter_count: int
    cost: Floats
    rows: Floats
    equalities: Floats
    equality_rank: int
    first_input: Floats  # (m, columns) what is applied
    plan: Floats  # (N + 1, s + m, columns) the predicted (ξ, u); the last input is never applied
    end: Floats  # (s + q + k, columns) after the free moves: the distance from the steady state, then a and v
    bounds: Floats = field(default_factory=lambda: np.zeros(0))
    names: tuple[str, ...] = ()  # of the rows
    notices: tuple[str, ...] = ()

    @property
    def column_count(self) -> int:
        return self.cost.shape[1]

    def constrain(self, rows: Floats, bounds: Floats, names: list[str]) -> "Program":
        stacked = np.vstack([self.rows, rows.reshape(-1, self.column_count)])
        return replace(self, rows=stacked, bounds=np.append(self.bounds, bounds), names=(*self.names, *names))

    def with_variables(self, cost: Floats) -> "Program":
        """With more variables at the end, which cost |cost · y|² and are not in any row yet."""
        wider = self.substitute(np.eye(self.column_count, self.column_count + cost.shape[1]))
        return replace(wider, cost=block_diag(self.cost, cost))

    @property
    def strongest_cost(self) -> float:
        """The most that a step of length one in the variables adds to the root of the cost."""
        return float(np.linalg.norm(self.cost[:, self.parameter_count :], 2))

    def substitute(self, basis: Floats) -> "Program":
        """The same problem in new variables w′, with w = basis w′."""
        maps = ("cost", "rows", "equalities", "first_input", "plan", "end")
        return replace(self, **{name: getattr(self, name) @ basis for name in maps})


def require_size(rows: int, columns: int) -> None:
    if rows * columns > SETTINGS.max_dense_entries:
        raise LimitReached(
            f"The controller's QP would have about {columns} variables and {rows} rows, more than the limit of "
            f"{SETTINGS.max_dense_entries:,} entries. Shorten controller.horizon or controller.control_horizon."
        )
