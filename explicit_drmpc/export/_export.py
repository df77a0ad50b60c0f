"""Round, certify, and write the files."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc._files import EXPORT, check_writable, replacing
from explicit_drmpc.errors import BadInput, LimitReached
from explicit_drmpc.export._names import checked_name, default_name
from explicit_drmpc.export._subject import Subject, upwards
from explicit_drmpc.export.targets import TARGETS
from explicit_drmpc.law import Law
from explicit_drmpc.rounding import RoundedLaw, format_named, round_law


@dataclass(frozen=True, eq=False)
class Export:
    """What was written."""

    name: str
    dtype: str
    files: tuple[Path, ...]
    table_bytes: int
    worst_case_operations: int
    later_operations: int  # the worst case after the first step
    error_bound: Floats | None  # (m,) for every feasible argument, in the user's units; None for a shielded law
    argument_scale: Floats  # (p,) a stored value times its scale is in the user's units; ones for floating point
    input_scale: Floats  # (m,)
    certified: bool
    reason: str  # what is certified, or why it is not and what to change
    input_labels: tuple[str, ...]
    argument_origin: Floats  # (p,) in fixed point, the value of zero counts; zeros for floating point
    input_origin: Floats  # (m,)
    scales: dict[str, Floats]  # the same for each vector of `start` and `step`: "x0", "y", "given" and "u"
    origins: dict[str, Floats]
    notes: tuple[str, ...]
    memory: bool  # whether it must be run through `start` and `step`

    def __str__(self) -> str:
        *others, last = map(str, self.files)
        later = f", and {self.later_operations} after the first step" * (
            self.later_operations < self.worst_case_operations
        )
        bounds = [] if self.error_bound is None else [self.error_bound]
        return "\n".join(
            [
                f"Wrote {', '.join(others) + ' and ' if others else ''}{last} in {self.dtype}.",
                f"Tables: {self.table_bytes} bytes. Worst case: {self.worst_case_operations} operations{later}.",
                *(f"Largest error from rounding: {_errors(self.input_labels, bound)}." for bound in bounds),
                f"{'Certified' if self.certified else 'Not certified'}. {self.reason}",
                *["This controller has memory: a certificate covers only start and step."] * self.memory,
                *self.notes,
            ]
        )


def export_law(
    law: Law,
    folder: str | os.PathLike[str],
    *,
    to: str = "c",
    dtype: str | None = None,
    name: str | None = None,
    self_test: bool = False,
) -> Export:
    """Write a controller as source code into `folder`, which is created if need be.

    `dtype` defaults to the problem's precision, and `name` to the problem's name. `self_test` adds a C program that
    checks a compiler and a chip. Earlier exports are replaced, and other files never are.
    Raises LimitReached if the format is too coarse for the law.
    """
    if to not in TARGETS:
        raise BadInput(f"Cannot export to {to!r}. Choose one of {', '.join(TARGETS)}.")
    dtype = format_named(law.problem.precision if dtype is None else dtype).name
    target, folder = TARGETS[to], Path(folder)
    title = law.problem.name or ""
    name = default_name(title, target.is_reserved) if name is None else checked_name(name, target.is_reserved)
    if self_test and not target.has_self_test:
        able = " or ".join(key for key, other in TARGETS.items() if other.has_self_test)
        raise BadInput(f"The self-test is a C program, which does not go with {to!r}. Export to {able}.")
    if os.path.isfile(folder):
        raise BadInput(f"Cannot write into {folder}: it is a file. Give a folder.")
    rounded = round_law(law, dtype)
    if isinstance(rounded, RoundedLaw) and rounded.too_coarse:
        raise _too_coarse(law, rounded)
    subject = Subject(name, law.model, rounded, (law.tree.lower, law.tree.upper), self_test)
    files = {folder / path: contents for path, contents in target.files(subject).items()}
    _write(folder, files)
    fixed = rounded.number_format.is_fixed
    vectors = {vector.lower(): signals for vector, signals in subject.vectors.items() if vector != "X"}
    return Export(
        name=name,
        dtype=dtype,
        files=tuple(files),
        table_bytes=rounded.table_bytes,
        worst_case_operations=subject.operations,
        later_operations=subject.later_operations,
        error_bound=rounded.error_bound,
        argument_scale=rounded.argument_scale,
        input_scale=rounded.input_scale,
        certified=rounded.certified,
        reason=rounded.reason,
        input_labels=tuple(law.problem.inputs),
        argument_origin=rounded.argument_origin * fixed,
        input_origin=rounded.input_origin * fixed,
        scales={vector: np.array([signal.scale for signal in signals]) for vector, signals in vectors.items()},
        origins={
            vector: np.array([signal.origin for signal in signals]) * fixed for vector, signals in vectors.items()
        },
        notes=tuple(subject.notes),
        memory=subject.memory,
    )


def _write(folder: Path, files: Mapping[Path, str | bytes]) -> None:
    """Replace none of the files unless all are complete."""
    for file in filter(os.path.lexists, files):
        check_writable(file, EXPORT)
    try:
        for file in files:
            file.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"Cannot write into {folder}: {error.strerror}. Choose another folder.") from error
    with ExitStack() as drafts:
        for file, contents in files.items():
            drafts.enter_context(replacing(file)).write_bytes(
                contents.encode() if isinstance(contents, str) else contents
            )


def _too_coarse(law: Law, rounded: RoundedLaw) -> LimitReached:
    dtype = rounded.number_format.name
    errors = _errors(law.problem.inputs, rounded.error_bound)
    finer = {"int16": "int32 or float32", "float32": "int32 or float64"}.get(dtype, "float64")
    remedy = "Run `verify` on the table" if dtype == "float64" else f"Export as {finer}"
    return LimitReached(
        f"{dtype} is too coarse for this law: rounding can cause an error of {errors}, which is "
        f"{100 * rounded.error_share:.1f} % of the half range. {remedy}."
    )


def _errors(labels: tuple[str, ...], bounds: Floats) -> str:
    return ", ".join(f"{upwards(bound)} in {label!r}" for label, bound in zip(labels, bounds, strict=True))
