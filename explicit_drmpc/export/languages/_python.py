"""Python, within what MicroPython has.

MicroPython's parser can misround a decimal, and a tuple of floats costs it many times their size. So every table and
every floating-point constant is packed into bytes.
"""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from explicit_drmpc.export.languages._code import Code
from explicit_drmpc.export.languages._values import INDEX, Array, Binding, Kind, Table, Value

_LETTERS = {"float64": "d", "float32": "f", "int64": "q", "int32": "i", "int16": "h"}
_LETTERS |= {"uint8": "B", "uint16": "H", "uint32": "I"}
_BYTES_IN_A_LINE = 28


class Python(Code):
    spelling: ClassVar = {
        "let": "{name} = {value}",
        "variable": "{name} = {value}",
        "array": "{name} = [0] * {length}",
        "memory": 'state["{name}"]',
        "set": "{name} = {value}",
        "if": "if {condition}:",
        "elif": "elif {condition}:",
        "else": "else:",
        "while": "while {condition}:",
        "for": "for {name} in range({start}, {stop}):",
        "evaluate": "{u}, status = evaluate([{x}])",
        "decide": "{name} = _decide({x}, {u})",
        "end": None,
        "nothing": "pass",
        "comment": "# {text}",
        "continued": " \\",
        "and": "and",
        "or": "or",
        "not": "not {flag}",
        "true": "True",
        "false": "False",
        "status": "{name}",
        "sign": "(-1 if {negative} else 1)",
        "is given": "{name} is not None",
        "is finite": "_is_finite({entry})",
        "quotient": "_quotient({value}, {divisor})",
    }

    def __init__(self, name: str, real: Kind) -> None:
        super().__init__(name, real)
        self.constants: dict[str, Any] = {}
        self.dots: dict[str, Any] = {}  # for each function that multiplies by a row, such a row

    @staticmethod
    def layout(values: Any) -> str:
        """The format of these numpy numbers, for `struct`."""
        return f'"<{values.size if values.size > 1 else ""}{_LETTERS[values.dtype.name]}"'

    @staticmethod
    def packed(values: Any) -> list[str]:
        """Lines of bytes literals."""
        data = np.asarray(values).astype(values.dtype.newbyteorder("<")).tobytes()
        lines = (data[start : start + _BYTES_IN_A_LINE] for start in range(0, len(data), _BYTES_IN_A_LINE))
        return [f'b" {line.hex(" ")}"'.replace(" ", "\\x") for line in lines]

    def literal(self, number: Any, kind: Kind) -> str:
        if not kind.is_float:
            return str(number)
        if number == 0:
            return "0.0"
        known = (name for name, constant in self.constants.items() if constant == number)
        name = next(known, f"_C{len(self.constants)}")
        self.constants[name] = number
        return name

    def cast(self, value: Value, kind: Kind) -> Value:
        if value.kind.is_float == kind.is_float:
            return Value(self, value.text, kind, value.binding)
        return Value(self, f"{'float' if kind.is_float else 'int'}({value.text})", kind)

    def shifted(self, value: Value, bits: int | Value) -> Value:
        places = self.convert(bits, INDEX).within(Binding.ATOM)
        return Value(self, f"{value.within(Binding.UNARY)} >> {places}", value.kind.wide, Binding.SHIFT)

    def table_entry(self, table: Table, place: tuple[int | Value, ...]) -> Value:
        offset: Any = sum(
            stride * index for stride, index in zip(np.ascontiguousarray(table.values).strides, place, strict=True)
        )
        name, offset = f"_{table.name.upper()}", self.convert(offset, INDEX).text
        if table.values.dtype == np.uint8:
            return Value(self, f"{name}[{offset}]", table.kind)
        return Value(self, f"unpack_from({self.layout(table.values.flat[0])}, {name}, {offset})[0]", table.kind)

    def dot(self, table: Table, row: int | Value, vector: list[Value]) -> Value:
        self._use(table)
        function = f"_dot_{len(vector)}{_LETTERS[table.values.dtype.name]}"
        self.dots[function] = table.values[0]
        arguments = ", ".join(value.text for value in (self.convert(row, INDEX), *vector))
        return Value(self, f"{function}(_{table.name.upper()}, {arguments})", table.kind.wide)

    def received(self, name: str, place: int) -> Value:
        return Value(self, f"{'_count' if self.real.is_fixed else 'float'}({self.entry(name, place)})", self.real)

    def evaluate(self, argument: Sequence[Value], inputs: int) -> Array:
        name = self._declared("chosen")
        self._say("evaluate", u=name, x=", ".join(value.text for value in argument))
        return Array(self, name, self.real, inputs)
