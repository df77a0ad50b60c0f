"""MATLAB, within the fixed-size subset that Simulink compiles.

Whole numbers of different classes do not mix there, so each is held in the class of its sums. Indices are doubles.
"""

from collections.abc import Sequence
from typing import Any, ClassVar

from explicit_drmpc.export.languages._code import Code
from explicit_drmpc.export.languages._values import INDEX, Array, Binding, Kind, Table, Value

_CLASSES = {"float64": "double", "float32": "single", "index": "double", "status": "double", "flag": "logical"}


class Matlab(Code):
    spelling: ClassVar = {
        "let": "{name} = {value};",
        "variable": "{name} = {value};",
        "array": "{name} = zeros({length}, 1, '{type}');",
        "memory": "state.{name}",
        "set": "{name} = {value};",
        "if": "if {condition}",
        "elif": "elseif {condition}",
        "else": "else",
        "while": "while {condition}",
        "for": "for {name} = {start}:{stop} - 1",
        "evaluate": "[{u}, status] = {prefix}_eval({x});",
        "decide": "[{name}, {u}] = local_decide({x}, {u});",
        "end": "end",
        "nothing": None,
        "comment": "% {text}",
        "continued": " ...",
        "and": "&&",
        "or": "||",
        "not": "~{flag}",
        "true": "true",
        "false": "false",
        "status": "{number}",
        "sign": "{type}(1 - 2 * ({negative}))",
        "is given": "~isempty({name})",
        "is finite": "isfinite({entry})",
        "quotient": "truncated({value}, {divisor})",
    }

    def type_name(self, kind: Kind) -> str:
        return self.stored_type(kind.sums_in)

    @staticmethod
    def stored_type(dtype: Any) -> str:
        return _CLASSES.get(str(dtype), str(dtype))

    @staticmethod
    def entries(values: Any) -> list[str]:
        """MATLAB reads each as a double first, so a single is written with all the digits of one."""
        return [repr(number) for number in values.ravel().tolist()]

    def literal(self, number: Any, kind: Kind) -> str:
        return self._as(kind, repr(number.item()), "double")

    def cast(self, value: Value, kind: Kind) -> Value:
        if self.type_name(kind) == self.type_name(value.kind) and kind.is_float == value.kind.is_float:
            return Value(self, value.text, kind, value.binding)
        text = f"fix({value.text})" if value.kind.is_float and not kind.is_float else value.text
        return Value(self, f"{self.type_name(kind)}({text})", kind)

    def shifted(self, value: Value, bits: int | Value) -> Value:
        divisor = self._as(value.kind, f"2 ^ {self.convert(bits, INDEX).within(Binding.ATOM)}", "double")
        return Value(self, f"floored({value.text}, {divisor})", value.kind.wide)

    def entry(self, array: str, place: int | Value) -> str:
        return f"{array}({self._from_one(place)})"

    def table_entry(self, table: Table, place: tuple[int | Value, ...]) -> Value:
        """A table is stored transposed, so that its entries are listed in the same order as in C."""
        entry = f"{table.name}({', '.join(map(self._from_one, reversed(place)))})"
        return Value(self, self._as(table.kind, entry, self.stored_type(table.values.dtype)), table.kind)

    def received(self, name: str, place: int) -> Value:
        stored = self.stored_type(self.real.dtype)  # a conversion to which saturates
        return Value(self, self._as(self.real, f"{stored}({self.entry(name, place)})", stored), self.real)

    def evaluate(self, argument: Sequence[Value], inputs: int) -> Array:
        x, stored = self.array("argument", len(argument), self.real), self._declared("stored")
        self.copy(x, argument)
        self._say("evaluate", x=x.text, u=stored)
        chosen = self.let("chosen", Value(self, f"{self.type_name(self.real)}({stored})", self.real))
        return Array(self, chosen.text, self.real, inputs)

    def _as(self, kind: Kind, text: str, present: str) -> str:
        return text if self.type_name(kind) == present else f"{self.type_name(kind)}({text})"

    def _from_one(self, place: int | Value) -> str:
        return (place + 1).text if isinstance(place, Value) else str(place + 1)
