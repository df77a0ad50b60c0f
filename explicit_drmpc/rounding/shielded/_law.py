"""A whole shielded law in a chip's numbers."""

from dataclasses import dataclass, replace

import numpy as np

from explicit_drmpc._arrays import Floats
from explicit_drmpc.law import InputLimits, Law
from explicit_drmpc.records import Tree
from explicit_drmpc.rounding import _arithmetic as arithmetic
from explicit_drmpc.rounding._formats import Format, format_named
from explicit_drmpc.rounding._layout import TableCost
from explicit_drmpc.rounding._loop import RoundedLoop, round_loop
from explicit_drmpc.rounding._output import Output, round_output
from explicit_drmpc.rounding._scales import Units, choose_units
from explicit_drmpc.rounding.shielded._affine import Vector, total
from explicit_drmpc.rounding.shielded._governor import RoundedGovernor, round_governor
from explicit_drmpc.rounding.shielded._proposal import RoundedProposal, round_proposal
from explicit_drmpc.rounding.shielded._settings import SETTINGS
from explicit_drmpc.rounding.shielded._shield import RoundedShield, round_shield
from explicit_drmpc.rounding.shielded._tree import RoundedTree, round_tree
from explicit_drmpc.verify import Certificate
from explicit_drmpc.verify._obligations import Noise
from explicit_drmpc.verify.shielded import AsRun, prove_guard
from lookup.shielding import Governor, Proposal, Shield


@dataclass(frozen=True, eq=False)
class ShieldedTables:
    """From the argument to the input. An argument beyond the bounds of `argument` is outside, and is clamped."""

    argument: Vector
    tree: RoundedTree
    proposal: RoundedProposal
    guard: RoundedShield | RoundedGovernor

    def cost(self, number_format: Format) -> TableCost:
        return total(self.tree.cost, self.proposal.cost(number_format), self.guard.cost(number_format))


@dataclass(frozen=True, eq=False)
class RoundedShielded(Units):
    """The numbers that are exported."""

    tables: ShieldedTables
    output: Output  # in counts from the origin, or in floating point the absolute values
    loop: RoundedLoop
    table_bytes: int
    worst_case_operations: int
    certified: bool
    reason: str

    error_bound = None  # the guard is proved as it runs, so the distance from the unrounded input does not matter


def shielded_cost(
    tree: Tree, proposal: Proposal, guard: Shield | Governor, dtype: str, slanted_limits: int = 0
) -> TableCost:
    """The size of the exported tables and the worst-case work, without proving anything.

    `slanted_limits` counts the input limits that couple inputs.
    """
    number_format = format_named(dtype)
    reaches = np.maximum(-tree.lower, tree.upper), _input_reach(tree, guard)
    scale, input_scale = (
        reach / number_format.full_scale if number_format.is_fixed else np.ones_like(reach) for reach in reaches
    )
    argument = _argument(tree, scale, np.zeros(len(scale)), number_format)
    unlimited = Vector(input_scale, np.full(len(input_scale), -np.inf), np.full(len(input_scale), np.inf))
    return _round_tables(tree, proposal, guard, argument, unlimited, slanted_limits, number_format).cost(number_format)


def round_shielded(law: Law, dtype: str) -> RoundedShielded:
    """Round a shielded law to one of `DTYPES`, and prove its guard on the rounded numbers."""
    assert law.shielding is not None
    number_format, tree, model, guard = format_named(dtype), law.tree, law.model, law.shielding.guard
    input_reach = _input_reach(tree, guard)
    if isinstance(guard, Governor):
        least, most = model.input_set.bounding_box()
        input_reach = np.minimum(input_reach, np.maximum(-least, most))
    units = choose_units(law, input_reach, number_format, number_format)
    argument = _argument(tree, units.argument_scale, units.argument_error, number_format)
    output, limits = _round_limits(law, units, _input_reach(tree, guard))
    tables = _round_tables(
        tree, law.shielding.proposal, guard, argument, limits, len(law.input_limits.facets), number_format
    )
    loop = round_loop(law, number_format, units.argument_scale, units.input_scale)

    certificate = prove_guard(law, _as_run(tables, Noise(units.argument_error, units.input_error), number_format))
    cost = tables.cost(number_format)
    shifts = int(np.count_nonzero(units.argument_origin) + np.count_nonzero(units.input_origin))
    return RoundedShielded(
        **vars(units),
        tables=tables,
        output=output,
        loop=loop,
        table_bytes=cost.table_bytes,
        worst_case_operations=cost.worst_case_operations + shifts * (not number_format.is_fixed),
        certified=certificate.certified and loop.within_allowance,
        reason=_reason(law, certificate, loop, dtype),
    )


