"""A partition with a hole must not be returned."""

import numpy as np
import pytest

import explicit_drmpc as ed
from explicit_drmpc.design import design_controller
from explicit_drmpc.mpqp.expansion import _covering
from explicit_drmpc.mpqp.expansion._batch import EXPAND, FAILED, NO_REGION, expand
from explicit_drmpc.mpqp.exploration import _walk
from explicit_drmpc.numerics.kernels import interpreted
from tests.support import case_problem


@pytest.fixture
def qp():
    return design_controller(case_problem("paper_n10")).qp


def test_a_facet_that_cannot_be_settled_stops_the_solve(qp, monkeypatch):
    def failing(form, keys, orders):
        batch, seconds = expand(form, keys, orders)
        batch.outcomes[10:] = FAILED
        return batch, seconds

    monkeypatch.setattr(_walk, "expand", failing)
    with pytest.raises(ed.NumericalFailure, match="might have a hole"):
        ed.solve_mpqp(qp, jobs=1)


def test_a_region_wrongly_taken_for_empty_is_noticed(qp, monkeypatch):
    lost = []

    def losing_one(form, keys, orders):
        if lost or len(keys) < 10 or orders[0] != EXPAND:
            return expand(form, keys, orders)
        lost.append(keys[-1])
        batch, seconds = expand(form, keys[:-1], orders[:-1])
        return batch._replace(keys=keys, outcomes=np.append(batch.outcomes, NO_REGION)), seconds

    monkeypatch.setattr(_walk, "expand", losing_one)
    with pytest.raises(ed.NumericalFailure, match="might have a hole"):
        ed.solve_mpqp(qp, jobs=1)


def test_a_facet_whose_probes_fail_is_covered_again_with_others(monkeypatch):
    try_to_cover, retries = _covering._try_to_cover, []

    def failing_at_first(*arguments):
        retries.append(arguments[-1])
        return retries[-1] > 0 and try_to_cover(*arguments)

    monkeypatch.setattr(_covering, "_try_to_cover", failing_at_first)
    with interpreted("explicit_drmpc.mpqp"):
        partition = ed.solve_mpqp(ed.MPQP(H=1, F=-1, A=[1, -1], b=[0.5, -0.5], lower=-3, upper=3))
    assert len(partition) == 2 and set(retries) == {0, 1}
