"""A law in a chip's number format, with the proof that it is safe and a bound on what the rounding changes."""

from dataclasses import dataclass

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.law import Law
from explicit_drmpc.rounding._choice import choose_tables, verdict
from explicit_drmpc.rounding._error_bound import error_bound
from explicit_drmpc.rounding._formats import format_named
from explicit_drmpc.rounding._layout import TableCost, cost_of, lay_out
from explicit_drmpc.rounding._loop import RoundedLoop, round_loop
from explicit_drmpc.rounding._settings import SETTINGS
from explicit_drmpc.rounding._tables import Tables
from explicit_drmpc.rounding.shielded import RoundedShielded, round_shielded, shielded_cost


@dataclass(frozen=True, eq=False)
class RoundedLaw(Tables):
    loop: RoundedLoop
    certified: bool
    reason: str  # what is certified, or why it is not and what to change; may hold the user's labels
    error_bound: Floats  # (m,) ≥ |chip's input − exact input| at every feasible θ, in the user's units
    error_share: float  # the largest error_bound as a share of the input's half range
    too_coarse: bool


def table_cost(law: Law, dtype: str) -> TableCost:
    """The size of the exported tables and the worst-case work. In float32, the proof of safety decides on them."""
    if (shielding := law.shielding) is not None:
        return shielded_cost(law.tree, shielding.proposal, shielding.guard, dtype, len(law.input_limits.facets))
    if dtype != "float32":
        return cost_of(law.tree, lay_out(law.tree), len(law.input_limits.facets), format_named(dtype))
    tables = choose_tables(law, dtype).tables
    return TableCost(tables.table_bytes, tables.worst_case_operations)


def round_law(law: Law, dtype: str) -> RoundedLaw | RoundedShielded:
    """Round a law to one of `DTYPES`, prove what can be proved, and bound the error, however large that is."""
    if law.shielding is not None:
        return round_shielded(law, dtype)
    choice = choose_tables(law, dtype)
    tables, scale = choice.tables, choice.tables.input_scale
    error = tables.output.error(error_bound(law, tables) / scale) * scale
    error = error + 2 * np.spacing(np.abs(law.model.input_origin))  # both inputs are given as absolute values
    # Whatever else happens, both inputs are within the limits.
    error = np.minimum(error, np.minimum(law.input_limits.upper - law.input_limits.lower, np.finfo(float).max))
    share = float(np.max(error / tables.half_range))
    certified, reason = verdict(law, choice)
    # The bound can be loose, so it counts only against a format that fails its proof, or that is coarse anyway.
    trusted = certified or dtype == "float64" or (choice.certificate.ok and dtype != "int16")
    too_coarse = share > SETTINGS.coarsest_share and not trusted
    loop = round_loop(law, tables.number_format, tables.argument_scale, scale)
    if certified and not loop.within_allowance:
        certified, reason = False, loop.complaint
    return RoundedLaw(
        **vars(tables),
        loop=loop,
        certified=certified,
        reason=reason,
        error_bound=error,
        error_share=share,
        too_coarse=too_coarse,
    )
