"""C99."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from explicit_drmpc.export.languages._code import Code
from explicit_drmpc.export.languages._values import INDEX, Array, Binding, Kind, Table, Value

_TYPES = {"float64": "double", "float32": "float", "flag": "bool", "status": "int"}


class C(Code):
    spelling: ClassVar = {
        "let": "const {type} {name} = {value};",
        "variable": "{type} {name} = {value};",
        "array": "{type} {name}[{length}];",
        "memory": "state->{name}",
        "set": "{name} = {value};",
        "if": "if ({condition}) {{",
        "elif": "}} else if ({condition}) {{",
        "else": "}} else {{",
        "no else": "}} else {{ /* nothing to do */",  # MISRA C, rule 15.7
        "while": "while ({condition}) {{",
        "for": "for ({type} {name} = {start}; {name} < {stop}; ++{name}) {{",
        "do": "do {{",
        "end do": "}} while ({condition});",
        "evaluate": "status = {prefix}_eval({x}, {u});",
        "decide": "const int {name} = {prefix}_decide({x}, {u});",
        "end": "}}",
        "nothing": None,
        "comment": "/* {text} */",
        "continued": "",
        "and": "&&",
        "or": "||",
        "not": "!{flag}",
        "true": "true",
        "false": "false",
        "status": "{PREFIX}_{name}",
        "sign": "({type})(1 - 2 * (int)({negative}))",
        "is given": "{name} != NULL",
        "is finite": "{prefix}_is_finite({entry})",
    }

    def type_name(self, kind: Kind) -> str:
        if kind in (self.real, INDEX):
            return f"{self.name}_{'index' if kind == INDEX else 'real'}"
        return self.stored_type(kind.dtype)

    @staticmethod
    def stored_type(dtype: Any) -> str:
        return _TYPES.get(str(dtype), f"{dtype}_t")

    @staticmethod
    def entries(values: Any) -> list[str]:
        """The items of a table's initialiser. Each number reads back as exactly what it is."""
        flat, suffix = values.ravel(), "u" if values.dtype.kind == "u" else "f" * (values.dtype == np.float32)
        texts = flat.astype(str).tolist() if suffix == "f" else list(map(repr, flat.tolist()))
        if values.ndim < 2:
            return [text + suffix for text in texts]
        width, comma = values.shape[1], f"{suffix}, "
        return [f"{{{comma.join(texts[start : start + width])}{suffix}}}" for start in range(0, len(texts), width)]

    def literal(self, number: Any, kind: Kind) -> str:
        return self.entries(np.array(number))[0]

    def cast(self, value: Value, kind: Kind) -> Value:
        return Value(self, f"({self.type_name(kind)}){value.within(Binding.UNARY)}", kind, Binding.UNARY)

    def negated(self, value: Value) -> Value:
        negative = super().negated(value)
        return self.cast(negative, value.kind) if value.kind.dtype == "int16" else negative

    def shifted(self, value: Value, bits: int | Value) -> Value:
        wide = self.convert(value, value.kind.wide)
        self.helpers.add(f"shifted_{wide.kind.dtype}")
        places = f"(uint8_t){bits.within(Binding.UNARY)}" if isinstance(bits, Value) else f"{bits}u"
        return Value(self, f"{self.name}_shifted_{wide.kind.dtype}({wide.text}, {places})", wide.kind)

    def table_entry(self, table: Table, place: tuple[int | Value, ...]) -> Value:
        indices = ", ".join(index.text if isinstance(index, Value) else str(index) for index in place)
        return Value(self, f"{self.name.upper()}_{table.name.upper()}({indices})", table.kind)

    def is_finite(self, name: str, place: int) -> Value | None:
        return None if self.real.is_fixed else super().is_finite(name, place)

    def evaluate(self, argument: Sequence[Value], inputs: int) -> Array:
        x, u = self.array("argument", len(argument), self.real), self.array("chosen", inputs, self.real)
        self.copy(x, argument)
        self._say("evaluate", x=x.text, u=u.text)
        return u
