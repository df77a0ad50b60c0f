"""The core of a shielded table: its tree, the proposal that follows it, and the guard."""

import numpy as np

from lookup._arrays import Bools, Floats
from lookup._batch import pull_into_limits, tree_values
from lookup._settings import SETTINGS
from lookup.layout import Layout
from lookup.shielding import Shield, Shielding


class Shielded:
    def __init__(self, table: Layout, shielding: Shielding) -> None:
        self._table, self._proposal, self._guard = table, shielding.proposal, shielding.guard
        self.has_memory = shielding.memory
        width = 1 + shielding.guard_rows + sum(len(layer.weights) for layer in self._proposal.layers)
        self._block = max(1, SETTINGS.guard_block_entries // width)

    def start(self, theta: Floats) -> Floats:
        if isinstance(self._guard, Shield):
            return theta[:, :0]
        return np.vstack([self._guard.start(self._clamped(theta[block])) for block in self._blocks(len(theta))])

    def step(self, theta: Floats, memory: Floats) -> tuple[Floats, Bools, Floats]:
        table, clamped = self._table, self._clamped(theta)
        from_tree = tree_values(table, clamped)
        u, inside, plans = np.empty_like(from_tree), np.empty(len(theta), bool), memory.copy()
        for block in self._blocks(len(theta)):
            targets = self._proposal(clamped[block], from_tree[block])
            if isinstance(self._guard, Shield):
                u[block], inside[block] = self._guard.clip(clamped[block], targets[:, 0])
            else:
                u[block], inside[block], plans[block] = self._guard.step(clamped[block], targets, memory[block])
        inside &= np.all((theta >= table.outer_lower) & (theta <= table.outer_upper), axis=1)
        if not inside.all():
            unusable = ~np.isfinite(theta).all(axis=1)
            u[unusable], plans[unusable] = 0.0, memory[unusable]
            u[~inside] = pull_into_limits(table, u[~inside])
        return u, inside, plans

    def single(self, theta: list[float], /) -> Floats | None:
        u, inside, _ = self.step(np.array([theta]), np.zeros((1, 0)))
        return u[0] if inside[0] else None

    def proposed(self, theta: Floats) -> Floats:
        """The inputs (k, m) that the law would give if its guard never held it back, within the input limits."""
        clamped = self._clamped(theta)
        target = self._proposal(clamped, tree_values(self._table, clamped))[:, -1]
        u = target if isinstance(self._guard, Shield) else self._guard.input_at(clamped, target)
        return pull_into_limits(self._table, u)

    def _clamped(self, theta: Floats) -> Floats:
        """No mirror applies to the box."""
        return np.where(np.isfinite(theta), theta, 0.0).clip(self._table.lower, self._table.upper)

    def _blocks(self, count: int) -> list[slice]:
        return [slice(start, start + self._block) for start in range(0, max(count, 1), self._block)]
