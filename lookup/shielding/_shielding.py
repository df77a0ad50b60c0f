"""All that a shielded table has beside its tree."""

import math
from dataclasses import dataclass
from typing import Any

from lookup.shielding._governor import Governor
from lookup.shielding._proposal import Proposal
from lookup.shielding._shield import Shield


@dataclass(frozen=True, eq=False)
class Shielding:
    """The part of a law that follows its tree, and what was measured of the whole. NaN stands for not measured."""

    proposal: Proposal
    guard: Shield | Governor
    cost_ratio: float  # closed-loop cost over the implicit controller's, on runs that were not used for fitting
    region_kept: float  # the share of the implicit controller's feasible set that is inside, by sampling
    settles: bool  # whether it came to rest in every such run in which the implicit controller did

    @property
    def memory(self) -> bool:
        return isinstance(self.guard, Governor)

    @property
    def guard_rows(self) -> int:
        """Half-spaces that the guard checks, with their mirror images."""
        stored = self.guard.stages if isinstance(self.guard, Shield) else (self.guard.rows,)
        return sum(map(len, stored)) * (1 + bool(self.guard.mirrored))

    def summary(self) -> dict[str, Any]:
        """What `info --json` adds for a shielded table."""
        return {
            "kind": "shielded",
            "guard": "governor" if self.memory else "shield",
            "memory": self.memory,
            "cost_ratio": float(self.cost_ratio) if math.isfinite(self.cost_ratio) else None,
            "region_kept": float(self.region_kept) if math.isfinite(self.region_kept) else None,
            "settles": bool(self.settles),
            "guard_rows": self.guard_rows,
            "plan_entries": len(self.guard.bound) if isinstance(self.guard, Governor) else 0,
            "proposal_layers": [len(layer.weights) for layer in self.proposal.layers],
        }
