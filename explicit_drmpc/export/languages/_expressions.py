"""The expressions that a routine may use, beyond the operators of a Value. Each language fills in the spelling."""

from abc import ABC, abstractmethod
from functools import reduce
from operator import add
from typing import Any, ClassVar

import numpy as np

from explicit_drmpc.export.languages._values import (
    FLAG,
    INDEX,
    STATUS,
    Binding,
    Kind,
    Operand,
    Routine,
    Status,
    Table,
    Value,
)


class Expressions(ABC):
    # Patterns for statements and expressions. None stands for a line that the language does not need.
    spelling: ClassVar[dict[str, str | None]]

    def __init__(self, name: str, real: Kind) -> None:
        self.name, self.real = name, real  # `real` is the kind of the caller's numbers
        self.tables: dict[str, Table] = {}
        self.helpers: set[str] = set()  # functions that the template has to define
        self._routine = Routine()

    def convert(self, value: Operand, kind: Kind) -> Value:
        """From floating to fixed point this truncates towards zero. The value must fit the kind."""
        if isinstance(value, Value):
            return value if value.kind == kind else self.cast(value, kind)
        if kind == STATUS:
            return Value(self, self._spell("status", name=Status(int(value)).name, number=int(value)), kind)
        if kind == FLAG:
            return Value(self, self._spell("true" if value else "false"), kind)
        exact: Any = np.dtype("uint32" if kind == INDEX else kind.dtype).type(value)
        if exact.item() != value or not np.isfinite(exact):
            raise ValueError(f"{value!r} is not exact in {kind.dtype}.")
        text = self.literal(exact, kind)
        return Value(self, text, kind, Binding.UNARY if text.startswith("-") else Binding.ATOM)

    def sign(self, value: Value) -> Value:
        """−1 below zero and 1 otherwise, without a branch."""
        text = self._spell("sign", negative=(value < 0).text, type=self.type_name(value.kind))
        return Value(self, text, value.kind, Binding.UNARY)

    def is_given(self, name: str) -> Value:
        """Whether the caller passed this vector."""
        return Value(self, self._spell("is given", name=name), FLAG, Binding.COMPARISON)

    def is_finite(self, name: str, place: int) -> Value | None:
        """Whether an entry of a caller's vector is finite. None if its type allows nothing else."""
        self.helpers.add("is_finite")
        return Value(self, self._spell("is finite", entry=self.entry(name, place)), FLAG)

    def received(self, name: str, place: int) -> Value:
        """That entry, in the kind `real`. Use it only where it is known to be finite."""
        return Value(self, self.entry(name, place), self.real)

    # What Value, Array and Table call

    def arithmetic(self, left: Operand, operator: str, right: Operand) -> Value:
        left, right = self._matched(left, right, wide=True)
        if operator == "/" and left.kind.is_fixed and "quotient" in self.spelling:
            self.helpers.add("quotient")
            return Value(self, self._spell("quotient", value=left.text, divisor=right.text), left.kind.wide)
        binding = Binding.SUM if operator in "+-" else Binding.PRODUCT
        return Value(self, f"{left.within(binding)} {operator} {right.within(binding + 1)}", left.kind.wide, binding)

    def compare(self, left: Operand, operator: str, right: Operand) -> Value:
        left, right = self._matched(left, right, wide=False)
        text = f"{left.within(Binding.SUM)} {operator} {right.within(Binding.SUM)}"
        return Value(self, text, FLAG, Binding.COMPARISON)

    def logic(self, left: Value, operator: str, right: Value) -> Value:
        word, other = self._spell(operator), self._spell("or" if operator == "and" else "and")
        first = left.text if left.binding == Binding.LOGIC and f" {other} " not in left.text else None
        text = f"{first or left.within(Binding.UNARY)} {word} {right.within(Binding.UNARY)}"
        return Value(self, text, FLAG, Binding.LOGIC)

    def logical_not(self, flag: Value) -> Value:
        return Value(self, self._spell("not", flag=flag.within(Binding.ATOM)), FLAG, Binding.COMPARISON)

    def negated(self, value: Value) -> Value:
        return Value(self, f"-{value.within(Binding.ATOM)}", value.kind, Binding.UNARY)

    def look_up(self, table: Table, place: tuple[int | Value, ...]) -> Value:
        if len(place) != table.values.ndim:
            raise ValueError(f"The table {table.name} takes {table.values.ndim} indices, not {len(place)}.")
        self._use(table)
        return self.table_entry(table, place)

    def dot(self, table: Table, row: int | Value, vector: list[Value]) -> Value:
        return self.convert(reduce(add, (table[row, j] * entry for j, entry in enumerate(vector))), table.kind.wide)

    def entry(self, array: str, place: int | Value) -> str:
        return f"{array}[{place.text if isinstance(place, Value) else place}]"

    @abstractmethod
    def shifted(self, value: Value, bits: int | Value) -> Value: ...

    @abstractmethod
    def cast(self, value: Value, kind: Kind) -> Value: ...

    @abstractmethod
    def literal(self, number: Any, kind: Kind) -> str: ...

    @abstractmethod
    def table_entry(self, table: Table, place: tuple[int | Value, ...]) -> Value: ...

    def type_name(self, kind: Kind) -> str:
        return kind.dtype

    def _matched(self, left: Operand, right: Operand, wide: bool) -> tuple[Value, Value]:
        kinds = {operand.kind for operand in (left, right) if isinstance(operand, Value)}
        if len({kind.wide for kind in kinds}) > 1:
            raise TypeError(f"{left} and {right} do not mix. Convert one.")
        kind = kinds.pop()
        first, second = (
            operand if isinstance(operand, Value) else self.convert(operand, kind.wide) for operand in (left, right)
        )
        # C forms a result in the wider type of the two, and does not see that a small literal is meant to be wide.
        if wide and not any(each.kind == kind.wide and not _is_literal(each) for each in (first, second)):
            if _is_literal(first):
                return first, self.convert(second, kind.wide)
            return self.convert(first, kind.wide), second
        return first, second

    def _use(self, table: Table) -> None:
        self.tables[table.name] = self._routine.tables[table.name] = table

    def _spell(self, what: str, **parts: Any) -> str:
        return (self.spelling[what] or "").format(prefix=self.name, PREFIX=self.name.upper(), **parts)


def _is_literal(value: Value) -> bool:
    return value.text.lstrip("-").isdigit()
