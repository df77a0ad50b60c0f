"""The law itself, from the argument to the input, both measured from the operating point.

This module is shared with the compiler, and is not part of the public interface.
"""

from typing import Protocol

from lookup._arrays import Bools, Floats
from lookup._batch import evaluate_batch
from lookup._shielded import Shielded
from lookup._single import single_evaluator
from lookup.layout import Layout
from lookup.shielding import unpack
from lookup.storage import Arrays, Reader, version_of


class Core(Protocol):
    has_memory: bool  # if so, it runs only through `start` and `step`

    def start(self, theta: Floats) -> Floats:
        """The memory (k, ·) for the first arguments (k, p)."""

    def step(self, theta: Floats, memory: Floats) -> tuple[Floats, Bools, Floats]:
        """The inputs (k, m), finite and within their limits for any θ; the inside flags; and the next memory."""

    def single(self, theta: list[float], /) -> Floats | None:
        """The input for one argument, or None if it is outside. Only called if there is no memory."""


class Exact:
    """A search tree with an affine law at each leaf."""

    has_memory = False

    def __init__(self, table: Layout) -> None:
        self._table = table
        self.single = single_evaluator(table)

    def start(self, theta: Floats) -> Floats:
        return theta[:, :0]

    def step(self, theta: Floats, memory: Floats) -> tuple[Floats, Bools, Floats]:
        return (*evaluate_batch(self._table, theta), memory)


def core_of(table: Layout, arrays: Arrays) -> Core:
    shielding = unpack(arrays, table.arguments, table.inputs)
    Reader(arrays).require(shielding is None or version_of(arrays) > 1, "controller/shielding", "needs version 2")
    return Exact(table) if shielding is None else Shielded(table, shielding)
