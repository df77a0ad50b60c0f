"""What is exported, and filling a template with it."""

import decimal
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, TypeVar

import jinja2

from explicit_drmpc._arrays import Floats
from explicit_drmpc._files import MARK
from explicit_drmpc._version import __version__
from explicit_drmpc.export._names import escaped
from explicit_drmpc.export.languages import Code, Kind
from explicit_drmpc.export.routines import Rounded, governor_of, write_routines
from explicit_drmpc.model import Model

_LINE_LENGTH = 116
Language = TypeVar("Language", bound=Code)


@dataclass(frozen=True)
class Signal:
    """One number that the caller passes or receives. In fixed point its value is origin + counts × scale."""

    kind: str
    label: str
    scale: float
    origin: float


@dataclass(frozen=True, eq=False)
class Subject:
    name: str
    model: Model
    law: Rounded
    box: tuple[Floats, Floats]  # around the feasible set
    self_test: bool
    notes: list[str] = field(default_factory=list)  # what a target has to tell the user

    @property
    def memory(self) -> bool:
        """Whether the guarantee is about `start` and `step`, and not about `eval` alone."""
        return governor_of(self.law) is not None or self.model.estimation is not None

    @property
    def operations(self) -> int:
        """In the worst case, with those of the observer."""
        return int(self.law.worst_case_operations + 2 * self.law.loop.factors)

    @property
    def later_operations(self) -> int:
        """The same without the first step, in which a governor searches for a plan."""
        governor = governor_of(self.law)
        return self.operations - (governor.starting(self.law.number_format).worst_case_operations if governor else 0)

    @property
    def initial_error(self) -> Floats | None:
        """How far x0 may be from the true state. None if that does not matter."""
        return None if self.model.estimation is None else self.model.estimation.initial_error

    @property
    def remembers_inputs(self) -> bool:
        loop = self.law.loop
        return any(index >= len(loop.state_scale) for line in loop.first for index, _ in line.terms)

    @cached_property
    def vectors(self) -> dict[str, list[Signal]]:
        """What the routines take and give, by the name that the constants for its scales have."""
        law, loop, labels = self.law, self.law.loop, self.model.labels
        kinds = [block.kind for block in self.model.blocks for _ in block.labels]
        n, sensor = len(loop.state_scale), "state" if self.model.problem.sensor is None else "sensor"
        arguments = _signals(kinds, labels, law.argument_scale, law.argument_origin)
        return {
            "X": arguments,
            "X0": _signals(kinds[:n], labels[:n], loop.state_scale, law.argument_origin[:n]),
            "Y": _signals(
                [sensor] * loop.samples, self.model.loop.sample_labels, loop.sample_scale, loop.sample_origin
            ),
            "GIVEN": arguments[len(arguments) - loop.given :],
            "U": _signals(
                ["input"] * len(law.input_scale), self.model.problem.inputs, law.input_scale, law.input_origin
            ),
        }

    def written_in(self, language: type[Language]) -> Language:
        code = language(self.name, Kind.of(self.law.number_format))
        write_routines(code, self.law)
        return code

    def fill(self, template: str, **context: Any) -> str:
        problem, number_format = self.model.problem, self.law.number_format
        shared = dict(
            zip(("arguments", "states", "samples", "given", "inputs"), self.vectors.values(), strict=True)
        ) | {
            "name": self.name,
            "law": self.law,
            "operations": self.operations,
            "later_operations": self.later_operations,
            "vectors": self.vectors,
            "origins": number_format.is_fixed and any(each.origin for part in self.vectors.values() for each in part),
            "estimates": self.model.estimation is not None,
            "initial_error": self.initial_error,
            "self_test": self.self_test,
            "mark": f"{MARK} {__version__}",
            "version": __version__,
            "NAME": self.name.upper(),
            "title": problem.name or self.name,
            "dt": problem.dt,
            "format": number_format,
            "fixed": number_format.is_fixed,
        }
        return _environment().get_template(template).render(shared | context)


def upwards(bound: float) -> str:
    """A bound in two digits that is still a bound."""
    return _shortened(bound, decimal.ROUND_UP)


def _shortened(number: float, rounding: str) -> str:
    return f"{float(decimal.Context(prec=2, rounding=rounding).create_decimal(float(number))):g}"


def _signals(kinds: Iterable[str], labels: Iterable[str], scales: Floats, origins: Floats) -> list[Signal]:
    return [Signal(*parts) for parts in zip(kinds, labels, scales.tolist(), origins.tolist(), strict=True)]


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "escaped": escaped,
        "quoted": lambda text: f'"{escaped(text)}"',
        "ascii": ascii,
        "lines": _lines,
        "upwards": upwards,
        "downwards": lambda allowance: _shortened(allowance, decimal.ROUND_DOWN),
        "commented": lambda text, lead: "".join(f"{lead} {line}".rstrip() + "\n" for line in text.splitlines()),
    }
    return environment


def _lines(entries: list[str]) -> list[str]:
    """Entries with a comma after each, as many to a line as fit of the longest."""
    count = max(1, _LINE_LENGTH // (max(map(len, entries)) + 2))
    return [", ".join(entries[start : start + count]) + "," for start in range(0, len(entries), count)]
