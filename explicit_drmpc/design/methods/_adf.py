"""Affine disturbance feedback with a fixed gain: the LQR answers each disturbance, for ever.

A method gives the tightening for the disturbance's vertices, `groups`, on top of what is `taken` already. Another
answer to them is another `Response`, in `tightening/_tightened_limits.py`.
"""

from explicit_drmpc.design.methods._method import Method
from explicit_drmpc.design.tightening._tightened_limits import Response

METHOD = Method(
    lambda model, groups, taken: taken.answering(Response.of_lqr(model, groups)),
    prefers_lqr=True,
    refused_terminals={
        "origin": 'method = "adf" cannot use controller.terminal = "origin": a fixed gain never cancels a disturbance '
        'fully, so the next plan could not end there. Use terminal = "lqr", or method = "drmpc".'
    },
)
