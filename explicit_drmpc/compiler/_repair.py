"""No table that fails its own proof: prove it, and compile again with a larger reserve where that can help."""

from collections.abc import Callable
from typing import NamedTuple

from explicit_drmpc.errors import BadInput, Error, NoController, NumericalFailure
from explicit_drmpc.law import Law
from explicit_drmpc.problem import DEFAULT_ROUNDING_MARGIN, MOST_FLOAT64_MARGIN, Problem
from explicit_drmpc.rounding import choose_tables, needed_margin
from explicit_drmpc.verify import Certificate, prove_safety

_ROUNDS = 3
# A table that misses a limit by this share of half its range, or more, has a fault that no reserve should hide.
_LARGEST_MISS = 1e-3
# A smaller miss is repaired by a reserve that is this many times the miss, and this many times the last reserve.
_MISS_HEADROOM, _GROWTH = 40, 4


class _Fault(NamedTuple):
    cause: str
    margin: float | None  # a rounding_margin that should remove it
    error: Error  # if it stays
    of_export: bool  # the table itself is sound


def proved(law: Law, compile_again: Callable[[Problem], Law], notify: Callable[[str], None]) -> Law:
    """The law or a repair of it, which keeps all that its problem promises, as stored and in its precision."""
    stated = law.problem
    for rounds_left in range(_ROUNDS, -1, -1):
        if (fault := _fault(law, safety := prove_safety(law))) is None:
            break
        if fault.of_export and stated.rounding_margin is not None:
            notify(f"{fault.cause}, so its export will not be certified. Raise it, or leave it out.")
            break
        if fault.margin is None or stated.rounding_margin is not None or not rounds_left:
            raise fault.error
        notify(f"{fault.cause}. Compiling again with rounding_margin = {fault.margin:g}.")
        try:
            law = compile_again(stated.replace(rounding_margin=fault.margin))
        except (BadInput, NoController) as error:
            raise fault.error from error
    if not safety.safe:
        notify(
            "The table is correct, but not certified: its problem does not ensure the limits for ever. `verify` says "
            f"why under `{safety.failures[0].name}`, and shield = true under [controller] can add the guarantee."
        )
    return law


def _fault(law: Law, safety: Certificate) -> _Fault | None:
    precision = law.problem.precision
    if failures := [check for check in safety.failures if check.promised]:
        worst = min(failures, key=lambda check: check.margin)
        cause = f"The table fails the proof of `{worst.name}` by {-worst.margin:.1g} of half the range"
        error: Error = NumericalFailure(
            f"{cause}, so it is not used. {worst.sentence} Sample more slowly, shorten the horizon, or give the states "
            "limits near the range that you need."
        )
        reserved = law.problem.rounding_margin or DEFAULT_ROUNDING_MARGIN[precision]
        wanted = max(_MISS_HEADROOM * -worst.margin, _GROWTH * reserved)
        margin = float(f"{min(wanted, MOST_FLOAT64_MARGIN) if precision == 'float64' else wanted:.2g}")
        return _Fault(cause, margin if -worst.margin < _LARGEST_MISS and margin > reserved else None, error, False)
    if precision == "float64" or (choice := choose_tables(law, precision)).certificate.ok:
        return None
    margin = needed_margin(law, choice)
    cause = f"Rounding to {precision} needs a rounding_margin of about {margin:g}"
    # float32 has tried int32 sums already.
    finer = "float32 or float64" if precision == "int16" else "float64"
    error = NoController(
        f"The law is too steep for {precision}: no reserve for rounding was found that covers it and leaves a "
        f"controller. Choose {finer} for controller.precision, or sample more slowly."
    )
    return _Fault(cause, margin, error, True)