def _input_reach(tree: Tree, guard: Shield | Governor) -> Floats:
    if isinstance(guard, Shield):
        reach = np.maximum(np.abs(guard.lower), np.abs(guard.upper))
    else:
        reach = np.abs(guard.gain) @ np.r_[np.maximum(-tree.lower, tree.upper), guard.bound, 1]
    return np.where(reach > 0, reach, 1.0)


def _round_limits(law: Law, units: Units, largest: Floats) -> tuple[Output, Vector]:
    """The input limits for the last step, and bounds on the deviations that keep them once the origin is added."""
    number_format, scale, origin = units.number_format, units.input_scale, units.input_origin
    stated = InputLimits.of(law.problem.input_set)
    if number_format.is_fixed:
        extent = np.full(len(scale), float(np.iinfo(number_format.dtype).max))
        output = round_output(stated.shifted(-origin), scale, extent, number_format)
        return output, Vector(scale, output.lower, output.upper)
    least, most = law.problem.input_set.bounding_box()
    extent = np.minimum(np.maximum(-least, most), np.abs(origin) + SETTINGS.second_order * largest)
    output = round_output(stated, scale, np.maximum(extent, np.abs(stated.centre)), number_format)
    below, above = (
        np.where(origin != 0, np.nextafter(room, -np.inf), room)
        for room in (origin - output.lower, output.upper - origin)
    )
    return output, Vector(scale, -below, above)


def _argument(tree: Tree, scale: Floats, error: Floats, number_format: Format) -> Vector:
    """The box, so wide that whatever the table accepts is accepted after rounding."""
    slack = tree.tolerance * (tree.upper - tree.lower) / 2 + SETTINGS.second_order * error
    lower = arithmetic.round_down(np.nextafter((tree.lower - slack) / scale, -np.inf), number_format)
    upper = arithmetic.round_up(np.nextafter((tree.upper + slack) / scale, np.inf), number_format)
    arithmetic.check_range(np.maximum(-lower, upper), number_format)
    return Vector(scale, lower, upper)


def _round_tables(
    tree: Tree,
    proposal: Proposal,
    guard: Shield | Governor,
    argument: Vector,
    limits: Vector,
    slanted_limits: int,
    number_format: Format,
) -> ShieldedTables:
    rounded: RoundedShield | RoundedGovernor
    if isinstance(guard, Shield):
        lower = arithmetic.round_up(np.maximum(guard.lower / limits.scale, limits.lower), number_format)
        upper = arithmetic.round_down(np.minimum(guard.upper / limits.scale, limits.upper), number_format)
        wanted = replace(limits, lower=lower, upper=upper)
        rounded = round_shield(guard, argument, wanted, number_format)
    else:
        rounded = round_governor(guard, argument, limits.scale, number_format)
        wanted = rounded.plan
    proposed = round_proposal(proposal, argument, wanted, number_format)
    return ShieldedTables(
        argument, round_tree(tree, argument, proposed.from_tree.scale, slanted_limits, number_format), proposed, rounded
    )


def _as_run(tables: ShieldedTables, noise: Noise, number_format: Format) -> AsRun:
    guard, box = tables.guard, tables.argument
    if isinstance(guard, RoundedShield):
        input_step, plan_error = guard.inputs.scale * number_format.is_fixed, np.zeros(0)
    else:
        input_step, plan_error = np.zeros_like(noise.input), guard.plan_error
        noise = replace(noise, input=noise.input + guard.input_error)
    lower, upper = box.lower * box.scale, box.upper * box.scale
    return AsRun(guard.meaning, lower, upper, np.zeros_like(lower), noise, guard.row_errors, input_step, plan_error)


def _reason(law: Law, certificate: Certificate, loop: RoundedLoop, dtype: str) -> str:
    if certificate.certified:
        return loop.complaint or "The hard limits hold for ever under every disturbance, rounding included."
    failure = certificate.failures[0].sentence
    if dtype == law.problem.precision:
        return f"{failure} Run `verify` on the table, and compile it again."
    return (
        f'The guard reserves too little for rounding to {dtype}. {failure} Set precision = "{dtype}" under '
        "[controller], and compile again."
    )
