"""The statements that a routine may use. Each language fills in the spelling."""

import re
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explicit_drmpc.export.languages._expressions import Expressions
from explicit_drmpc.export.languages._values import (
    INDEX,
    STATUS,
    Array,
    Kind,
    Operand,
    Routine,
    Status,
    Table,
    Value,
)

_LINE_LENGTH = 120
# The routines' own parameters, and words that one of the languages needs.
_TAKEN = "x y u given previous state status result end max min sign all range cast"


class Code(Expressions):
    """Collects the routines of one export, with the tables and the memory that they use.

    There is no early exit and no recursion. A variable lives to the end of the block that declares it, and a name that
    is in use gets a number appended.
    """

    def __init__(self, name: str, real: Kind) -> None:
        super().__init__(name, real)
        self.status = Value(self, "status", STATUS)
        self.routines: dict[str, Routine] = {}  # `eval`, `start`, `step`, and `decide` if the first and last share it
        self.memories: dict[str, Array] = {}
        self._closing_at = 0  # the line at which the last block was closed
        self._scopes: list[set[str]] = []

    @contextmanager
    def routine(self, name: str) -> Iterator[None]:
        """The body of a function. The target's template has its signature, sets `status` to INSIDE and returns it."""
        outer = self._routine, self._scopes
        self._routine, self._scopes = Routine(), [set(_TAKEN.split())]
        yield
        if both := self._routine.variables & set(self._routine.tables):
            raise ValueError(f"{both} names both a table and a variable, which MATLAB cannot tell apart.")
        self._routine.drop_unused()
        self.routines[name] = self._routine
        self._routine, self._scopes = outer

    @abstractmethod
    def evaluate(self, argument: Sequence[Value], inputs: int) -> Array:
        """Call the routine `eval`. Sets `status`, and returns its u."""

    def decide(self, argument: Sequence[Value], inputs: int) -> Array:
        """The same for the routine `decide`, which reads the array `argument` and fills the array `chosen`."""
        x, u = self.array("argument", len(argument), self.real), self.array("chosen", inputs, self.real)
        self.copy(x, argument)
        self._say("decide", name=(result := self._declared("decide_result")), x=x.text, u=u.text)
        self.assign(self.status, Value(self, result, STATUS))
        return u

    # Data

    def table(self, name: str, values: ArrayLike, kind: Kind) -> Table:
        """Indices keep their unsigned type, or get the smallest. A table that is never read is left out."""
        exact = np.asarray(values)
        if kind == INDEX:
            stored = exact if exact.dtype.kind == "u" else exact.astype(np.min_scalar_type(int(exact.max(initial=0))))
        else:
            stored = exact.astype(kind.dtype)
        if not np.array_equal(stored, exact):
            raise ValueError(f"The table {name} is not exact in {stored.dtype}.")
        if name in self.tables and not np.array_equal(self.tables[name].values, stored):
            raise ValueError(f"Two tables are called {name}.")
        return Table(self, name, stored, kind)

    def memory(self, name: str, length: int) -> Array:
        """A part of the state that `start` must fill and `step` keeps."""
        return self.memories.setdefault(name, Array(self, self._spell("memory", name=name), self.real, length))

    def array(self, name: str, length: int, kind: Kind) -> Array:
        """Room for entries that are picked by a computed index. Set each before reading it."""
        name = self._declared(name)
        self._say("array", name=name, length=length, type=self.type_name(kind))
        return Array(self, name, kind, length)

    def let(self, name: str, value: Operand, kind: Kind | None = None) -> Value:
        """Name a value that does not change."""
        return self._declare("let", name, value, kind)

    def variable(self, name: str, value: Operand, kind: Kind | None = None) -> Value:
        return self._declare("variable", name, value, kind)

    def assign(self, target: Value, value: Operand) -> None:
        self._say("set", name=target.text, value=self.convert(value, target.kind).text)

    def copy(self, targets: Iterable[Value], values: Iterable[Operand]) -> None:
        """Entry by entry, since a C compiler turns a loop into a call to libc."""
        for target, value in zip(targets, values, strict=True):
            self.assign(target, value)

    def report(self, status: Status) -> None:
        self.assign(self.status, status)

    def comment(self, text: str) -> None:
        """Start a paragraph. Not for the user's text."""
        if self._routine.lines and self._routine.lines[-1].startswith("    " * len(self._scopes)):
            self._routine.lines.append("")
        self._routine.lines.append("    " * len(self._scopes) + self._spell("comment", text=text))

    # Control

    def if_(self, condition: Value) -> AbstractContextManager[None]:
        return self._block("if", condition=condition.text)

    def elif_(self, condition: Value) -> AbstractContextManager[None]:
        """Straight after the block of an `if_` or an `elif_`."""
        return self._block("elif", condition=condition.text)

    def else_(self) -> AbstractContextManager[None]:
        return self._block("else")

    def while_(self, condition: Value, true_at_first: bool = False) -> AbstractContextManager[None]:
        if true_at_first and "do" in self.spelling:
            return self._block("do", "end do", condition=condition.text)
        return self._block("while", condition=condition.text)

    @contextmanager
    def for_(self, name: str, start: int | Value, stop: int | Value) -> Iterator[Value]:
        """An index from `start` up to, and without, `stop`."""
        first, stop = self.convert(start, INDEX), self.convert(stop, INDEX)
        if not stop.text.isalnum():
            stop = self.let(f"{name}_end", stop)
        name = self._declared(name)
        with self._block("for", name=name, start=first.text, stop=stop.text, type=self.type_name(INDEX)):
            yield Value(self, name, INDEX)
        self._scopes[-1].remove(name)

    def clamp(self, variable: Value, lower: Operand = -np.inf, upper: Operand = np.inf) -> None:
        """Raise it to `lower`, then lower it to `upper`. An infinite bound costs nothing."""
        for bound, beyond in ((lower, "<"), (upper, ">")):
            if isinstance(bound, Value) or np.isfinite(bound):
                with self.if_(self.compare(variable, beyond, bound)):
                    self.assign(variable, bound)

    def _declare(self, statement: str, name: str, value: Operand, kind: Kind | None) -> Value:
        kind = kind or (value.kind if isinstance(value, Value) else self.real)
        name = self._declared(name)
        first = len(self._routine.lines)
        self._say(statement, name=name, value=self.convert(value, kind).text, type=self.type_name(kind))
        self._routine.declarations.append((name, slice(first, len(self._routine.lines))))
        return Value(self, name, kind)

    def _declared(self, wanted: str) -> str:
        name, number = wanted, 1
        while any(name in scope for scope in self._scopes):
            name, number = f"{wanted}_{number + 1}", number + 1
        self._scopes[-1].add(name)
        self._routine.variables.add(name)
        return name

    @contextmanager
    def _block(self, statement: str, closing: str = "end", **parts: Any) -> Iterator[None]:
        if statement in ("elif", "else"):
            del self._routine.lines[self._closing_at :]
        self._say(statement, **parts)
        self._scopes.append(set())
        length = len(self._routine.lines)
        yield
        if len(self._routine.lines) == length:
            self._say("nothing")
        self._scopes.pop()
        self._closing_at = len(self._routine.lines)
        if statement == "elif" and "no else" in self.spelling:
            self._say("no else")
        self._say(closing, **parts)

    def _say(self, statement: str, **parts: Any) -> None:
        """Add a statement, broken before an operator where it is too long."""
        if self.spelling[statement] is None:
            return
        indent = "    " * len(self._scopes)
        line, *pieces = _before_operators(indent + self._spell(statement, **parts))
        for piece in pieces:
            if len(line + piece) > _LINE_LENGTH - 4:
                self._routine.lines.append(line + self._spell("continued"))
                line = indent + " " * 7
            line += piece
        self._routine.lines.append(line)


def _before_operators(text: str) -> list[str]:
    """Split where a line may be broken, but not inside an index."""
    return re.split(r"(?= (?:[-+]|&&|\|\||and|or) (?!\d+u?[,)\]]))", text)
