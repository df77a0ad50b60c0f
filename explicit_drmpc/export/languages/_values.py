"""The values that a routine computes with. Arithmetic on them gives the text of the expression."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from explicit_drmpc.rounding import Format

if TYPE_CHECKING:
    from explicit_drmpc.export.languages._expressions import Expressions


class Status(IntEnum):
    INSIDE = 0
    OUTSIDE = 1
    NOT_FINITE = 2


class Binding(IntEnum):
    """How tightly an expression holds together. The order is the same in all three languages."""

    LOGIC = 0
    COMPARISON = 1
    SHIFT = 2
    SUM = 3
    PRODUCT = 4
    UNARY = 5
    ATOM = 6


@dataclass(frozen=True)
class Kind:
    """A value's type, and the type in which its sums and products are formed."""

    dtype: str
    sums_in: str

    @classmethod
    def of(cls, number_format: Format) -> Kind:
        return cls(number_format.name, number_format.accumulator)

    @property
    def wide(self) -> Kind:
        return Kind(self.sums_in, self.sums_in)

    @property
    def is_fixed(self) -> bool:
        return self.dtype.startswith("int")

    @property
    def is_float(self) -> bool:
        return self.dtype.startswith("float")


INDEX = Kind("index", "index")  # counts from 0, and is never negative
FLAG = Kind("flag", "flag")
STATUS = Kind("status", "status")


@dataclass(frozen=True, eq=False)
class Value:
    """An expression. A plain number on the other side of an operator takes this one's kind, and must be exact in it.

    Sums and products have the wide kind. Nothing guards against overflow: the rounding has to rule that out.
    """

    code: Expressions = field(repr=False)
    text: str
    kind: Kind
    binding: Binding = Binding.ATOM

    def within(self, binding: int) -> str:
        """The text, in parentheses if it holds together less tightly than `binding`."""
        return self.text if self.binding >= binding else f"({self.text})"

    def __add__(self, other: Operand) -> Value:
        if not isinstance(other, Value) and other <= 0:
            return self - -other if other else self
        return self.code.arithmetic(self, "+", other)

    def __radd__(self, other: float) -> Value:
        return self.code.arithmetic(other, "+", self) if other else self

    def __sub__(self, other: Operand) -> Value:
        if not isinstance(other, Value) and other <= 0:
            return self + -other if other else self
        return self.code.arithmetic(self, "-", other)

    def __mul__(self, other: Operand) -> Value:
        return self.code.arithmetic(self, "*", other) if isinstance(other, Value) or other != 1 else self

    def __rmul__(self, other: float) -> Value:
        return self.code.arithmetic(other, "*", self) if other != 1 else self

    def __truediv__(self, other: Operand) -> Value:
        """In fixed point the divisor must be positive, and the quotient is truncated towards zero."""
        return self.code.arithmetic(self, "/", other)

    def __neg__(self) -> Value:
        """Keeps the kind, so it is not for the most negative whole number."""
        return self.code.negated(self)

    def __rshift__(self, bits: int | Value) -> Value:
        """A whole number over 2^bits, rounded down."""
        if isinstance(bits, Value):
            return self.code.shifted(self, bits)
        return self.code.shifted(self, int(bits)) if bits else self

    def __lt__(self, other: Operand) -> Value:
        return self.code.compare(self, "<", other)

    def __le__(self, other: Operand) -> Value:
        return self.code.compare(self, "<=", other)

    def __gt__(self, other: Operand) -> Value:
        return self.code.compare(self, ">", other)

    def __ge__(self, other: Operand) -> Value:
        return self.code.compare(self, ">=", other)

    def equals(self, other: Operand) -> Value:
        return self.code.compare(self, "==", other)

    def __and__(self, other: Value) -> Value:
        return self.code.logic(self, "and", other)

    def __or__(self, other: Value) -> Value:
        return self.code.logic(self, "or", other)

    def __invert__(self) -> Value:
        return self.code.logical_not(self)

    def __bool__(self) -> bool:
        raise TypeError(f"{self.text} is known only when the generated code runs. Use code.if_.")

    __array_ufunc__ = None  # so that a numpy number on the left defers to the methods above


Operand = Value | float


@dataclass(frozen=True, eq=False)
class Array:
    """Numbers in RAM. An entry can be read, or given to `Code.assign`."""

    code: Expressions = field(repr=False)
    text: str
    kind: Kind
    length: int

    def __getitem__(self, place: int | Value) -> Value:
        return Value(self.code, self.code.entry(self.text, place), self.kind)

    def __iter__(self) -> Iterator[Value]:
        return (self[place] for place in range(self.length))

    def __len__(self) -> int:
        return self.length


@dataclass(frozen=True, eq=False)
class Table:
    """Constants in flash, with one index or two."""

    code: Expressions = field(repr=False)
    name: str
    values: NDArray[Any]  # in the type that they are stored in
    kind: Kind

    def __getitem__(self, place: int | Value | tuple[int | Value, int | Value]) -> Value:
        return self.code.look_up(self, place if isinstance(place, tuple) else (place,))

    def dot(self, row: int | Value, vector: Sequence[Value] | Array) -> Value:
        """A row times a vector, summed from the first entry to the last."""
        if self.values.shape[1:] != (len(vector),):
            raise ValueError(f"The table {self.name} has the shape {self.values.shape}, for a vector of {len(vector)}.")
        return self.code.dot(self, row, list(vector))

    def __len__(self) -> int:
        return len(self.values)


@dataclass
class Routine:
    """The body of a function, and what it uses."""

    lines: list[str] = field(default_factory=list)
    tables: dict[str, Table] = field(default_factory=dict)
    variables: set[str] = field(default_factory=set)
    declarations: list[tuple[str, slice]] = field(default_factory=list)  # names, and their lines

    def drop_unused(self) -> None:
        """Compilers warn of a variable that is never mentioned again."""
        for name, lines in reversed(self.declarations):
            if not re.search(rf"\b{name}\b", "\n".join(self.lines[lines.stop :])):
                del self.lines[lines]

    @property
    def body(self) -> str:
        return "\n".join(self.lines)
