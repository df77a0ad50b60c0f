"""The cheapest arithmetic in a format that is proved safe, and what to say if there is none."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from explicit_drmpc.law import Law
from explicit_drmpc.problem import DEFAULT_ROUNDING_MARGIN, MOST_FLOAT64_MARGIN
from explicit_drmpc.rounding._formats import format_named
from explicit_drmpc.rounding._settings import SETTINGS
from explicit_drmpc.rounding._tables import Tables, meaning_of, round_tables
from explicit_drmpc.verify import Certificate, prove_rounded, prove_safety


@dataclass(frozen=True, eq=False)
class Choice:
    tables: Tables
    certificate: Certificate  # of the rounded code, with no tolerance
    shortfall: float  # roughly, the factor by which the design's reserve is too small for it


# For each format, what is tried in turn: the format of the tables and sums, and whether the tree is enlarged.
_LADDERS = {
    "float64": [("float64", False)],
    "float32": [("float32", False), ("int32", False), ("int32", True)],
    "int32": [("int32", False), ("int32", True)],
    "int16": [("int16", False), ("int16", True)],
}
_CHOICES: WeakKeyDictionary[Law, dict[str, Choice]] = WeakKeyDictionary()


def choose_tables(law: Law, dtype: str) -> Choice:
    """A float32 law that is too steep for float32 sums gets an int32 core, whose sums are exact."""
    known = _CHOICES.setdefault(law, {})
    if dtype not in known:
        known[dtype] = _choose(law, dtype)
    return known[dtype]


def _choose(law: Law, dtype: str) -> Choice:
    ladder = _LADDERS[dtype]
    tried: list[Choice] = []
    for core, enlarged in ladder:
        tables = round_tables(law, format_named(dtype), format_named(core), enlarged)
        last = len(tried) + 1 == len(ladder)
        tried.append(choice := Choice(tables, *prove_rounded(law, meaning_of(law, tables), to_the_end=last)))
        if choice.certificate.certified or (choice.certificate.ok and not _is_inaccurate(tables)):
            return choice
    return replace(tried[-1], tables=next((one.tables for one in tried if not _is_inaccurate(one.tables)), tables))


def _is_inaccurate(tables: Tables) -> bool:
    """Where little is promised, nothing else keeps a steep law from being summed in float32."""
    errors = tables.laws.error.reshape(-1, len(tables.half_range))
    return tables.core.name == "float32" and bool(np.any(errors > SETTINGS.finer_above * tables.half_range))


def needed_margin(law: Law, choice: Choice) -> float:
    """A rounding_margin that should do for the problem's own precision."""
    reserved, most = law.problem.rounding_margin or DEFAULT_ROUNDING_MARGIN[law.problem.precision], np.inf
    if law.problem.precision == "float64":  # its design reserves a little although the default is none
        reserved, most = np.min(law.design.input_margin / choice.tables.half_range), MOST_FLOAT64_MARGIN
    return float(f"{min(reserved * choice.shortfall * SETTINGS.margin_headroom, most):.2g}")


def verdict(law: Law, choice: Choice) -> tuple[bool, str]:
    """Whether the rounded code keeps the limits for ever; and what is certified, or why not and what to change."""
    dtype, precision = choice.tables.number_format.name, law.problem.precision
    holds = f"The {'hard ' * bool(law.model.soft)}limits hold for ever under every disturbance"
    if choice.certificate.certified:
        return True, f"{holds}, rounding included."
    miss = max(-check.margin for check in choice.certificate.failures)
    nearly = dtype == "float64" and miss <= min(law.tree.tolerance, SETTINGS.round_off)
    if not nearly and (failures := prove_safety(law).failures):
        return False, f"{failures[0].sentence} Run `verify` on the table for the details."
    if dtype == precision == "float64" and miss <= SETTINGS.magnified_round_off:
        return True, f"{holds}, to within float64 round-off."
    if law.origin is None:
        return (
            False,
            f"Rounding to {dtype} takes more room than the law leaves. {choice.certificate.failures[0].sentence}",
        )
    if dtype == precision == "float64" and law.problem.rounding_margin == MOST_FLOAT64_MARGIN:
        return False, (
            f"Rounding to float64 can pass a limit by {miss:.1g} of half its range, even with the largest "
            "rounding_margin. Measure the states and inputs from a nearer zero, or sample more slowly."
        )
    setting = f'precision = "{dtype}"'
    if dtype in (precision, "float64"):
        setting = f"rounding_margin = {needed_margin(law, choice):.1e}"
    elif law.problem.rounding_margin is not None:
        setting += " and remove rounding_margin"
    return (
        False,
        f"The design reserves too little for rounding to {dtype}. Set {setting} under [controller], and compile again.",
    )
