"""Round, certify, and write the files."""

import os
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from explicit_drmpc._arrays import Floats
from explicit_drmpc._files import check_writable, replacing
from explicit_drmpc.errors import BadInput, LimitReached
from explicit_drmpc.export._names import checked_name, default_name
from explicit_drmpc.export._source import FILES, MARK, render, upwards
from explicit_drmpc.export._verdict import judge
from explicit_drmpc.rounding import RoundedLaw, format_named, round_law
from explicit_drmpc.table import Law

TARGETS = tuple(FILES)


@dataclass(frozen=True, eq=False)
class Export:
    """What was written."""

    name: str
    dtype: str
    files: tuple[Path, ...]
    table_bytes: int
    worst_case_operations: int
    error_bound: Floats  # (m,) proven for every feasible argument, in the user's units
    argument_scale: Floats  # (p,) a stored value times its scale is in the user's units; ones for floating point
    input_scale: Floats  # (m,)
    certified: bool
    reason: str  # what is certified, or why it is not and what to change
    input_labels: tuple[str, ...]

    def __str__(self) -> str:
        return "\n".join(
            [
                f"Wrote {' and '.join(map(str, self.files))} in {self.dtype}.",
                f"Tables: {self.table_bytes} bytes. Worst case: {self.worst_case_operations} operations.",
                f"Largest error from rounding: {_errors(self.input_labels, self.error_bound)}.",
                f"{'Certified' if self.certified else 'Not certified'}. {self.reason}",
            ]
        )


def export_law(
    law: Law, folder: str | os.PathLike[str], *, to: str = "c", dtype: str | None = None, name: str | None = None
) -> Export:
    """Write a controller as source code into `folder`, which is created if need be.

    `dtype` defaults to the problem's precision, and `name` to the problem's name. Earlier exports are replaced, and
    other files never are. Raises LimitReached if the format is too coarse for the law.
    """
    if to not in TARGETS:
        raise BadInput(f"Cannot export to {to!r}. Choose one of {', '.join(TARGETS)}.")
    dtype = format_named(law.problem.precision if dtype is None else dtype).name
    name = default_name(law.problem.name or "", to) if name is None else checked_name(name, to)
    files = tuple(Path(folder) / f"{name}{ending}" for ending in FILES[to].values())
    try:
        _check_destination(Path(folder), files)
        rounded = round_law(law, dtype)
        if rounded.too_coarse:
            raise _too_coarse(law, rounded)
        verdict = judge(law, rounded)
        texts = render(law.problem, rounded, verdict, to, name)
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"Cannot write into {folder}: {error.strerror}. Choose another folder.") from error
    with ExitStack() as drafts:
        for file, text in zip(files, texts, strict=True):
            drafts.enter_context(replacing(file)).write_text(text, encoding="utf-8", newline="\n")
    return Export(
        name=name,
        dtype=dtype,
        files=files,
        table_bytes=rounded.table_bytes,
        worst_case_operations=rounded.worst_case_operations,
        error_bound=rounded.error_bound,
        argument_scale=rounded.argument_scale,
        input_scale=rounded.input_scale,
        certified=verdict.certified,
        reason=verdict.reason,
        input_labels=tuple(law.problem.inputs),
    )


def _check_destination(folder: Path, files: tuple[Path, ...]) -> None:
    if folder.exists() and not folder.is_dir():
        raise BadInput(f"Cannot write into {folder}: it is a file. Give a folder.")
    for file in files if folder.exists() else ():
        check_writable(file)
        if file.is_file() and file.stat().st_size:
            with file.open("rb") as existing:
                if MARK.encode() not in existing.read(500):
                    raise BadInput(
                        f"Will not replace {file}, which is not an earlier export. Choose another name or folder, "
                        "or remove the file."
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
