"""Everything that compiling a problem produces."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from explicit_drmpc._arrays import Ints
from explicit_drmpc._files import replacing
from explicit_drmpc.errors import BadInput
from explicit_drmpc.problem import Problem
from explicit_drmpc.records import Design, Regions, Tree
from explicit_drmpc.table import _packing, _unpacking
from explicit_drmpc.table._input_limits import InputLimits
from lookup import BadTable, Controller, storage


@dataclass(frozen=True, eq=False)
class Law:
    """A piecewise affine control law, with the problem and the design that it came from."""

    problem: Problem
    design: Design
    regions: Regions
    region_law: Ints  # (R,) index into tree.laws
    tree: Tree
    volume: float | None  # of the feasible set; None where it is too costly

    @cached_property
    def input_limits(self) -> InputLimits:
        return InputLimits.of(self.problem.input_set)

    def controller(self) -> Controller:
        """The online controller, as `Controller.load` would read it from the saved table."""
        return Controller(_packing.pack_controller(self.problem, self.tree, self.input_limits))

    def summary(self) -> dict[str, Any]:
        """What `info --json` prints."""
        return {
            "name": self.problem.name,
            "method": self.problem.method,
            "horizon": self.problem.horizon,
            "precision": self.problem.precision,
            "arguments": list(self.problem.argument_labels),
            "inputs": list(self.problem.inputs),
            "regions": len(self.regions),
            "laws": len(self.tree.laws),
            "tree_depth": int(self.tree.depth),
            "tree_nodes": len(self.tree.nodes),
            "mirrored": bool(self.tree.mirror >= 0),
            "boundary_facets": len(self.regions.feasible),
            "lower": self.tree.lower.tolist(),
            "upper": self.tree.upper.tolist(),
            "volume": None if self.volume is None else float(self.volume),
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table. A file already at `path` is replaced only once the new one is complete."""
        arrays = {
            **_packing.pack_controller(self.problem, self.tree, self.input_limits),
            **_packing.pack_problem(self.problem),
            **_packing.pack_design(self.design),
            **_packing.pack_regions(self.regions, self.region_law, self.volume),
        }
        with replacing(path) as draft:
            storage.write(draft, arrays)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Law":
        """Read a table, or raise BadInput."""
        try:
            with storage.blaming(path):
                return cls(*_unpacking.unpack(storage.read(path)))
        except BadTable as error:
            raise BadInput(str(error)) from None
