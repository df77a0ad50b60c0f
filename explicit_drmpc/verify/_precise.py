"""The QP's optimum at one argument, in many digits. It decides where the lookup and the implicit solver differ.

With rows that are nearly dependent, any solver in float64 can be further from the optimum than the table is.
"""

import decimal

import numpy as np

from explicit_drmpc._arrays import Floats, Ints
from explicit_drmpc.records import Design
from explicit_drmpc.verify._obligations import Numbers
from explicit_drmpc.verify._settings import SETTINGS


def precise_input(design: Design, active: Ints, theta: Floats) -> Floats | None:
    """The optimal input, or None unless the optimality conditions hold with these rows `active`. O(variables³)."""
    qp = design.qp
    rows, n = np.vstack([qp.A[active], qp.A_eq]), len(qp.f)
    sides = np.column_stack([np.vstack([-qp.F, qp.B[active], qp.B_eq]), np.r_[-qp.f, qp.b[active], qp.b_eq]])
    with decimal.localcontext(decimal.Context(prec=SETTINGS.precise_digits, traps=[])):
        # Gauss–Jordan on H z + rowsᵀμ = −f − F θ and rows z = b + B θ. As H is definite, it needs no pivoting.
        matrix = np.block([[qp.H, rows.T], [rows, np.zeros((len(rows), len(rows)))]])
        system = np.column_stack([_decimals(matrix), _decimals(sides) @ _decimals(np.append(theta, 1.0))])
        for i in range(len(system)):
            row = system[i] / system[i, i]
            system -= np.outer(system[:, i], row)
            system[i] = row
        z, multipliers = system[:n, -1], system[n : n + len(active), -1]
        slacks = _decimals(qp.b) + _decimals(qp.B) @ _decimals(theta) - _decimals(qp.A) @ z
        signs = np.concatenate([slacks, -slacks[active], multipliers]).astype(float)
    if not np.all(signs >= -(0.1 ** (SETTINGS.precise_digits / 2))):
        return None
    return design.input_z @ z.astype(float) + design.input_theta @ theta + design.input_offset


def _decimals(values: Floats) -> Numbers:
    return np.frompyfunc(decimal.Decimal, 1, 1)(values)
