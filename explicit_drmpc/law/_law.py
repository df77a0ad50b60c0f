"""A piecewise affine control law for a problem."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc._files import replacing
from explicit_drmpc._version import __version__
from explicit_drmpc.errors import BadInput, Error
from explicit_drmpc.law._controller_group import pack_controller, unpack_controller
from explicit_drmpc.law._input_limits import InputLimits
from explicit_drmpc.law._origin import Origin
from explicit_drmpc.law._origin_groups import pack_origin, unpack_origin
from explicit_drmpc.model import Model, model_of
from explicit_drmpc.problem import Problem
from explicit_drmpc.records import Design, Regions, Tree
from lookup import BadTable, Controller, storage
from lookup.datasets import text
from lookup.loop import Loop
from lookup.shielding import Shield, Shielding, unpack


@dataclass(frozen=True, eq=False)
class Law:
    """The tree and the origin are in the model's deviations from the operating point."""

    problem: Problem
    tree: Tree
    origin: Origin | None = None  # None if the law is not the solution of a QP
    volume: float | None = None  # of the feasible set; None where it is too costly
    shielding: Shielding | None = None  # if there is one, the tree only feeds its proposal
    stored_loop: Loop | None = None  # as a table holds it; None for the model's

    @property
    def model(self) -> Model:
        return model_of(self.problem)

    @property
    def loop(self) -> Loop:
        return self.stored_loop or self.model.loop

    @property
    def design(self) -> Design:
        return self._required_origin().design

    @property
    def regions(self) -> Regions:
        return self._required_origin().regions

    @property
    def region_law(self) -> Ints:
        return self._required_origin().region_law

    @cached_property
    def input_limits(self) -> InputLimits:
        return InputLimits.of(self.model.input_set)

    @cached_property
    def feasible(self) -> Floats:
        """Half-spaces (·, p + 1) whose intersection is the set on which the law has an input.

        For a shield that is the invariant set. A governor's set is over plans too, so this is only the box around it.
        """
        if self.origin is not None and self.shielding is None:
            return self.origin.regions.feasible
        tree, axes = self.tree, np.diag(2 / (self.tree.upper - self.tree.lower))
        box = np.column_stack([np.vstack([axes, -axes]), np.append(axes @ tree.upper, -axes @ tree.lower)])
        if self.shielding is not None:
            guard = self.shielding.guard
            return np.vstack([guard.both_halves(guard.invariant), box]) if isinstance(guard, Shield) else box
        rows = np.vstack([tree.boundary, box])
        if tree.mirror >= 0:
            rows = np.delete(rows, len(rows) - len(axes) + tree.mirror, axis=0)
            rows = np.vstack([rows, np.column_stack([-rows[:, :-1], rows[:, -1]])])
        return np.unique(rows + 0.0, axis=0)

    def controller(self) -> Controller:
        """The online controller, as `Controller.load` would read it from the saved table."""
        return Controller(self._controller_group())

    def summary(self) -> dict[str, Any]:
        """What `info --json` prints."""
        return {
            "name": self.problem.name,
            "kind": "exact" if self.origin is not None else "given",
            "method": self.problem.method,
            "horizon": self.problem.horizon,
            "precision": self.problem.precision,
            "arguments": list(self.model.labels),
            "inputs": list(self.problem.inputs),
            "regions": len(self.tree.leaf_law if self.origin is None else self.origin.regions),
            "laws": len(self.tree.laws),
            "tree_depth": int(self.tree.depth),
            "tree_nodes": len(self.tree.nodes),
            "mirrored": bool(self.tree.mirror >= 0),
            "boundary_facets": len(self.feasible),
            "lower": (self.model.origin + self.tree.lower).tolist(),
            "upper": (self.model.origin + self.tree.upper).tolist(),
            "volume": None if self.volume is None else float(self.volume),
            **({} if self.shielding is None else self.shielding.summary()),
            "memory": self.model.estimation is not None or bool(self.shielding and self.shielding.memory),
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table. A file already at `path` is replaced only once the new one is complete."""
        arrays: storage.Arrays = {
            "written_by": text(f"explicit-drmpc {__version__}"),
            "regions/volume": np.array([] if self.volume is None else [self.volume], dtype=np.float64),
            **self._controller_group(),
            **({} if self.origin is None else pack_origin(self.origin)),
        }
        with replacing(path) as draft:
            storage.write(draft, arrays)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Law":
        """Read a table, or raise BadInput."""
        try:
            with storage.blaming(path):
                return cls._unpack(storage.read(path))
        except BadTable as error:
            raise BadInput(str(error)) from None

    @classmethod
    def _unpack(cls, arrays: storage.Arrays) -> "Law":
        data = storage.Reader(arrays)
        document = data.json("problem")
        data.require(isinstance(document, dict), "problem", "is not a JSON object")
        try:
            model = model_of(Problem.from_dict(document))
            tree = unpack_controller(arrays, model)
            origin = unpack_origin(arrays, model, tree)
        except Error as error:
            raise storage.Malformed(f"the problem in it is not valid ({error})") from None
        volume = next(iter(data.floats("regions/volume", None).tolist()), None)
        p, m = len(model.labels), model.B.shape[1]
        loop = (
            Loop.read(arrays, p, m) if storage.version_of(arrays) > 1 else None
        )  # `verify` checks it against the model
        return cls(model.problem, tree, origin, volume, unpack(arrays, p, m), loop)

    def _controller_group(self) -> storage.Arrays:
        return pack_controller(self.model, self.tree, self.input_limits, self.loop, self.shielding)

    def _required_origin(self) -> Origin:
        if self.origin is None:
            raise BadInput("This law is not the solution of a QP, so it has no design or regions. Use an exact table.")
        return self.origin
