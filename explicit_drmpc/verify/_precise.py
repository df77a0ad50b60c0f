"""The optimiser of an active set in many digits, for where float64 disagrees with the table.

With rows that are nearly dependent, anything computed in float64 can be further from the optimum than the table is.
"""

import decimal

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.numerics import check_limits
from explicit_drmpc.records import MPQP, Design
from explicit_drmpc.verify._obligations import Numbers
from explicit_drmpc.verify._settings import SETTINGS

_ARITHMETIC = decimal.Context(prec=SETTINGS.precise_digits, traps=[])  # dependent rows give NaN


def precise_optimiser(qp: MPQP, active: Ints) -> Floats:
    """z as an affine map (variables, p + 1)."""
    return _solve(qp, active)[: len(qp.f)].astype(float)


def precise_input(design: Design, active: Ints, theta: Floats) -> Floats | None:
    """The optimal input, or None unless the optimality conditions hold with these rows `active`."""
    qp, lifted = design.qp, _decimals(np.append(theta, 1.0))
    with decimal.localcontext(_ARITHMETIC):
        z, multipliers, _ = np.split(_solve(qp, active) @ lifted, np.cumsum([len(qp.f), len(active)]))
        slacks = _decimals(np.column_stack([qp.B, qp.b])) @ lifted - _decimals(qp.A) @ z
        signs = np.concatenate([slacks, -slacks[active], multipliers]).astype(float)
    if not np.all(signs >= -(0.1 ** (SETTINGS.precise_digits / 2))):
        return None
    return design.input_z @ z.astype(float) + design.input_theta @ theta + design.input_offset


def _solve(qp: MPQP, active: Ints) -> Numbers:
    """(z, μ) as affine maps, from H z + rowsᵀμ = −f − F θ and rows z = b + B θ. O(variables³)."""
    check_limits()
    rows = np.vstack([qp.A[active], qp.A_eq])
    sides = np.column_stack([np.vstack([-qp.F, qp.B[active], qp.B_eq]), np.r_[-qp.f, qp.b[active], qp.b_eq]])
    system = _decimals(np.hstack([np.block([[qp.H, rows.T], [rows, np.zeros((len(rows), len(rows)))]]), sides]))
    with decimal.localcontext(_ARITHMETIC):
        for i in range(len(system)):  # Gauss–Jordan, which needs no pivoting as H is definite
            row = system[i] / system[i, i]
            system -= np.outer(system[:, i], row)
            system[i] = row
    return system[:, len(system) :]


def _decimals(values: Floats) -> Numbers:
    return np.frompyfunc(decimal.Decimal, 1, 1)(values)
