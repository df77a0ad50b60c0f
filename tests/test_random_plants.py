"""Random plants from the problem to the closed loop."""

import itertools

import numpy as np
import pytest

import explicit_drmpc as ed
from explicit_drmpc.model import model_of
from explicit_drmpc.simulation import simulate
from explicit_drmpc.verify import verify_law
from tests.random_plants import KINDS, drawn_problem, random_problem

SIZES = [(n, m, kind) for (n, m), kind in zip(itertools.product([1, 2, 3, 4], [1, 2, 3]), itertools.cycle(KINDS[:7]))]
CASES = [(*size, "drmpc") for size in SIZES] + [(2, 1, kind, "drmpc") for kind in KINDS]
CASES += [(2, 2, kind, method) for kind in ("lopsided", "units") for method in ("nominal", "tube", "adf")]


@pytest.mark.parametrize(("states", "inputs", "kind", "method"), CASES)
def test_the_table_agrees_with_the_implicit_solver_and_keeps_the_limits(states, inputs, kind, method):
    problem = random_problem(0, states, inputs, kind, method).replace(tube_accuracy=0.02)
    law = ed.compile_law(problem)
    verification = verify_law(law)
    assert verification.certified and verification.max_error < 1e-7, str(verification)

    run, loop = simulate(law, steps=30), model_of(problem)
    assert run.inside.all()
    used = np.concatenate([run.theta[:, :, : len(loop.A)], run.u], axis=2) @ np.hstack([loop.C, loop.D]).T
    assert np.all(used <= loop.b + 1e-8 * np.abs(loop.b))


@pytest.mark.long
@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(122, id="a cut along the boundary", marks=pytest.mark.slow),
        pytest.param(336, id="a wedge between two copies of one facet", marks=pytest.mark.slow),
        pytest.param(197, id="a tiny slack beside nearly parallel rows"),
        pytest.param(255, id="a first region far smaller than the box"),
        pytest.param(308, id="a gain of 1e7 at an input limit"),
        pytest.param(159, id="a sample where the slope is 4e6", marks=pytest.mark.slow),
        pytest.param(391, id="regions thinner than float64 resolves"),
        pytest.param(281, id="a boundary facet from nearly dependent rows"),
        pytest.param(326, id="a gentle input from a steep optimiser"),
        pytest.param(379, id="a steep law across a gap", marks=pytest.mark.slow),
        pytest.param(709, id="a sliver beside a wide region"),
        pytest.param(32, id="the tip of a sliver", marks=pytest.mark.slow),
        pytest.param(720, id="a sliver at a mixed limit", marks=pytest.mark.slow),
    ],
)
def test_an_ill_conditioned_plant_is_certified(seed):
    verification = verify_law(ed.compile_law(drawn_problem(seed)))
    assert verification.certified, str(verification)
