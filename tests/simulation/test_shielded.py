from dataclasses import replace

import numpy as np
import pytest

from explicit_drmpc.simulation import simulate
from tests.shielded.laws import law_of, with_wild_proposal
from tests.simulation.plants import saved
from tests.support import run_command

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["rates", "measured", "moved", "governed"])
def test_runs_from_the_edge_of_the_safe_set_keep_every_limit_whatever_the_law(name):
    law = with_wild_proposal(law_of(name))
    run = simulate(law, runs=9, steps=40)
    assert run.ok
    assert run.shield_acts.any()
    further = run.theta[:, 0].copy()
    further[:, :2] += 0.2 * (run.x[:, 0] - law.problem.origin.state)
    if name in ("moved", "governed"):  # the others also start on the bounds of their further entries
        assert not simulate(law, starts=further, steps=1).inside[:, 0].any()


def test_the_shield_acts_where_the_input_is_not_the_proposed_one(tmp_path):
    law = law_of("cart")
    run = simulate(law)
    proposed = np.clip(run.x @ law.tree.laws[0, 0, :2], -1, 1)
    assert np.array_equal(run.shield_acts, np.abs(run.u[..., 0] - proposed) > 1e-7)
    assert 0 < run.shield_acts.mean() < 0.5
    assert f"acts at {run.shield_acts.sum()} of 1,464 samples" in run_command("simulate", saved(law, tmp_path)).out


@pytest.mark.parametrize("name", ["cart", "governed"])
def test_no_shield_acts_in_a_run_that_is_never_inside(name):
    run = simulate(law_of(name), starts=[50, 0], steps=2)
    assert (run.outside, run.shield_acts.any()) == (3, False)


def test_a_governor_runs_as_lookup_runs_it():
    law = law_of("governed")
    own, stepped = (simulate(law, runs=3, steps=30, controller=each) for each in (None, law.controller()))
    np.testing.assert_allclose(stepped.u, own.u, atol=1e-9)


@pytest.mark.parametrize(("limit", "furthest"), [(4, 3), (np.inf, 2)])
def test_an_output_without_limits_starts_near_its_references(limit, furthest):
    law = law_of("tracking")
    problem = law.problem.replace(
        state_set=([-limit, -2], [limit, 2]), tracking={"C": [[1, 0]], "lower": -1, "upper": 1}
    )
    tree = replace(law.tree, lower=np.r_[law.tree.lower[:2], -1], upper=np.r_[law.tree.upper[:2], 1])
    starts = simulate(replace(law, problem=problem, tree=tree), steps=1).x[:, 0]
    assert furthest - 1e-3 < np.abs(starts[:, 0]).max() <= min(limit, 2 * furthest - 2)
